package coordinator

import (
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// silence is the answer of an Inferior that takes a message and says nothing.
const silence btpxml.Kind = "silence"

var obedient = map[btpxml.Kind]btpxml.Kind{
	btpxml.Prepare: btpxml.Prepared, btpxml.Confirm: btpxml.Confirmed,
	btpxml.ConfirmOnePhase: btpxml.Confirmed, btpxml.Cancel: btpxml.Cancelled,
}

type cue struct {
	inferior string
	kind     btpxml.Kind
}

// service hosts any number of Inferiors, which do as they are told unless scripted. What has no
// inferior-identifier, such as a reply to the Terminator, is heard under "".
type service struct {
	t   *testing.T
	url string

	mu      sync.Mutex
	scripts map[cue]btpxml.Kind
	heard   map[string][]btpxml.Message
}

func newService(t *testing.T) *service {
	s := &service{t: t, scripts: map[cue]btpxml.Kind{}, heard: map[string][]btpxml.Message{}}
	s.url = serve(t, s)
	return s
}

func (s *service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	messages, ok := carrier.ReadRequest(w, r, btpxml.MaxDocumentBytes)
	if !ok {
		return
	}
	var answers []btpxml.Message
	s.mu.Lock()
	for _, m := range messages {
		s.heard[m.InferiorID] = append(s.heard[m.InferiorID], m)
		kind, scripted := s.scripts[cue{m.InferiorID, m.Kind}]
		if !scripted {
			kind = obedient[m.Kind]
		}
		if kind != "" && kind != silence {
			answers = append(answers, report(kind, m.TargetInfo, m.InferiorID))
		}
	}
	s.mu.Unlock()
	carrier.WriteMessages(w, answers)
}

func report(kind btpxml.Kind, superior, inferior string, qualifiers ...btpxml.Qualifier) btpxml.Message {
	m := btpxml.Message{Kind: kind, SuperiorID: superior, InferiorID: inferior, Qualifiers: qualifiers}
	if kind == btpxml.Hazard {
		m.Level = btpxml.HazardMixed
	}
	return m
}

func (s *service) script(inferior string, on, answer btpxml.Kind) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scripts[cue{inferior, on}] = answer
}

func (s *service) enrol(superior, inferior string, qualifiers ...btpxml.Qualifier) btpxml.Message {
	return enrolAt(s.url, superior, inferior, qualifiers...)
}

func enrolAt(url, superior, inferior string, qualifiers ...btpxml.Qualifier) btpxml.Message {
	m := report(btpxml.Enrol, superior, inferior, qualifiers...)
	m.InferiorAddresses = []btpxml.Address{{Binding: btpxml.BindingHTTP, Location: url, Info: superior}}
	return m
}

// oneShot returns what rides on the reply of a service that has prepared.
func oneShot(url, superior, inferior string, offer ...btpxml.Qualifier) btpxml.Message {
	return btpxml.Group(
		btpxml.Message{Kind: btpxml.ContextReply, SuperiorID: superior, Completion: btpxml.Related},
		enrolAt(url, superior, inferior), report(btpxml.Prepared, superior, inferior, offer...),
	)
}

func (s *service) messages(inferior string) []btpxml.Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.heard[inferior])
}

// kinds returns what an Inferior has heard, without repeats.
func (s *service) kinds(inferior string) (kinds []btpxml.Kind) {
	for _, m := range s.messages(inferior) {
		kinds = append(kinds, m.Kind)
	}
	return slices.Compact(kinds)
}

// heardOnly checks all that an Inferior has heard.
func (s *service) heardOnly(inferior string, want ...btpxml.Kind) {
	s.t.Helper()
	kit.Equal(s.t, "what "+inferior+" heard", s.kinds(inferior), want)
}

// hears waits for a message.
func (s *service) hears(inferior string, kind btpxml.Kind) (m btpxml.Message) {
	s.t.Helper()
	kit.Eventually(s.t, inferior+" hears "+kind.Name(), func() (found bool) {
		m, found = btpxml.Group(s.messages(inferior)...).Find(kind)
		return found
	})
	return m
}

// told checks that each Inferior has been given one outcome, and never the other.
func (s *service) told(outcome btpxml.Kind, inferiors ...string) {
	s.t.Helper()
	for _, id := range inferiors {
		kinds := slices.DeleteFunc(s.kinds(id), func(k btpxml.Kind) bool { return k == btpxml.Prepare || k == btpxml.Redirect })
		kit.Equal(s.t, "the outcome for "+id, slices.Compact(kinds), []btpxml.Kind{outcome})
	}
}
