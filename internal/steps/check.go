package steps

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/http/httpguts"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/strictjson"
)

var errMissing = errors.New("is missing")

var methods = []string{http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodGet}

// reservedHeaders are set by the coordinator, or would change where a request goes or how it is framed.
var reservedHeaders = []string{
	"Idempotency-Key", "Host", "Content-Length", "Transfer-Encoding", "Connection", "Upgrade", "Trailer", "Te",
	"Expect", "Accept-Encoding",
}

// Check says what is wrong with an Input, as a *strictjson.Error.
func (in Input) Check() error {
	switch {
	case in.Type != btpxml.Atom && in.Type != btpxml.Cohesion:
		return strictjson.In("type", errors.New(`must be "atom" or "cohesion"`))
	case in.Then != "" && in.Then != Prepare && in.Then != Confirm:
		return strictjson.In("then", errors.New(`must be "prepare" or "confirm", or be left out`))
	}
	err := cmp.Or(
		strictjson.In("name", checkName(in.Name)), strictjson.In("timeLimit", in.TimeLimit.check()), in.OnOutcome.Check(),
		Check(in.Inferiors),
	)
	if err == nil {
		_, err = Roster{Type: in.Type, ConfirmsAll: in.Then == Confirm}.Admit(in.Inferiors)
	}
	return err
}

// Check says what is wrong with a list of Inferiors, as a *strictjson.Error of the field "inferiors".
func Check(inferiors []Inferior) error {
	if len(inferiors) > MaxInferiors {
		return strictjson.In("inferiors", fmt.Errorf("exceeds the limit of %d items", MaxInferiors))
	}
	return checkEach(inferiors, Inferior.check)
}

// CheckAccess refuses what a caller may not ask for. Only a trusted one, with access to Temporal, may name
// activities. checkPeer says why an address may not be called. The Inferiors must have passed Check.
func CheckAccess(inferiors []Inferior, trusted bool, checkPeer func(btpxml.Address) error) error {
	return checkEach(inferiors, func(i Inferior) error {
		switch {
		case i.HTTP != nil:
			return strictjson.In("http", i.HTTP.CheckPeers(checkPeer))
		case i.Info != nil:
			return strictjson.In("service", checkPeer(btpxml.HTTPAddress(i.Info.Origin)))
		case i.Activities != nil && !trusted:
			return strictjson.In("activities", errors.New("can be named only through Temporal, never over HTTP"))
		default:
			return nil
		}
	})
}

// CheckPeers says why one of the requests may not be sent.
func (h *HTTP) CheckPeers(checkPeer func(btpxml.Address) error) error {
	for _, step := range []Step{Prepare, Confirm, Cancel} {
		if r := h.Of(step); r != nil {
			if err := checkPeer(btpxml.HTTPAddress(r.Origin())); err != nil {
				return strictjson.In(h.Shape().Name(step)+".url", err)
			}
		}
	}
	return nil
}

func checkEach(inferiors []Inferior, check func(Inferior) error) error {
	for index, i := range inferiors {
		if err := check(i); err != nil {
			return strictjson.In("inferiors", strictjson.At(index, err))
		}
	}
	return nil
}

func (i Inferior) check() error {
	err := cmp.Or(
		strictjson.In("name", checkName(i.Name)),
		strictjson.In("data", checkData(i.Data)),
		strictjson.In("holdFor", i.HoldFor.check()),
		strictjson.In("service", checkName(i.Service)),
		strictjson.In("after", checkAfter(i.After)),
		strictjson.In("wanted", i.Wanted.check()),
	)
	switch {
	case err != nil:
		return err
	case (i.Activities != nil && i.HTTP != nil) || (i.Activities != nil || i.HTTP != nil) == (i.Service != ""):
		return errors.New(`must have either "activities", "http" or "service", and only one of them`)
	case i.Service != "":
		return nil
	case i.HTTP != nil:
		return strictjson.In("http", i.HTTP.check())
	default:
		return strictjson.In("activities", i.Activities.check())
	}
}

