package main

import (
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/cli/terminal"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestFindByKeyNameAndShortID(t *testing.T) {
	t.Parallel()
	command(t, "status", "--key", "facture 7/é").refuses(t, "has that key")
	tx := begin(t, "atom", "--key", "facture 7/é", "--name", "Société Générale")
	kit.Equal(t, "the ID", decoded[terminal.Tree](t, "status", "--key", "facture 7/é").ID, tx.ID)
	command(t, "status", tx.ID, "--key", "facture 7/é").refuses(t, "usage")
	kit.Eventually(t, "a search finds it", func() bool { return listed(t, tx.ID, "--search", "TÉ GÉN") })
	shown := command(t, "status", strings.TrimPrefix(tx.ID, "urn:btp:superior:")[:8], "--temporal-ui", "https://temporal.example/").exits(t, exitDone)
	holds(t, shown.stdout.String(), "https://temporal.example/namespaces/default/workflows/"+tx.ID)
}

func TestResolveNamesAnInferiorOfAnInnerNode(t *testing.T) {
	t.Parallel()
	tx := begin(t, "atom")
	enrol(t, tx, "bank")
	inner := begin(t, "atom", "--under", tx.ID, "--name", "agency")
	enrol(t, inner, "airline")
	away := enrol(t, inner, "hotel")
	command(t, "prepare", tx.ID).exits(t, exitDone)
	away.down.Store(true)
	kit.Eventually(t, "a delivery has failed", func() bool {
		return strings.Contains(command(t, "confirm", tx.ID, "--timeout", "500ms").exits(t, exitNotKnown).stdout.String(), "502")
	})

	shown := command(t, "resolve", tx.ID, "hotel", "--note", "closed down").exits(t, exitDone).stdout.String()
	holds(t, shown, "State      mixed", "resolve agency by "+localUser().Name)
	for _, id := range []string{tx.ID, inner.ID} {
		if tree := decoded[terminal.Tree](t, "status", id); tree.Outcome != btp.Mixed || tree.Attention != "" {
			t.Errorf("%s has the outcome %q and the attention %q", id, tree.Outcome, tree.Attention)
		}
	}
}
