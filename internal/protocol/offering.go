package protocol

import (
	"errors"
	"fmt"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
)

// maxOwnQualifierBytes leaves room for the standard qualifiers that the protocol adds to an application's.
const maxOwnQualifierBytes = btpxml.MaxQualifierBytes - 1024

// OfferFrom returns an application's offer as PREPARED carries it, or says why it could never be sent.
func OfferFrom(o btp.Offering) (Offer, error) {
	if !slices.Contains([]btpxml.Decision{"", btpxml.DecisionCancel, btpxml.DecisionConfirm}, o.Intent) {
		return Offer{}, fmt.Errorf("the offer's Intent %q is neither confirm nor cancel", o.Intent)
	}
	qs, err := o.AllQualifiers()
	if err != nil {
		return Offer{}, err
	}
	return Offer{Qualifiers: qs, Expires: o.Expires, Intent: o.Intent, DefaultIsCancel: o.DefaultIsCancel}, CheckOwnQualifiers(qs)
}

// CheckOwnQualifiers refuses at once the qualifiers of an application that could never be sent.
func CheckOwnQualifiers(qs btpxml.Qualifiers) error {
	size := 0
	for _, q := range qs {
		if q == (btpxml.Qualifier{}) {
			return errors.New("btp: a qualifier is the zero Qualifier")
		}
		size += len(q.String())
	}
	if size > maxOwnQualifierBytes {
		return fmt.Errorf("btp: the qualifiers exceed the limit of %d bytes", maxOwnQualifierBytes)
	}
	return nil
}
