package btptest

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/begin"
	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/view"
)

// This file gives a Server the routes of the JSON API that package client uses for steps, and runs those steps.

// UseServices is as for [Coordinator.UseServices]. Call it before any transaction begins.
func (s *Server) UseServices(path string) error {
	loaded, err := catalogue.Load(path)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catalogue = loaded
	s.policy.Services = loaded.Services()
	return nil
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+api.Prefix+"/transactions", s.serveJSON(s.beginSteps))
	mux.HandleFunc("POST "+api.Prefix+"/transactions/{id}/inferiors", s.serveJSON(s.enlist))
	mux.HandleFunc("POST "+api.Prefix+"/transactions/{id}/report", s.serveJSON(s.report))
	mux.HandleFunc("/", s.serve)
	return mux
}

func (s *Server) serveJSON(handle func(*http.Request) (api.Transaction, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		tx, err := handle(r)
		if err == nil {
			_ = json.NewEncoder(w).Encode(tx) // the client repeats what it does not get
			return
		}
		const status = http.StatusUnprocessableEntity
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(status)
		_ = json.NewEncoder(w).Encode(api.Problem{Status: status, Code: api.CodeRefused, Detail: err.Error()})
	}
}

func (s *Server) beginSteps(r *http.Request) (tx api.Transaction, _ error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return tx, err
	}
	request, err := api.ReadBegin(body)
	if err != nil {
		return tx, err
	}
	if request.Then != "" {
		return tx, errors.New(`btptest: "then" is not served here: use package client`)
	}
	checked, err := request.Check()
	if err != nil {
		return tx, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	node, err := s.begin(time.Now(), checked.Message)
	if err != nil {
		return tx, err
	}
	key := "begin"
	for _, inferior := range request.Inferiors {
		key += " " + inferior.Meaning()
	}
	if len(node.Inferiors) > 0 && node.Find(protocol.StepsID(node.ID, key, 0)) == nil {
		return tx, errors.New("this key has begun a transaction with other Inferiors")
	}
	tx, err = s.add(node, key, request.Inferiors)
	tx.TransactionID = node.TransactionID
	return tx, err
}

func (s *Server) enlist(r *http.Request) (tx api.Transaction, _ error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return tx, err
	}
	inferiors, err := steps.ReadInferiors(body)
	if err != nil {
		return tx, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	node := s.find(time.Now(), identifier.Locate(r.PathValue("id")))
	if node == nil {
		return tx, errors.New("there is no such transaction")
	}
	return s.add(node, r.Header.Get("Idempotency-Key"), inferiors)
}

func (s *Server) report(r *http.Request) (tx api.Transaction, _ error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return tx, err
	}
	report, err := steps.ReadReport(body)
	if err != nil {
		return tx, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	node := s.find(time.Now(), identifier.Locate(r.PathValue("id")))
	if node == nil {
		return tx, errors.New("there is no such transaction")
	}
	err = node.Step(time.Now(), protocol.HoldReport(report)).Err()
	tx.Status = node.View()
	return tx, err
}

func (s *Server) add(node *protocol.Node, key string, inferiors []steps.Inferior) (tx api.Transaction, err error) {
	if inferiors, err = begin.Inferiors(s.policy, false, inferiors); err != nil {
		return tx, err
	}
	if err := node.Step(time.Now(), protocol.Enlistment{Key: key, Inferiors: inferiors}).Err(); err != nil {
		return tx, err
	}
	tx.Status = node.View()
	for at := range inferiors {
		tx.Added = append(tx.Added, protocol.StepsID(node.ID, key, at))
	}
	tx.Context, err = view.ContextHeader(node.Context(time.Now()))
	return tx, err
}

// startCalls makes the HTTP calls that a node owes. A Server loses nothing, so it need not record them first.
func (s *Server) startCalls(ctx context.Context, now time.Time, node *protocol.Node) {
	caller := catalogue.Caller{Catalogue: s.catalogue, Transport: s.peers}
	all := func(steps.Call) bool { return true }
	for _, call := range append(node.Calls(now, protocol.RecordedCall, all), node.Calls(now, protocol.HTTPCall, all)...) {
		s.work.Go(func() {
			result := caller.Call(ctx, call)
			s.mu.Lock()
			defer s.mu.Unlock()
			node.Step(time.Now(), protocol.Results{result})
		})
	}
}
