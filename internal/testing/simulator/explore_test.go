package simulator_test

import (
	"flag"
	"fmt"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/simulator"
)

var (
	long     = flag.Bool("long", false, "explore every interleaving, which takes half a minute")
	thorough = flag.Bool("thorough", false, "explore with both Inferiors misbehaving at once, which takes minutes")
)

func TestEveryInterleaving(t *testing.T) {
	if !*long && !*thorough {
		t.Skip("it runs with -long or -thorough")
	}
	a, b, both := []string{"a"}, []string{"b"}, []string{"a", "b"}
	settings := []simulator.Setting{
		{Type: btpxml.Atom, Misbehaving: a},
		{Type: btpxml.Cohesion, Listed: a, Misbehaving: a},
		{Type: btpxml.Cohesion, Listed: a, Misbehaving: b},
	}
	if *thorough {
		settings = []simulator.Setting{
			{Type: btpxml.Atom, Misbehaving: both},
			{Type: btpxml.Cohesion, Listed: a, Misbehaving: both},
			{Type: btpxml.Cohesion, Listed: both, Misbehaving: both},
			{Type: btpxml.Cohesion, Misbehaving: both},
		}
	}
	for _, setting := range settings {
		t.Run(fmt.Sprintf("%s,listed=%s,misbehaving=%s", setting.Type, setting.Listed, setting.Misbehaving), func(t *testing.T) {
			states, err := simulator.Explore(setting)
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%d states", states)
		})
	}
}
