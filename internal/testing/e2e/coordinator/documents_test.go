package coordinator

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	// A recorded document has these in place of the URLs of the rig that wrote it.
	recordedService     = "http://service.test"
	recordedCoordinator = "http://coordinator.test/btp"
	// forever is a time limit that outlasts every use of a recorded document.
	forever = 50 * 365 * 24 * time.Hour
)

// documents holds, for each recorded node-state document, how a release made it and what today's build must make
// of it. Much of what is checked is only in the document's detail.
var documents = map[string]struct {
	leave  func(*rig) *client.Transaction
	finish func(*rig, *client.Transaction)
}{
	"active": {
		func(r *rig) *client.Transaction {
			tx := r.beginWith(r.outside, btpxml.Cohesion, client.BeginOptions{Name: "trip", TimeLimit: forever}, "dropped")
			offer, err := btp.NewOffer(12)
			kit.Must(r.t, err)
			kit.Must(r.t, tx.Take(r.ctx, oneShot(r.service.url, tx.ID(), "prepared", offer)))
			r.enrol(tx, "enrolled")
			kit.Must(r.t, tx.CancelInferiors(r.ctx, btp.Only("dropped")))
			return tx
		},
		func(r *rig, tx *client.Transaction) {
			status := r.status(tx)
			kit.Equal(r.t, "the name", status.Name, "trip")
			kit.Equal(r.t, "the time limit", status.Deadline.Sub(status.Began).Round(time.Hour), forever)
			kit.Equal(r.t, "the offer", string(status.Inferiors[1].Offer), "12")
			kit.Must(r.t, tx.Confirm(r.ctx, btp.Only("prepared", "enrolled")))
			r.service.told(btpxml.Confirm, "prepared", "enrolled")
		},
	},
	"confirming": {
		func(r *rig) *client.Transaction {
			tx := r.halfConfirmed(client.BeginOptions{TimeLimit: forever})
			kit.Eventually(r.t, "one has confirmed", func() bool { return r.query(tx).Inferiors[0].Status == btpxml.StateConfirmed })
			return tx
		},
		func(r *rig, tx *client.Transaction) {
			r.ends(tx, btp.Confirmed)
			r.service.told(btpxml.Confirm, "late")
			kit.Equal(r.t, "the outcomes that the other heard", r.service.heardOutcome("done"), false)
		},
	},
	"cancelling": {
		func(r *rig) *client.Transaction {
			r.service.script("late", btpxml.Cancel, silence)
			tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{TimeLimit: forever}, "late")
			r.signal(tx, btp.SignalCancelTransaction, nil)
			r.rests(tx, btpxml.StateCancelling)
			return tx
		},
		func(r *rig, tx *client.Transaction) {
			kit.Must(r.t, tx.Cancel(r.ctx))
			r.ends(tx, btp.Cancelled)
			r.service.told(btpxml.Cancel, "late")
		},
	},
	"mixed": {
		func(r *rig) *client.Transaction {
			r.service.script("contrary", btpxml.Confirm, btpxml.Cancelled)
			r.service.script("late", btpxml.Confirm, silence)
			tx := r.beginWith(r.outside, btpxml.Atom, client.BeginOptions{TimeLimit: forever}, "contrary", "late")
			kit.Must(r.t, tx.Decide(r.ctx, btp.All()))
			r.service.hears("contrary", btpxml.Contradiction)
			return tx
		},
		func(r *rig, tx *client.Transaction) {
			r.ends(tx, btp.Mixed)
			r.service.told(btpxml.Confirm, "late")
			kit.Contains(r.t, r.status(tx).Attention, "unresolved")
		},
	},
}

func (s *service) heardOutcome(inferior string) bool {
	heard := btpxml.Group(s.messages(inferior)...)
	_, confirm := heard.Find(btpxml.Confirm)
	_, cancel := heard.Find(btpxml.Cancel)
	return confirm || cancel
}

func documentPath(release, name string) string {
	return filepath.Join("testdata", "node-states", release+"-"+name+".xml")
}

func TestRecordedNodeStatesImportAndFinish(t *testing.T) {
	t.Parallel()
	for name, document := range documents {
		files, err := filepath.Glob(documentPath("*", name))
		if err != nil || len(files) == 0 {
			t.Fatalf("no document is named %s: %v", name, err)
		}
		for _, file := range files {
			t.Run(filepath.Base(file), func(t *testing.T) {
				r := newRig(t)
				text, err := os.ReadFile(file)
				kit.Must(t, err)
				text = bytes.ReplaceAll(text, []byte(recordedService), []byte(r.service.url))
				doc, err := btpxml.UnmarshalNodeState(bytes.ReplaceAll(text, []byte(recordedCoordinator), []byte(r.url)))
				kit.Must(t, err)
				// The document is old, so it needs force.
				imported, err := r.gateway.Import(r.ctx, doc, true)
				kit.Must(t, err)
				document.finish(r, r.outside.Transaction(imported.TransactionID))
			})
		}
	}
}

func TestRecordDocuments(t *testing.T) {
	if *record == "" {
		t.Skip("it runs only with -record")
	}
	for name, document := range documents {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			text, err := btpxml.MarshalNodeState(r.export(document.leave(r), ""))
			kit.Must(t, err)
			text = bytes.ReplaceAll(text, []byte(r.url), []byte(recordedCoordinator))
			// A document that has been released must never be recorded again.
			file, err := os.OpenFile(documentPath(*record, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
			kit.Must(t, err)
			_, err = file.Write(bytes.ReplaceAll(text, []byte(r.service.url), []byte(recordedService)))
			kit.Must(t, errors.Join(err, file.Close()))
		})
	}
}
