package api

import (
	"cmp"
	"net/http"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// ExportRequest asks for a node's state.
type ExportRequest struct {
	// MoveTo is the URL of the coordinator that will import the node. Without it the state is a snapshot.
	MoveTo string `json:"moveTo,omitempty"`
}

// serveNodeState hides nothing, since an import needs the whole state.
func (s *server) serveNodeState(export func(*http.Request) (btpxml.NodeState, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var document []byte
		state, err := export(r)
		if err == nil {
			document, err = btpxml.MarshalNodeState(state)
		}
		if err != nil {
			s.fail(w, r, err)
			return
		}
		w.Header().Set("Content-Type", "application/xml")
		w.Header().Set("Content-Disposition", `attachment; filename="node-state.xml"`)
		_, _ = w.Write(document)
	}
}

func (s *server) export(r *http.Request) (btpxml.NodeState, error) {
	var body ExportRequest
	err := readJSON(r, strictjson.Fields{"moveTo": nonEmpty(&body.MoveTo)})
	switch {
	case err != nil:
		return btpxml.NodeState{}, err
	case len(body.MoveTo) > btpxml.MaxAddressBytes:
		return btpxml.NodeState{}, refuseField("moveTo", "must be a URL of at most %d bytes", btpxml.MaxAddressBytes)
	default:
		return s.exportTo(r, body.MoveTo)
	}
}

func (s *server) exportTo(r *http.Request, moveTo string) (btpxml.NodeState, error) {
	id, err := nodeID(r)
	if err = cmp.Or(err, readParameters(r).err); err != nil {
		return btpxml.NodeState{}, err
	}
	state, err := s.Gateway.Export(r.Context(), id, moveTo)
	if err == nil && moveTo != "" {
		s.logAction(r.Context(), "move", id, false)
	}
	return state, err
}

func (s *server) importNode(r *http.Request) (*Transaction, error) {
	p := readParameters(r, "force")
	force := p.flag("force")
	if p.err != nil {
		return nil, p.err
	}
	document, err := readBody(r, btpxml.MaxDocumentBytes, "application/xml", "text/xml")
	if err != nil {
		return nil, err
	}
	state, err := btpxml.UnmarshalNodeState(document)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "the body is not a node-state document: %v", err)
	}
	imported, err := s.Gateway.Import(r.Context(), state, force)
	if err != nil {
		return nil, err
	}
	s.logAction(r.Context(), "import", imported.ID, false)
	tx, err := s.loadTransaction(r.Context(), imported.ID)
	if err != nil {
		// The import is done, and a repeat would be refused, so the caller must get the identifiers now.
		tx = unreadTransaction(imported.ID, btpxml.StateInaccessible)
	}
	tx.TransactionID = imported.TransactionID
	return tx, nil
}
