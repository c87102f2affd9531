package faults

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	needingAttention = "attention=true"
	// auditInterval is longer than the first pause between a message's repeats.
	auditInterval = 1500 * time.Millisecond
)

// auditor reads the services' books, and what the coordinators show an operator. It sends no BTP message,
// which could make a coordinator notice what it would otherwise have missed.
type auditor struct {
	// coordinators holds their base URLs.
	coordinators []string
	services     []*shop
}

// row is a transaction in a coordinator's list.
type row struct {
	ID, Name, Attention string
	Outcome             btp.Outcome
	coordinator         string
}

func (s *site) auditor() auditor {
	a := auditor{services: s.services()}
	for _, c := range s.coordinators() {
		a.coordinators = append(a.coordinators, c.URL(""))
	}
	return a
}

// awaitAndAudit waits until the deals have finished unaided, and audits them.
func (m application) awaitAndAudit(t *testing.T, deals []*deal) {
	t.Helper()
	_, err := auditor{[]string{strings.TrimSuffix(m.url, "/btp")}, m.shops}.await(t, deals)
	kit.Must(t, err)
}

// await waits until the deals pass the audit. A transaction that is only slow is listed for a while too, so
// the same ones must be listed twice running.
func (a auditor) await(t *testing.T, deals []*deal) (b books, err error) {
	t.Helper()
	var listedBefore []string
	for giveUp := time.Now().Add(*settle); ; pause(t.Context(), auditInterval) {
		b = readBooks(t, a.services...)
		var listed []string
		listed, err = a.noteListings(t.Context(), deals)
		if err == nil || time.Now().After(giveUp) {
			err = errors.Join(err, auditAll(deals, b))
		}
		if err == nil && slices.Equal(listed, listedBefore) || time.Now().After(giveUp) {
			return b, err
		}
		listedBefore = listed
	}
}

// noteListings notes each deal's final status and its need for attention, and returns the IDs that are listed.
func (a auditor) noteListings(ctx context.Context, deals []*deal) (ids []string, _ error) {
	all, err := a.list(ctx, "")
	if err != nil {
		return nil, err
	}
	listed, err := a.list(ctx, needingAttention)
	if err != nil {
		return nil, err
	}
	finals, idsByName := map[string]outcome{}, map[string]string{}
	for _, r := range all {
		if r.Outcome != btp.Moved {
			finals[r.ID] = cmp.Or(outcome(r.Outcome), unfinished)
			idsByName[r.Name] = r.ID
		}
	}
	byIDOrName := map[string]*deal{}
	for _, d := range deals {
		d.attention = ""
		if d.route == overAPI {
			d.id = cmp.Or(d.id, idsByName[d.name]) // A problem need not name its transaction.
		}
		d.final = cmp.Or(finals[identifier.Locate(d.id)], noRecord)
		for _, key := range []string{identifier.Locate(d.id), identifier.Locate(d.innerID), d.name, d.innerName()} {
			byIDOrName[key] = d
		}
	}
	delete(byIDOrName, "")
	for _, r := range listed {
		ids = append(ids, r.ID)
		switch d := cmp.Or(byIDOrName[r.ID], byIDOrName[r.Name]); {
		case strings.Contains(r.Attention, "ended early"):
			err = errors.Join(err, r.retry(ctx), fmt.Errorf("%s needs attention: %s", r.ID, r.Attention))
		case d == nil:
			err = errors.Join(err, fmt.Errorf("%s belongs to no deal, and needs attention: %s", r.ID, r.Attention))
		default:
			d.attention = r.Attention
		}
	}
	slices.Sort(ids)
	return ids, err
}

// retry does as the list advises for a terminated workflow, so that its listing excuses nothing.
func (r row) retry(ctx context.Context) error {
	ctx, stop := context.WithTimeout(ctx, activityTimeout)
	defer stop()
	_, err := post(ctx, r.coordinator+"/api/transaction/retry?id="+url.QueryEscape(r.ID), "application/json", []byte("{}"))
	return err
}

// list uses the route that the first release has too.
func (a auditor) list(ctx context.Context, filter string) (rows []row, _ error) {
	for _, coordinator := range a.coordinators {
		for next, more := "", true; more; more = next != "" {
			text, err := get(ctx, coordinator+"/api/transactions?limit=500&page="+url.QueryEscape(next)+"&"+filter)
			if err != nil {
				return nil, err
			}
			var page struct {
				Rows []row
				Next string
			}
			if err := json.Unmarshal([]byte(text), &page); err != nil {
				return nil, err
			}
			for _, r := range page.Rows {
				r.coordinator = coordinator
				rows = append(rows, r)
			}
			next = page.Next
		}
	}
	return rows, nil
}
