package faults

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestCluster(t *testing.T) {
	t.Parallel()
	kit.NeedsTool(t, "PostgreSQL")
	t.Run("outages in phase two", outagesInPhaseTwo)
	t.Run("a codec's outage in phase two", codecOutageInPhaseTwo)
	t.Run("access", clusterAccess)
}

func startCluster(t *testing.T, access rig.Access, coordinators int, settings ...string) (*rig.Cluster, application) {
	t.Helper()
	c, err := rig.StartCluster(t.Context(), built(t, cluster), t.TempDir(), access)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, c.Close()) })
	c.Temporal.KillAtCleanup(t)
	kit.Must(t, c.Serve(t.Context(), built(t, product), coordinators, settings...))
	for _, p := range c.Coordinators {
		p.KillAtCleanup(t)
	}
	return c, application{c.URL + "/btp", connect(t, c.URL+"/btp"), startShops(t)}
}

func outagesInPhaseTwo(t *testing.T) {
	t.Parallel()
	c, m := startCluster(t, rig.Access{}, 3)
	askers := []*asker{startAsker(t, m, true), startAsker(t, m, false)}
	await503 := func() {
		for _, a := range askers {
			awaitMore(t, &a.unavailable, "503")
		}
	}
	deals := anyServesAny(t, c, m)

	deals = append(deals, m.hold(t, "serve")...)
	for _, p := range c.Coordinators {
		p.Kill()
		awaitMore(t, &askers[0].answers, "answer from the other coordinators")
		kit.Must(t, p.Start(t.Context()))
	}
	t.Log("each coordinator was killed")

	deals = append(deals, m.hold(t, "temporal")...)
	c.Temporal.Kill()
	m.release(t)
	await503()
	kit.Must(t, c.Temporal.Start(t.Context()))
	t.Log("Temporal was killed")

	deals = append(deals, m.hold(t, "postgres")...)
	kit.Must(t, c.Postgres.Stop())
	m.release(t)
	await503()
	kit.Must(t, c.Postgres.Restart())
	t.Log("PostgreSQL was stopped")

	m.awaitAndAudit(t, deals)
	for _, a := range askers {
		a.finish(t)
	}
	kit.EventuallyNil(t, func() error {
		text, err := get(t.Context(), c.URL+"/api/transactions")
		return lists(text, err, deals)
	})
	kit.EventuallyNil(t, func() error {
		text, err := list(t, nil, "--temporal", c.TemporalAddress)
		return lists(text, err, deals)
	})
}

// anyServesAny begins a deal at each coordinator, confirms it at the next, and asks about it at them all.
func anyServesAny(t *testing.T, c *rig.Cluster, m application) (deals []*deal) {
	t.Helper()
	at := func(n int) application {
		url := c.Coordinators[n%len(c.Coordinators)].URL("/btp")
		return application{url, connect(t, url), m.shops}
	}
	for n := range c.Coordinators {
		d, _ := at(n).prepared(t, fmt.Sprint("relay-", n))
		d.reportHazard = true
		m.decide(t, d, at(n+1).client.Transaction(d.id))
		for other := range c.Coordinators {
			if status, err := at(other).client.Transaction(d.id).Status(t.Context()); err != nil || status.Outcome != btp.Confirmed {
				t.Errorf("%s, at %s: %+v, %v", d, c.Coordinators[other].Name, status, err)
			}
		}
		deals = append(deals, d)
	}
	return deals
}

// list runs "temporal-btp list --json" with settings in its environment.
func list(t *testing.T, settings []string, args ...string) (string, error) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), built(t, product), append([]string{"list", "--json"}, args...)...)
	cmd.Env = rig.Environment(settings...)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// lists checks that a listing names each deal once.
func lists(listing string, err error, deals []*deal) error {
	if err != nil {
		return fmt.Errorf("%w: %s", err, listing)
	}
	for _, d := range deals {
		if count := strings.Count(listing, d.name); count != 1 {
			return fmt.Errorf("%s is listed %d times:\n%s", d.name, count, listing)
		}
	}
	return nil
}
