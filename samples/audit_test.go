package samples_test

import (
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTheAuditFailsWhenTheBooksAreWrong(t *testing.T) {
	t.Parallel()
	s, outcome := tell(t, meet("Mon"), "A: Mon $0.00 cancelled", "A: Tue $0.00 confirmed", "B: Tue $0.00 confirmed")
	db := s.Database("A")
	_, err := db.Exec(`CREATE TABLE honest AS SELECT * FROM books`)
	kit.Must(t, err)
	for forgery, want := range map[string]string{
		`UPDATE books SET state = 'cancelled'`:                        "A has Tue at $0.00 cancelled, and not Tue at $0.00 confirmed",
		`UPDATE books SET state = 'confirmed'`:                        "A has Mon at $0.00 confirmed, which is no part of the outcome",
		`UPDATE books SET state = 'held' WHERE item = 'Mon'`:          "A has Mon at $0.00 held, which is no part of the outcome",
		`UPDATE books SET price = 10`:                                 "A has Tue at $0.01 confirmed, and not",
		`UPDATE books SET note = 'seat 1A'`:                           "A has Tue at $0.00 confirmed seat 1A, and not",
		`INSERT INTO books VALUES ('new', 'Tue', 0, 'confirmed', '')`: "A has Tue at $0.00 confirmed, which is no part of the outcome",
		`DELETE FROM books`:                                           "A has no entry for Tue",
	} {
		_, err := db.Exec(`DELETE FROM books; INSERT INTO books SELECT * FROM honest; ` + forgery)
		kit.Must(t, err)
		if err := s.Audit(t.Context(), outcome); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("after %s the audit says %v, want %q", forgery, err, want)
		}
	}
}
