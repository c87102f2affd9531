package btptest_test

import (
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btptest"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
)

func TestTheServerRunsATreeOverHTTP(t *testing.T) {
	server := btptest.NewServer()
	defer server.Close()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	c, err := client.NewHTTP(server.URL, client.HTTPOptions{})
	check(err)
	top, err := c.Begin(t.Context(), btpxml.Atom, client.BeginOptions{Deferred: true})
	check(err)
	inner, err := c.Begin(t.Context(), btpxml.Atom, client.BeginOptions{Under: new(top.Context())})
	check(err)
	r := &rig{inferiors: []*btptest.Inferior{server.Inferior(btptest.Script{}), server.Inferior(btptest.Script{Contradict: true})}}
	_, err = r.inferiors[0].Enrol(top.Bind(t.Context()))
	check(err)
	_, err = r.inferiors[1].Enrol(inner.Bind(t.Context()))
	check(err)

	wantError(t, top.Confirm(t.Context(), btp.All()), "mixed")
	_, err = r.inferiors[0].Enrol(inner.Bind(t.Context()))
	wantError(t, err, "another transaction")
	if got := r.inferiors[1].State(); got != btpxml.StateCancelled {
		t.Errorf("the Inferior that contradicts is %s", got)
	}
}
