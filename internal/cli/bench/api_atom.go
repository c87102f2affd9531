package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/steps"
)

func runAPIAtom(ctx context.Context, r *rig, _ int) error {
	var inferiors []steps.Inferior
	for _, p := range r.peers {
		inferiors = append(inferiors, steps.Inferior{Data: json.RawMessage(`{"nights": 3}`), HTTP: &steps.HTTP{
			Prepare: &steps.Request{URL: p.url + holdsPath},
			Confirm: &steps.Request{URL: p.url + holdsPath + "/{id}/confirm"},
			Cancel:  &steps.Request{URL: p.url + holdsPath + "/{id}/cancel"},
		}})
	}
	return r.confirmOverAPI(ctx, inferiors)
}

// confirmOverAPI runs a whole atom with one request to the JSON API.
func (r *rig) confirmOverAPI(ctx context.Context, inferiors []steps.Inferior) error {
	body, err := json.Marshal(steps.Input{Type: btpxml.Atom, Then: steps.Confirm, Inferiors: inferiors})
	if err != nil {
		return err
	}
	url := strings.TrimSuffix(r.service.Console, "/") + api.Prefix + "/transactions"
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := r.application.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if err != nil {
		return err
	}
	if response.StatusCode == http.StatusTooManyRequests && response.Header.Get("Retry-After") != "" {
		return errRefused
	}
	var tx api.Transaction
	if json.Unmarshal(answer, &tx) != nil || tx.Outcome != btp.Confirmed {
		return fmt.Errorf("the API answered %s: %.300s", response.Status, answer)
	}
	return nil
}
