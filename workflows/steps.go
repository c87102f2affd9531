package workflows

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

// Participant is an Inferior made of steps, which the transaction's own workflow runs. Give it to [BeginOptions] or
// [Transaction.Add]. A [Handle] is one that also knows its identifier and the type of its offer.
type Participant struct {
	inferior steps.Inferior
	// plainData is what encoding/json makes of the data. Identifiers follow from it, in histories of every release.
	plainData []byte
	// typedData is the data of steps whose arguments are this package's, and so can be in any encoding.
	typedData any
	// dataErr is why the data is not fit for JSON, and err is any other reason why the Participant cannot take part.
	// The call that is given it reports them.
	dataErr, err error
	// binding is nil unless this is a Handle's.
	binding *binding
}

// ActivitySteps is [Hold] without a Handle.
//
//workflowcheck:ignore
func ActivitySteps[Data, Offer any](
	name string, data Data,
	prepare func(context.Context, PrepareInput[Data]) (Offer, error),
	confirm func(context.Context, ConfirmInput[Data, Offer]) error,
	cancel func(context.Context, CancelInput[Data, Offer]) error,
) Participant {
	return typedSteps(name, data, ActivityNames{Prepare: functionName(prepare), Confirm: functionName(confirm), Cancel: functionName(cancel)})
}

// NamedSteps is [ActivitySteps] for activities that are known by their registered names, as those in another
// language are. Its data must be fit for JSON.
//
//workflowcheck:ignore
func NamedSteps(name string, data any, prepare, confirm, cancel string) Participant {
	return namedSteps(name, data, ActivityNames{Prepare: prepare, Confirm: confirm, Cancel: cancel})
}

func namedSteps(name string, data any, a ActivityNames) Participant {
	activities := &steps.Activities{Prepare: a.Prepare, Confirm: a.Confirm, Cancel: a.Cancel, Do: a.Do, Undo: a.Undo, Final: a.Final}
	return newParticipant(steps.Inferior{Name: name, Activities: activities}, data)
}

func typedSteps(name string, data any, activities ActivityNames) Participant {
	p := namedSteps(name, data, activities)
	p.typedData = data
	return p
}

// HTTPRequest is one step of [HTTPSteps].
type HTTPRequest struct {
	// Method is by default POST.
	Method string
	// URL may have {field} in its path and query, for a field of the offer.
	URL string
	// Headers are stored in workflow histories. For a secret, prefer the plugin's PeerCredentials.
	Headers map[string]string
}

// HTTPRequests holds the steps of [HTTPSteps]. They are those of a [Hold], a [Do] or a [Final]. Prepare is left out if
// the application has made the hold itself.
type HTTPRequests struct {
	Prepare, Confirm, Cancel HTTPRequest
	Do, Undo                 HTTPRequest
	Final                    HTTPRequest
}

// HTTPSteps returns a Participant whose steps are calls to an HTTP API that knows nothing of BTP. Prepare's
// body is data, as JSON, and the JSON that comes back is the offer. The other two get the terms, if any. Every
// repeat of a step has the same Idempotency-Key.
//
//workflowcheck:ignore
func HTTPSteps(name string, data any, requests HTTPRequests) Participant {
	http := &steps.HTTP{
		Prepare: requests.Prepare.describe(), Confirm: requests.Confirm.describe(), Cancel: requests.Cancel.describe(),
		Do: requests.Do.describe(), Undo: requests.Undo.describe(), Final: requests.Final.describe(),
	}
	return newParticipant(steps.Inferior{Name: name, HTTP: http}, data)
}

func (r HTTPRequest) describe() *steps.Request {
	if r.Method == "" && r.URL == "" && len(r.Headers) == 0 {
		return nil
	}
	return new(steps.Request(r))
}

func newParticipant(inferior steps.Inferior, data any) Participant {
	p := Participant{inferior: inferior}
	if data != nil {
		p.plainData, _ = json.Marshal(data)
		p.inferior.Data, p.dataErr = jsonvalue.EncodeData(data)
	}
	return p
}

// foreignData returns the data as a converter writes it, if that is not as JSON. Data that has been changed since the
// Participant was made, through a pointer or a map, stays the JSON that it was then.
func (p Participant) foreignData(c converter.DataConverter) (json.RawMessage, error) {
	if now, _ := json.Marshal(p.typedData); !bytes.Equal(now, p.plainData) {
		return nil, nil
	}
	return uservalue.Foreign(c, p.typedData)
}

// After returns a copy that comes after other steps of the same transaction, which must have names of their own. It
// prepares once they have voted, and gets their offers: see [Ref]. It confirms once they have confirmed, and is
// cancelled instead if one of them cannot. If both are cancelled, its cancel comes first.
//
// That is an order, not a need: a cohesion goes on without those that refused or were not chosen.
func (p Participant) After(earlier ...Part) Participant {
	p.inferior.After = slices.Clip(p.inferior.After)
	for _, other := range List(earlier...) {
		if other.inferior.Name == "" {
			p.err = cmp.Or(p.err, errors.New("after: a step with no name cannot be put in order"))
		}
		p.inferior.After = append(p.inferior.After, other.inferior.Name)
	}
	return p
}

// HoldFor returns a copy whose offer lapses that long after it is made, whereupon its cancel step runs. An
// offer can also say so itself, with a field "expires" in RFC 3339.
func (p Participant) HoldFor(d time.Duration) Participant {
	p.inferior.HoldFor = steps.Duration(d)
	return p
}

// MarshalJSON lets a Participant be a payload.
func (p Participant) MarshalJSON() ([]byte, error) {
	if err := cmp.Or(p.err, p.dataErr); err != nil {
		return nil, err
	}
	return json.Marshal(p.inferior)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (p *Participant) UnmarshalJSON(data []byte) error {
	*p = Participant{}
	err := json.Unmarshal(data, &p.inferior)
	p.plainData = p.inferior.Data
	return err
}
