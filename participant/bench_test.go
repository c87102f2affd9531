package participant_test

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/participant"
)

// charging makes each step one INSERT with an argument.
func (d database) charging(c *config) {
	insert := `INSERT INTO books VALUES (0, $1, 'charge')`
	if d.dialect() == participant.MySQL {
		insert = `INSERT INTO books VALUES (0, ?, 'charge')`
	}
	c.Confirm = func(ctx context.Context, tx *sql.Tx, w *work) error {
		_, err := tx.ExecContext(ctx, insert, w.ID)
		return err
	}
	c.Prepare = func(ctx context.Context, tx *sql.Tx, w *work) (offer, error) { return offer{}, c.Confirm(ctx, tx, w) }
}

func benchOnEachDatabase(b *testing.B, bench func(context.Context, *testing.B, *shop)) {
	for name, create := range databases() {
		for _, sqlOnly := range []bool{true, false} {
			b.Run(fmt.Sprintf("%s/SQLOnly=%t", name, sqlOnly), func(b *testing.B) {
				ctx := propagation.With(b.Context(), newSuperior(b, btpxml.Cohesion).context(), loseReplies)
				d := create(b)
				bench(ctx, b, setup{d, sqlOnly}.shop(b, d.charging))
				b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "per-second")
			})
		}
	}
}

func joinMany(ctx context.Context, b *testing.B, s *shop, callers int) []btpxml.Message {
	confirms := make([]btpxml.Message, b.N)
	concurrently(callers, func(caller int) {
		for i := caller; i < b.N; i += callers {
			w, err := s.Join(ctx, order{})
			kit.ErrorIs(b, err, nil)
			confirms[i] = btpxml.Message{Kind: btpxml.Confirm, InferiorID: w.ID}
		}
	})
	return confirms
}

func BenchmarkJoin(b *testing.B) {
	for _, callers := range []int{1, 32} {
		b.Run(fmt.Sprint("callers=", callers), func(b *testing.B) {
			benchOnEachDatabase(b, func(ctx context.Context, b *testing.B, s *shop) {
				b.ResetTimer()
				joinMany(ctx, b, s, callers)
			})
		})
	}
}

func BenchmarkConfirm(b *testing.B) {
	benchOnEachDatabase(b, func(ctx context.Context, b *testing.B, s *shop) {
		confirms := joinMany(ctx, b, s, 32)
		b.ResetTimer()
		for envelope := range slices.Chunk(confirms, 250) {
			answers, err := send(s.url, envelope...)
			kit.Must(b, err)
			kit.Equal(b, "answers", len(answers), len(envelope))
		}
	})
}
