package faults

import (
	"crypto/rand"
	"path/filepath"
	"slices"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// secret is in the names of a deal, its orders and so its Inferiors.
const secret = "secret-merger"

func clusterAccess(t *testing.T) {
	t.Parallel()
	t.Run("TLS and an API key", func(t *testing.T) {
		access := rig.Access{CertificateDir: t.TempDir(), APIKey: rand.Text()}
		trust := "TEMPORAL_TLS_SERVER_CA_CERT_PATH=" + filepath.Join(access.CertificateDir, "cert.pem")
		needs(t, access, []string{trust}, []string{"TEMPORAL_API_KEY=" + access.APIKey})
	})
	t.Run("mutual TLS", func(t *testing.T) {
		access := rig.Access{CertificateDir: t.TempDir(), MutualTLS: true}
		cert, key := filepath.Join(access.CertificateDir, "cert.pem"), filepath.Join(access.CertificateDir, "key.pem")
		needs(t, access, []string{"TEMPORAL_TLS_SERVER_CA_CERT_PATH=" + cert},
			[]string{"TEMPORAL_TLS_CLIENT_CERT_PATH=" + cert, "TEMPORAL_TLS_CLIENT_KEY_PATH=" + key})
	})
	t.Run("a codec", historyIsSealed)
}

// needs shows that serve and list work with all the groups of settings, and that each group is needed.
func needs(t *testing.T, access rig.Access, groups ...[]string) {
	t.Helper()
	c, m := startCluster(t, access, 1, slices.Concat(groups...)...)
	address := []string{"TEMPORAL_ADDRESS=" + c.TemporalAddress}
	confirmAndList(t, m, slices.Concat(address, slices.Concat(groups...)))
	for at, group := range groups {
		if text, err := list(t, slices.Concat(address, slices.Concat(groups[:at]...), slices.Concat(groups[at+1:]...))); err == nil {
			t.Errorf("list works without %s:\n%s", group, text)
		}
	}
}

func confirmAndList(t *testing.T, m application, settings []string) {
	t.Helper()
	d := plainDeal(secret)
	d.branch = d.kind
	d.items[0].below = true
	d.items[1].Enrol = true
	kit.Must(t, m.run(t.Context(), d))
	if d.told != confirmed {
		t.Fatalf("%s: want confirmed", d)
	}
	m.awaitAndAudit(t, []*deal{d})
	kit.EventuallyNil(t, func() error {
		text, err := list(t, settings)
		return lists(text, err, []*deal{d})
	})
}
