package carrier

import (
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp/btpxml"
)

// CoordinatorLocation is the only address, in the temporal binding, of a coordinator that has no URL.
const CoordinatorLocation = "coordinator"

// ErrNoURL is why a service or another coordinator cannot take part in such a coordinator's transactions.
var ErrNoURL = errors.New("the coordinator cannot be reached over HTTP: set its worker.Options.URL")

// LacksURL tells whether addresses are those of a coordinator that has no URL.
func LacksURL(addresses []btpxml.Address) bool {
	return len(addresses) > 0 && !slices.ContainsFunc(addresses, func(a btpxml.Address) bool {
		return a.Binding != btpxml.BindingTemporal || a.Location != CoordinatorLocation
	})
}

func refuseBinding(a btpxml.Address) error {
	refusal := fmt.Errorf("the binding %q is not allowed; use %s", Printable(a.Binding), btpxml.BindingHTTP)
	if LacksURL([]btpxml.Address{a}) {
		return fmt.Errorf("%w (%w)", refusal, ErrNoURL)
	}
	return refusal
}