func checkName(name string) error {
	if len(name) > MaxNameBytes {
		return fmt.Errorf("exceeds the limit of %d bytes", MaxNameBytes)
	}
	return nil
}

func checkAfter(names []string) error {
	if len(names) > MaxAfter {
		return fmt.Errorf("exceeds the limit of %d items", MaxAfter)
	}
	for at, name := range names {
		if name == "" {
			return strictjson.At(at, errors.New("is empty"))
		}
		if err := checkName(name); err != nil {
			return strictjson.At(at, err)
		}
	}
	return nil
}

func checkData(data json.RawMessage) error {
	switch {
	case len(data) == 0:
		return nil
	case len(data) > MaxDataBytes:
		return fmt.Errorf("exceeds the limit of %d bytes", MaxDataBytes)
	case !json.Valid(data) || !utf8.Valid(data):
		return errors.New("is not valid JSON in UTF-8")
	default:
		return checkDepth(data)
	}
}

// checkDepth takes valid JSON.
func checkDepth(value json.RawMessage) error {
	depth := 0
	inString := false
	for at := 0; at < len(value); at++ {
		switch c := value[at]; {
		case c == '\\':
			at++
		case c == '"':
			inString = !inString
		case inString:
		case c == '{', c == '[':
			depth++
		case c == '}', c == ']':
			depth--
		}
		if depth > MaxDepth {
			return fmt.Errorf("exceeds the limit of %d levels of nesting", MaxDepth)
		}
	}
	return nil
}

func (a *Activities) check() error {
	if err := a.slots().check(func(_ Step, name string) error { return checkName(name) }); err != nil {
		return err
	}
	if a.Final != "" && a.Attempts != 0 {
		return strictjson.In("attempts", errors.New(`cannot be given for "final", which is repeated until it answers`))
	}
	if a.Attempts < 0 || a.Attempts > MaxAttempts {
		return strictjson.In("attempts", fmt.Errorf("must be from 1 to %d", MaxAttempts))
	}
	return cmp.Or(
		strictjson.In("taskQueue", checkTaskQueue(a.TaskQueue)),
		strictjson.In("timeout", a.Timeout.check()),
		strictjson.In("options", a.checkOptions()),
	)
}

func (h *HTTP) check() error {
	return h.slots().check(func(step Step, r *Request) error {
		hasOffer := step != Prepare && h.Of(Prepare) != nil
		return r.check(hasOffer)
	})
}

func (r *Request) check(hasOffer bool) error {
	if r.Method != "" && !slices.Contains(methods, r.Method) {
		return strictjson.In("method", fmt.Errorf("must be one of %s", strings.Join(methods, ", ")))
	}
	return cmp.Or(strictjson.In("url", checkURL(r.URL, hasOffer)), strictjson.In("headers", checkHeaders(r.Headers)))
}

// checkHeaders quotes no value, and no name that is malformed: either may be a secret.
func checkHeaders(headers map[string]string) error {
	size := 0
	for name, value := range headers {
		size += len(name) + len(value)
	}
	if len(headers) > MaxHeaders || size > MaxHeaderBytes {
		return fmt.Errorf("exceeds the limit of %d headers or %d bytes", MaxHeaders, MaxHeaderBytes)
	}
	seen := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		canonical := http.CanonicalHeaderKey(name)
		switch {
		case !httpguts.ValidHeaderFieldName(name):
			return errors.New("has a name that HTTP does not allow")
		case !httpguts.ValidHeaderFieldValue(headers[name]):
			return strictjson.In(name, errors.New("has a character that HTTP does not allow"))
		case slices.Contains(reservedHeaders, canonical):
			return strictjson.In(name, errors.New("is the coordinator's to set"))
		case seen[canonical]:
			return strictjson.In(name, errors.New("the header is given twice"))
		}
		seen[canonical] = true
	}
	return nil
}

func (w Wanted) check() error {
	if w != "" && w != Always && w != OnceOffered {
		return errors.New(`must be "always" or "once-offered"`)
	}
	return nil
}
