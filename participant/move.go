package participant

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
)

// workDataName is the element of other-information that holds a workData, as JSON in base64: JSON has
// characters that XML cannot hold.
var workDataName = xml.Name{Space: btpxml.ExtensionNamespace, Local: "work"}

var errMoved = errors.New("the work has moved to another service")

// Export returns a snapshot of an Inferior's node state, with its data. The work goes on here.
func (s *Service[T]) Export(ctx context.Context, id string) (btpxml.NodeState, error) {
	r, err := s.store.read(ctx, id)
	switch {
	case err != nil:
		return btpxml.NodeState{}, err
	case r.Inferior == nil:
		return btpxml.NodeState{}, ErrUnknown
	}
	return r.export()
}

// Move freezes an Inferior, and returns its node state for Import by the service at url. Once that
// service holds it, the Superior is sent there. The application moves its own rows. If the document is
// lost, the same call returns it again.
//
// Only the service whose Config.URL is url can import the document. Until it has, calling Move with
// another url corrects the destination. Discard the earlier document then: if both are imported, the
// work is listed by Unresolved.
func (s *Service[T]) Move(ctx context.Context, id, url string) (btpxml.NodeState, error) {
	to := btpxml.HTTPAddress(url)
	if err := s.peers.Check(to); err != nil {
		return btpxml.NodeState{}, fmt.Errorf("the new place cannot be called: %w", err)
	}
	r, err := s.updateExisting(ctx, id, func(now time.Time, r *row) error {
		if r.Intent {
			return errors.New("the work cannot move while it is joining")
		}
		return r.Inferior.MoveTo(now, []btpxml.Address{to})
	})
	if err != nil {
		return btpxml.NodeState{}, err
	}
	return r.export()
}

func (r *row) export() (btpxml.NodeState, error) {
	state, err := r.Inferior.Export(clock())
	if err != nil {
		return state, err
	}
	text, err := json.Marshal(r.workData)
	if err != nil {
		return state, err
	}
	piece, err := xml.Marshal(workDataElement{workDataName, base64.StdEncoding.EncodeToString(text)})
	state.Other = append(slices.Clone(state.Other), string(piece))
	return state, err
}

type workDataElement struct {
	XMLName xml.Name
	Text    string `xml:",chardata"`
}

func (e workDataElement) decode(into *workData) error {
	text, err := base64.StdEncoding.DecodeString(strings.TrimSpace(e.Text))
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}

// Import continues an Inferior from the document that Move gave, or from another implementation's,
// whose Data is then the zero T. It may be repeated. It refuses a snapshot, since both copies would do
// the work.
func (s *Service[T]) Import(ctx context.Context, state btpxml.NodeState) error {
	arrival, err := s.importedRecord(state)
	if err != nil {
		return fmt.Errorf("the node state is refused: %w", err)
	}
	text, err := json.Marshal(arrival)
	if err != nil {
		return err
	}
	tr := &transition{id: state.ID, event: func(_ time.Time, r *row) (err error) {
		switch i := r.Inferior; {
		case i != nil && r.Origin == arrival.Origin:
		case r.exists() && !r.Lost && !returnsTo(i, arrival.Inferior, state.Time):
			return errors.New("the node state is refused: this service has another record of that Inferior")
		default:
			// A copy, since the transaction may be run again.
			r.record, err = decodeRecord(string(text))
		}
		return err
	}}
	s.runTransitions(ctx, tr)
	return tr.err
}

// returnsTo tells whether imported work is coming back to a place that it has left, and so may replace
// the local record. An earlier document of the same work must not.
func returnsTo(local, imported *protocol.Inferior, exported time.Time) bool {
	if local == nil || local.Move == nil {
		return false
	}
	if len(local.Route) == 0 && len(imported.Route) <= 1 {
		return !exported.Before(local.Move.At) // the first release and other implementations keep no route
	}
	return imported.Supersedes(local.Travel)
}

func (s *Service[T]) importedRecord(state btpxml.NodeState) (record, error) {
	if state.Snapshot {
		return record{}, errors.New("it is a snapshot of work that goes on elsewhere; use Move")
	}
	if len(state.ID) > btpxml.MaxIdentifierBytes {
		return record{}, fmt.Errorf("its identifier exceeds the limit of %d bytes", btpxml.MaxIdentifierBytes)
	}
	i, err := protocol.ImportInferior(clock(), state, s.addresses)
	if err != nil {
		return record{}, err
	}
	if i.SuperiorAddresses, err = s.allowedAddresses(i.SuperiorAddresses); err != nil {
		return record{}, err
	}
	r := record{
		Version: recordVersion, Inferior: i, workData: workData{Prepared: i.WasPrepared},
		Origin: s.store.digest(state.Time.UTC().Format(time.RFC3339Nano), state.Superior.State, state.Detail),
	}
	i.Other = nil
	for _, piece := range state.Other {
		var e workDataElement
		if xml.Unmarshal([]byte(piece), &e) != nil || e.XMLName != workDataName {
			i.Other = append(i.Other, piece)
		} else if err := e.decode(&r.workData); err != nil {
			return record{}, fmt.Errorf("its data cannot be read: %w", err)
		}
	}
	_, err = workOf[T](&row{record: r})
	return r, err
}
