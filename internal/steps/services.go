package steps

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// maxServicesNamed keeps the error for an unknown service short.
const maxServicesNamed = 10

// Services is what a catalogue says of each of its services, by name.
type Services map[string]ServiceInfo

// Find fails for a service that the catalogue lacks.
func (s Services) Find(name string) (ServiceInfo, error) {
	info, found := s[name]
	if found {
		return info, nil
	}
	unknown := fmt.Sprintf("unknown service %.60q", name)
	switch {
	case len(s) == 0:
		return info, errors.New(unknown + "; the coordinator has no catalogue of services, or an empty one")
	case len(s) > maxServicesNamed:
		return info, errors.New(unknown + "; it is not in the catalogue")
	default:
		return info, fmt.Errorf("%s; the catalogue has %s", unknown, strings.Join(slices.Sorted(maps.Keys(s)), ", "))
	}
}

// Describe returns the Inferiors, with its Info for each that names a known service. If one names another, it also
// returns a *strictjson.Error.
func (s Services) Describe(inferiors []Inferior) (described []Inferior, firstUnknown error) {
	if !slices.ContainsFunc(inferiors, Inferior.NamesService) {
		return inferiors, nil
	}
	described = slices.Clone(inferiors)
	for at, i := range described {
		if !i.NamesService() {
			continue
		}
		if info, err := s.Find(i.Service); err == nil {
			described[at].Info = &info
		} else if firstUnknown == nil {
			firstUnknown = inItem(at, strictjson.In("service", err))
		}
	}
	return described, firstUnknown
}

// NamedBy returns the services that some Inferiors name, which is all that a workflow needs to record.
func (s Services) NamedBy(inferiors []Inferior) (named Services) {
	for _, i := range inferiors {
		if !i.NamesService() {
			continue
		}
		info, found := s[i.Service]
		if !found {
			return s // the refusal lists them
		}
		if named == nil {
			named = Services{}
		}
		named[i.Service] = info
	}
	return named
}

// NamesService tells whether the Inferior is a service of the catalogue.
func (i Inferior) NamesService() bool { return i.Service != "" }
