package faults

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const apiTransactions = "/api/v1/transactions"

// object is a JSON object, as a program in any language would write it.
type object map[string]any

// apiAnswer is a transaction's status or, if it has a Code, a problem.
type apiAnswer struct {
	btp.Status
	Code        string
	Detail      string
	Transaction btp.Status
}

func transactionPath(id, action string) string {
	return apiTransactions + "/" + url.PathEscape(id) + "/" + action
}

// post repeats a request until it gets an answer other than "not known".
func post(ctx context.Context, url, contentType string, body []byte) (answer response, _ error) {
	err := kit.Await(ctx, func() error {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
		if err != nil {
			return err
		}
		request.Header.Set("Content-Type", contentType)
		got, err := direct.RoundTrip(request)
		if err != nil {
			return err
		}
		answer.status = got.StatusCode
		answer.body, err = io.ReadAll(got.Body)
		if answer.status == http.StatusServiceUnavailable {
			err = fmt.Errorf("%s: %s", got.Status, answer.body)
		}
		return errors.Join(err, got.Body.Close())
	})
	return answer, err
}

func postJSON(ctx context.Context, url string, body object) (answer apiAnswer, _ error) {
	data, err := json.Marshal(body)
	if err != nil {
		return answer, err
	}
	got, err := post(ctx, url, "application/json", data)
	if err != nil {
		return answer, errors.Join(btp.ErrNotKnown, err)
	}
	err = json.Unmarshal(got.body, &answer)
	if answer.Code != "" {
		answer.Status = answer.Transaction
	}
	return answer, err
}

// runOverAPI runs a deal of HTTP steps through the JSON API.
func (s *site) runOverAPI(ctx context.Context, d *deal) error {
	d.told = notKnown
	begin := object{"type": d.kind, "name": d.name, "key": d.name, "timeLimit": d.limit.String(), "inferiors": s.inferiorsOf(d)}
	if d.kind == btpxml.Atom && !d.cancels && !d.prepareFirst {
		begin["then"] = "confirm"
		d.askedToConfirm = true
		for _, i := range d.items {
			i.chosen = true
		}
		return s.terminateOverAPI(ctx, d, apiTransactions, begin)
	}
	if d.prepareFirst {
		begin["then"] = "prepare"
	}
	begun, err := postJSON(ctx, s.home.proxy.url+apiTransactions, begin)
	if err != nil || begun.ID == "" {
		return errors.Join(err, fmt.Errorf("beginning: %s", begun.Detail))
	}
	d.id = begun.ID
	var chosen []object
	for _, i := range d.items {
		at := slices.IndexFunc(begun.Inferiors, func(s btp.InferiorStatus) bool { return s.Name == i.Key })
		i.chosen = d.kind == btpxml.Atom || i.wanted && at >= 0
		if i.chosen && at >= 0 {
			chosen = append(chosen, object{"id": begun.Inferiors[at].ID})
		}
	}
	d.askedToConfirm = !d.cancels && len(chosen) > 0
	return s.interfereWhile(ctx, d, func() error {
		switch {
		case !d.askedToConfirm:
			return s.terminateOverAPI(ctx, d, transactionPath(d.id, "cancel"), object{})
		case d.kind == btpxml.Atom:
			return s.terminateOverAPI(ctx, d, transactionPath(d.id, "confirm"), object{})
		default:
			return s.terminateOverAPI(ctx, d, transactionPath(d.id, "confirm"), object{"inferiors": chosen})
		}
	})
}

func (s *site) inferiorsOf(d *deal) (inferiors []object) {
	for _, i := range d.items {
		inferiors = append(inferiors, s.describeSteps(i))
	}
	return inferiors
}

func (s *site) terminateOverAPI(ctx context.Context, d *deal, path string, body object) error {
	ctx, stop := context.WithTimeout(ctx, d.requestTimeout)
	defer stop()
	answer, err := postJSON(ctx, s.home.proxy.url+path, body)
	if d.id == "" {
		d.id = answer.ID
	}
	switch {
	case errors.Is(err, btp.ErrNotKnown):
	case err != nil, answer.Code == "refused":
		return errors.Join(err, fmt.Errorf("POST %s: %s", path, answer.Detail))
	case answer.Code != "":
		d.told = outcome(answer.Code)
	case d.askedToConfirm:
		d.told = confirmed
	default:
		d.told = cancelled
	}
	return nil
}
