package demo

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/api"
	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/listing"
	"github.com/temporal-btp/btp/participant"
	"github.com/temporal-btp/btp/samples/stage"
)

const (
	airlineName = "Puffin Air"
	hotelName   = "Airport Hotel"
	// crashTimeout ends a story that has got stuck. One takes seconds.
	crashTimeout = 2 * time.Minute
)

// crashStory books two trips. The coordinator is killed during the first, and the hotel breaks its
// word during the second.
type crashStory struct {
	*demo
	process        *coordinatorProcess
	airline, hotel *stage.Service[stage.Entry]
	hotelLink      link
}

// halfConfirmedTrip is a trip whose flight is confirmed, and whose hotel has not had its CONFIRM.
type halfConfirmedTrip struct {
	id           string
	flight, room stage.Entry
	// outcome gives what the application's one call of Confirm returns.
	outcome chan error
}

func (c *crashStory) run(processCtx context.Context, s *stage.Stage) (_ stage.Outcome, err error) {
	ctx, cancel := context.WithTimeout(processCtx, crashTimeout)
	defer cancel()
	defer c.hotelLink.restore()
	if err := c.openFirms(ctx); err != nil {
		return stage.Outcome{}, err
	}
	s.Say("The agent books a flight and a room for Monday in one atom: both, or neither.")
	first, err := c.confirmHalf(ctx, "Trip 1", "Monday")
	if err != nil {
		return stage.Outcome{}, err
	}
	if err := c.killCoordinator(ctx); err != nil {
		return stage.Outcome{}, err
	}
	if err := c.process.start(processCtx); err != nil {
		return stage.Outcome{}, err
	}
	c.timeline.paragraph(fmt.Sprintf("Process %d starts on the same data folder. It finds the decision, and sends again "+
		"whatever it has no answer to on record. That can take ten seconds.", c.process.pid()))
	if err := <-first.outcome; err != nil {
		return stage.Outcome{}, fmt.Errorf("the first trip did not complete: %w", err)
	}
	s.Say("The first trip is complete, and the agent's one call to confirm has returned. It books another, for Friday.")
	second, err := c.confirmHalf(ctx, "Trip 2", "Friday")
	if err != nil {
		return stage.Outcome{}, err
	}
	if err := c.breakPromise(ctx, second); err != nil {
		return stage.Outcome{}, err
	}
	kept := []stage.Entry{first.flight, first.room, second.flight}
	return stage.Bought(kept, "The crash lost nothing, and the broken promise was reported."), c.resolve(ctx, second.id)
}

func (c *crashStory) openFirms(ctx context.Context) (err error) {
	c.stage.Intercept = func(firm string, messages http.Handler) http.Handler {
		if firm == hotelName {
			return c.hotelLink.inbound(messages)
		}
		return messages
	}
	if c.airline, err = c.openFirm(ctx, airlineName, nil); err != nil {
		return err
	}
	c.hotel, err = c.openFirm(ctx, hotelName, &http.Client{Transport: &c.hotelLink})
	return err
}

func (c *crashStory) openFirm(ctx context.Context, name string, web *http.Client) (*stage.Service[stage.Entry], error) {
	firm, err := stage.Open(ctx, c.stage, participant.Config[stage.Entry]{
		Name: name, HTTPClient: web,
		Prepare: func(ctx context.Context, tx *sql.Tx, w *participant.Work[stage.Entry]) (participant.Offer, error) {
			entry := stage.Entry{ID: w.ID, Item: w.Data.Item, Price: w.Data.Price, State: stage.Held}
			return participant.Offer{Qualifiers: entry.Terms()}, stage.Write(ctx, tx, entry)
		},
		Confirm: stage.MarkAs[stage.Entry](stage.Confirmed),
		Cancel:  stage.MarkAs[stage.Entry](stage.Cancelled),
	})
	if err != nil {
		return nil, err
	}
	firm.Handle(firm.Join)
	return firm, nil
}

