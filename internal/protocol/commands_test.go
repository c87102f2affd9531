package protocol_test

import (
	"fmt"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
)

var home = protocol.Home{Addresses: at("home")}

// run carries out one line of a scenario.
func (s *stage) run(command string) {
	speaker, text, speaks := strings.Cut(command, ": ")
	words := strings.Fields(speaker)
	switch last := words[len(words)-1]; {
	case speaks && last == "answers":
		s.deliver(words[0], "", s.message(words[0], text))
	case speaks && speaker == "initiator":
		s.begin(s.message(speaker, text))
	case speaks && speaker == "signal":
		s.respond(s.node.Command(s.now, s.message("initiator", text)))
	case speaks:
		s.receive(s.message(speaker, text))
	case last == "acknowledges":
		s.deliver(words[0], "")
	case last == "fails":
		s.deliver(words[0], "connection refused")
	case s.playSteps(words):
	case !s.direct(words[0], words[1:]) && !s.operate(words[0], words[1:]) && !s.serve(words[0], words[1:]):
		s.t.Fatalf("no such command: %s", command)
	}
}

func (s *stage) begin(request btpxml.Message) {
	s.reset()
	if fault, bad := protocol.CheckBegin(request); bad {
		s.respond(protocol.Response{Replies: []btpxml.Message{fault}})
		return
	}
	s.node, s.waiting = protocol.Begin(s.now, s.transactionID, request, home), request.Members()[:1]
}

func (s *stage) receive(m btpxml.Message) {
	switch {
	case s.node != nil:
		s.respond(s.node.Receive(s.now, m))
	case s.leaf != nil:
		s.leaf.Receive(s.now, m)
		s.respond(protocol.Response{Replies: s.leaf.Answer(s.now, m)})
	default:
		s.respond(protocol.NoRecord(m))
	}
}

// deliver gives the receipt for the latest message to an address.
func (s *stage) deliver(address, problem string, answers ...btpxml.Message) {
	send, sent := s.last[address]
	if !sent {
		s.t.Fatalf("nothing was sent to %s", address)
	}
	receipt := send.Receipt()
	receipt.Error, receipt.Answers = problem, answers
	if s.node != nil {
		s.node.Delivered(s.now, receipt)
	} else {
		s.leaf.Delivered(s.now, receipt, nil)
	}
}

// direct carries out the commands that set the scene.
func (s *stage) direct(verb string, args []string) bool {
	switch verb {
	case "nothing":
		s.reset()
	case "deferred":
		s.reset()
		s.transactionID = identifier.DeferredTransactionID("secret", btpxml.TransactionType(args[0]), s.now.Add(s.duration(args[1])))
		s.node = protocol.BeginDeferred(s.now, identifier.Locate(s.transactionID), home)
	case "participant":
		s.reset()
		s.leaf = protocol.NewInferior(s.now, "urn:example:participant", at("home"), s.message("initiator", "CONTEXT "+strings.Join(args, " ")), nil)
	case "enrol":
		for _, name := range args {
			s.receive(s.message(name, "ENROL"))
		}
	case "call":
		s.reportCall(args)
	case "crowd":
		s.crowd(s.number(args[0]), strings.Join(args[1:], " "))
	case "wait":
		s.wait(s.duration(args[0]))
	case "skip":
		s.now = s.now.Add(s.duration(args[0]))
	case "view":
		s.view()
	case "show":
		s.show()
	default:
		return false
	}
	return true
}

// crowd has the Inferiors i1, i2 and so on send the same message, until one is refused.
func (s *stage) crowd(size int, text string) {
	m := s.message("i", text)
	for number := 1; number <= size; number++ {
		if m.InferiorID = fmt.Sprint("i", number); m.Kind == btpxml.Enrol {
			m.InferiorAddresses = at(m.InferiorID)
		}
		if replies := s.node.Receive(s.now, m).Replies; len(replies) > 0 {
			s.say("=> %s: %s", m.InferiorID, s.describe(replies[0]))
			return
		}
	}
}

func (s *stage) show() {
	if s.leaf != nil {
		s.say("%s%s", s.leaf.Status(), when(s.leaf.Finished(), ", finished"))
		return
	}
	n := s.node
	s.say("%s%s%s%s%s", n.State(), when(n.Finished(), ", finished"), when(n.Stuck(), ", stuck"),
		when(n.Unresolved(), ", unresolved"), when(n.Mixed(), ", mixed: "+n.Explain()))
	for _, r := range n.Inferiors {
		problem := r.Delivery.Problem()
		s.say("%s: %s%s%s", r.ID, n.StateOf(s.now, r), when(problem != "", " ("+problem+")"), s.stepFacts(r))
	}
	for _, u := range n.LeftOut() {
		s.say("%s: %s%s", u.ID, u.Trouble(), when(u.Resolved, " (resolved)"))
	}
	if why := n.Attention(); why != "" && !n.Unresolved() {
		s.say("attention: %s", why)
	}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

// serve carries out what a Participant's service does.
func (s *stage) serve(verb string, args []string) bool {
	switch verb {
	case "vote":
		m := s.message("initiator", "PREPARED "+strings.Join(args, " "))
		offer := protocol.Offer{Qualifiers: m.Qualifiers, DefaultIsCancel: m.DefaultIsCancel}
		if hold, intent, ok := m.Qualifiers.InferiorTimeout(); ok {
			offer.Expires, offer.Intent = s.now.Add(hold), intent
		}
		s.leaf.Vote(s.now, offer)
	case "one-shot":
		s.direct("participant", args)
		s.serve("vote", nil)
		s.say("=> %s", s.describe(s.leaf.OneShot(s.now)))
	case "resign":
		s.leaf.Resign(s.now)
	case "decide":
		s.leaf.Decide(s.now, btpxml.Decision(args[0]), "the service chose to")
	case "applied":
		s.leaf.Applied(s.now)
	case "hazard":
		s.leaf.Hazard(s.now, btpxml.HazardMixed, "the work half failed")
	default:
		return false
	}
	return true
}

// reportCall gives the node a transport's report on one call.
func (s *stage) reportCall(words []string) {
	var report protocol.CallReport
	for _, word := range words {
		switch name, value, _ := strings.Cut(word, "="); name {
		case "attempt":
			report.Workflow = "workflow"
			report.Activity = "activity"
			report.Attempt = int64(s.number(value))
			report.Retry = report.Attempt > 1
		case "key":
			report.Key = value
		case "failed":
			report.Failure = "POST /" + value
		case "honoured":
			report.Honoured = true
		default:
			report.Work = append(report.Work, name)
		}
	}
	s.respond(s.node.Receive(s.now, report.Messages(s.node.ID)...))
}
