package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/view"
)

// FindByKey returns the superior-identifier of the Decider that a business key has begun, or ErrNotFound.
// It writes nothing.
func (g *Gateway) FindByKey(ctx context.Context, key string) (string, error) {
	salt, err := g.existingSalt(ctx)
	if err != nil {
		return "", err
	}
	transactionID, err := g.transactionIDOfKey(ctx, salt, "", key)
	if err != nil {
		return "", err
	}
	at, err := g.locate(ctx, identifier.Locate(transactionID))
	return at.Node, err
}

// existingSalt gives ErrNotFound for a task queue on which nothing has begun.
func (g *Gateway) existingSalt(ctx context.Context) (string, error) {
	at, err := g.describe(ctx, g.saltID(), payload.SaltWorkflow)
	if err != nil {
		return "", err
	}
	if last := g.store.get(); last.runID == at.RunID {
		return last.salt, nil
	}
	return g.readSalt(ctx, at)
}

// IndexTakes tells whether Temporal's index of workflows understands a condition.
func (g *Gateway) IndexTakes(ctx context.Context, condition string) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	// No workflow has this ID, so the answer takes no scan.
	_, err := g.client.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: "WorkflowId = 'btp-probe' AND " + condition})
	switch {
	case err == nil:
		return true, nil
	case is[*serviceerror.InvalidArgument](err):
		return false, nil
	default:
		return false, fmt.Errorf("reading Temporal's index: %w", err)
	}
}

// HasSearchAttribute tells whether the namespace has view.SearchAttribute. New nodes get it if so.
func (g *Gateway) HasSearchAttribute(ctx context.Context) (bool, error) {
	has, err := g.IndexTakes(ctx, view.SearchAttribute+" = '"+view.AnyText+"'")
	if err == nil {
		g.hasSearchAttribute.Store(has)
	}
	return has, err
}

// startListed starts a node's workflow with its row in lists.
func (g *Gateway) startListed(ctx context.Context, options client.StartWorkflowOptions, summary payload.Summary, start payload.Start) (client.WorkflowRun, error) {
	options.Memo = summary.Memo()
	if g.hasSearchAttribute.Load() {
		indexed := options
		key := temporal.NewSearchAttributeKeyKeywordList(view.SearchAttribute)
		indexed.TypedSearchAttributes = temporal.NewSearchAttributes(key.ValueSet(view.SearchKeywords(summary)))
		run, err := g.client.ExecuteWorkflow(ctx, indexed, payload.NodeWorkflow, payload.Pack(start))
		if !is[*serviceerror.InvalidArgument](err) {
			return run, err
		}
		g.hasSearchAttribute.Store(false) // it has been removed, or has another type
	}
	return g.client.ExecuteWorkflow(ctx, options, payload.NodeWorkflow, payload.Pack(start))
}

// WorkflowURL returns the page of a node's workflow in Temporal's web UI, or "" without Options.TemporalUI.
func (g *Gateway) WorkflowURL(ctx context.Context, id string) string {
	if g.options.TemporalUI == "" {
		return ""
	}
	base := strings.TrimRight(g.options.TemporalUI, "/")
	return base + "/namespaces/" + url.PathEscape(g.namespaceName(ctx)) + "/workflows/" + url.PathEscape(id)
}

// CheckTemporalUI refuses a value for Options.TemporalUI that no link can be made from.
func CheckTemporalUI(base string) error {
	u, err := url.Parse(base)
	if base != "" && (err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || strings.ContainsAny(base, "?#")) {
		return errors.New("the URL of Temporal's web UI must be http or https, with a host and no password, query or fragment")
	}
	return nil
}