// confirmHalf books a trip and confirms it with the hotel's link cut, which it leaves so.
func (c *crashStory) confirmHalf(ctx context.Context, name, day string) (*halfConfirmedTrip, error) {
	tx, err := c.stage.BTP.Begin(ctx, btpxml.Atom, client.BeginOptions{Name: name})
	if err != nil {
		return nil, err
	}
	c.nodes.add(tx.ID())
	trip := &halfConfirmedTrip{
		id:      tx.ID(),
		flight:  stage.Entry{Firm: airlineName, Item: "flight on " + day, Price: 189 * stage.Dollar},
		room:    stage.Entry{Firm: hotelName, Item: "room on " + day, Price: 125 * stage.Dollar},
		outcome: make(chan error, 1),
	}
	if trip.flight.ID, err = stage.Call(tx.Bind(ctx), c.airline.URL, trip.flight); err != nil {
		return nil, err
	}
	if trip.room.ID, err = stage.Call(tx.Bind(ctx), c.hotel.URL, trip.room); err != nil {
		return nil, err
	}
	c.stage.Say("Both firms have promised. The agent confirms.")
	caught := c.hotelLink.cut()
	go func() { trip.outcome <- tx.Confirm(ctx, btp.All()) }()
	select {
	case <-caught:
	case err := <-trip.outcome:
		return nil, errors.Join(errors.New("the trip ended before the hotel was sent CONFIRM"), err)
	}
	return trip, poll(ctx, func() (bool, error) {
		books, err := c.stage.Books(ctx)
		return slices.ContainsFunc(books, func(e stage.Entry) bool { return e.ID == trip.flight.ID && e.State == stage.Confirmed }), err
	})
}

func (c *crashStory) killCoordinator(ctx context.Context) error {
	c.process.kill()
	c.hotelLink.restore()
	c.timeline.paragraph(fmt.Sprintf("The airline has had its CONFIRM, and the hotel has not. At this moment the coordinator, "+
		"process %d, is killed, and its Temporal server with it. The trip is half booked.", c.process.pid()))
	books, err := c.stage.Books(ctx)
	c.page.books(books)
	return err
}

func (c *crashStory) breakPromise(ctx context.Context, trip *halfConfirmedTrip) error {
	c.timeline.paragraph("This time the hotel breaks its word: before CONFIRM reaches it, it gives the room away.")
	if err := c.hotel.Decide(ctx, trip.room.ID, btpxml.DecisionCancel); err != nil {
		return err
	}
	c.hotelLink.restore()
	outcome := <-trip.outcome
	if _, mixed := errors.AsType[*btp.MixedError](outcome); !mixed {
		return errors.Join(errors.New("the agent was not told that the second trip is mixed"), outcome)
	}
	c.stage.Say("No protocol can prevent that, but it is never hidden. The agent's call fails with: %v", outcome)
	return nil
}

// resolve does what an operator would, through the API that the commands use.
func (c *crashStory) resolve(ctx context.Context, id string) error {
	const note = "booked another hotel"
	operator := &apiclient.Client{BaseURL: strings.TrimSuffix(c.coordinator.Console, "/"), Transport: http.DefaultTransport}
	var listed listing.Page
	awaitListed := func(count int) error {
		return poll(ctx, func() (done bool, err error) {
			listed, err = operator.List(ctx, listing.Filter{Attention: true})
			return len(listed.Rows) == count, err
		})
	}
	if err := awaitListed(1); err != nil {
		return err
	}
	c.stage.Say("The trip stays listed until a person has dealt with it.")
	c.page.line("  " + c.page.paint(cyan, "temporal-btp list --attention"))
	row := listed.Rows[0]
	c.page.line(clip(fmt.Sprintf("  %s  %s  %s", row.Name, row.Outcome, row.Attention), pageWidth))
	c.page.line("  " + c.page.paint(cyan, fmt.Sprintf("temporal-btp resolve $ID --note %q", note)))
	resolved, err := operator.Resolve(ctx, id, api.ResolveRequest{Note: note})
	if err != nil {
		return err
	}
	if err := awaitListed(0); err != nil {
		return err
	}
	c.stage.Say("Nothing needs attention now. The outcome stays %s, with the note beside it.", resolved.Outcome)
	return nil
}

// poll repeats a check until it is done or fails.
func poll(ctx context.Context, check func() (done bool, err error)) error {
	for ; ctx.Err() == nil; time.Sleep(stage.Poll) {
		if done, err := check(); done || err != nil {
			return err
		}
	}
	return ctx.Err()
}
