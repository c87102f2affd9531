package bench

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/temporal-btp/btp/internal/steps"
)

// peerDefinition describes the API of rest_peer.go. It takes the service's name and its URL.
const peerDefinition = `%s:
  url: %s
  headers: {Idempotency-Key: "{$key}"}
  prepare:
    call: POST /holds
    body: {...: "{$data}", reference: "{$ref}"}
    offer: {id: $body.id}
    answers: [{status: 200, body: {id: $present}, is: held}]
  confirm:
    call: POST /holds/{id}/confirm
    answers: [{status: 200, is: confirmed}]
  cancel:
    call: POST /holds/{id}/cancel
    answers: [{status: 200, is: cancelled}]
`

var serviceNames = [2]string{"hotel", "car"}

// writeCatalogue returns the path of a new file that describes the peers as services.
func (r *rig) writeCatalogue() (string, error) {
	file, err := os.CreateTemp("", "temporal-btp-bench-*.yaml")
	if err != nil {
		return "", err
	}
	for at, p := range r.peers {
		_, writeErr := fmt.Fprintf(file, peerDefinition, serviceNames[at], p.url)
		err = errors.Join(err, writeErr)
	}
	return file.Name(), errors.Join(err, file.Close())
}

func runAPIService(ctx context.Context, r *rig, _ int) error {
	var inferiors []steps.Inferior
	for _, name := range serviceNames {
		inferiors = append(inferiors, steps.Inferior{Service: name, Data: json.RawMessage(`{"nights": 3}`)})
	}
	return r.confirmOverAPI(ctx, inferiors)
}
