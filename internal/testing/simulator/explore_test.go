package simulator_test

import (
	"flag"
	"fmt"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/simulator"
)

var thorough = flag.Bool("thorough", false, "explore with both Inferiors wayward at once, which takes minutes")

func TestEveryInterleaving(t *testing.T) {
	a, b, both := []string{"a"}, []string{"b"}, []string{"a", "b"}
	settings := []simulator.Setting{
		{Type: btpxml.Atom, Wayward: a},
		{Type: btpxml.Cohesion, Listed: a, Wayward: a},
		{Type: btpxml.Cohesion, Listed: a, Wayward: b},
	}
	if *thorough {
		settings = []simulator.Setting{
			{Type: btpxml.Atom, Wayward: both},
			{Type: btpxml.Cohesion, Listed: a, Wayward: both},
			{Type: btpxml.Cohesion, Listed: both, Wayward: both},
			{Type: btpxml.Cohesion, Wayward: both},
		}
	}
	for _, setting := range settings {
		t.Run(fmt.Sprintf("%s,listed=%s,wayward=%s", setting.Type, setting.Listed, setting.Wayward), func(t *testing.T) {
			states, err := simulator.Explore(setting)
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%d states", states)
		})
	}
}
