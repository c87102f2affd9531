// This program books a hotel through a client that is generated from the OpenAPI document, and reads each answer as
// strictly as any generated client does. Its arguments are the API's URL and the hotel's.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log"
	"os"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// strictly returns what the client has made of an answer, once it has seen that no field was passed over.
func strictly[T any](parsed *T, body []byte) T {
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(new(T)); err != nil || parsed == nil {
		log.Fatalf("%v: %s", err, body)
	}
	return *parsed
}

func main() {
	ctx, c, hotel := context.Background(), must(NewClientWithResponses(os.Args[1])), os.Args[2]
	var room Steps
	must(0, json.Unmarshal(fmt.Appendf(nil, `{"name": "hotel", "http": {"prepare": {"url": "%s"},
		"confirm": {"url": "%[1]s/{id}/confirm"}, "cancel": {"method": "DELETE", "url": "%[1]s/{id}"}}}`, hotel), &room))

	begun := must(c.BeginWithResponse(ctx, &BeginParams{IdempotencyKey: new("trip")}, BeginRequest{Type: "cohesion"}))
	id := strictly(begun.JSON200, begun.Body).Id
	added := must(c.EnlistWithResponse(ctx, id, nil, EnlistRequest{Inferiors: []Steps{room}}))
	strictly(added.JSON200, added.Body)
	prepared := must(c.PrepareWithResponse(ctx, id, nil, PrepareRequest{}))
	offer := strictly(prepared.JSON200, prepared.Body).Inferiors[0]
	refused := must(c.ConfirmWithResponse(ctx, id, nil, ConfirmRequest{}))
	fmt.Println(strictly(refused.ApplicationproblemJSON4XX, refused.Body).Code)
	confirmed := must(c.ConfirmWithResponse(ctx, id, nil, ConfirmRequest{Inferiors: &[]Item{{Id: offer.Id, Terms: 2}}}))
	fmt.Println(*strictly(confirmed.JSON200, confirmed.Body).Outcome)

	listed := must(c.ListWithResponse(ctx, &ListParams{Key: new("trip")}))
	fmt.Println(len(strictly(listed.JSON200, listed.Body).Rows))
	overview := must(c.OverviewWithResponse(ctx, id, &OverviewParams{Messages: new(true)}))
	strictly(overview.JSON200, overview.Body)
	counts := must(c.CountsWithResponse(ctx))
	strictly(counts.JSON200, counts.Body)
}
