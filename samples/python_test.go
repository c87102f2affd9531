package samples_test

import (
	"bufio"
	"bytes"
	"context"
	"database/sql"
	"encoding/base64"
	"errors"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/client"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/samples/stage"
)

// boxOffice is the Python participant's process.
type boxOffice struct {
	t             *testing.T
	database, url string
	process       *exec.Cmd
}

func (b *boxOffice) start(port string) {
	b.process = exec.Command("python3", "-B", "python/box_office.py",
		"--port", port, "--db", b.database, "--coordinator", coordinator.URL, "--remind", "0.2")
	out, err := b.process.StdoutPipe()
	kit.Must(b.t, err)
	kit.Must(b.t, b.process.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	kit.Must(b.t, err)
	b.url = strings.TrimSpace(line)
}

func (b *boxOffice) kill() {
	_ = b.process.Process.Kill()
	_ = b.process.Wait()
}

func (b *boxOffice) post(ctx context.Context, path string, body []byte, header http.Header) (int, []byte) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, b.url+path, bytes.NewReader(body))
	kit.Must(b.t, err)
	request.Header = header
	response, err := (&http.Client{Transport: client.StrictTransport(nil)}).Do(request)
	kit.Must(b.t, err)
	answer, err := io.ReadAll(response.Body)
	kit.Must(b.t, errors.Join(err, response.Body.Close()))
	return response.StatusCode, answer
}

func (b *boxOffice) reserve(tx *client.Transaction, seat string, want int) {
	b.t.Helper()
	if status, body := b.post(tx.Bind(b.t.Context()), "/seats/"+seat, nil, http.Header{}); status != want {
		b.t.Fatalf("seat %s: got %d, want %d: %s", seat, status, want, body)
	}
}

// states returns those of a seat's rows, oldest first.
func (b *boxOffice) states(seat string) (states string) {
	db, err := sql.Open("sqlite", b.database+"?_pragma=busy_timeout(10000)")
	kit.Must(b.t, err)
	err = db.QueryRow(`SELECT group_concat(state, ' ' ORDER BY rowid) FROM work WHERE seat = $1`, seat).Scan(&states)
	kit.Must(b.t, errors.Join(err, db.Close()))
	return states
}

func (b *boxOffice) wantStates(seat, want string) {
	b.t.Helper()
	if got := b.states(seat); got != want {
		b.t.Errorf("seat %s is %q, want %q", seat, got, want)
	}
}

func (b *boxOffice) begin() *client.Transaction {
	tx, err := client.New(coordinator.Client, client.Options{}).Begin(b.t.Context(), btpxml.Atom, client.BeginOptions{})
	kit.Must(b.t, err)
	return tx
}

func TestPythonParticipant(t *testing.T) {
	kit.NeedsTool(t, "python3")
	t.Parallel()
	for name, scene := range map[string]func(*testing.T, *boxOffice){
		"a kill between the phases": survivesAKill, "rivals": refusesATakenSeat, "a lost reply": freesASeatThatNobodyKnowsOf,
	} {
		t.Run(name, func(t *testing.T) {
			b := &boxOffice{t: t, database: filepath.Join(t.TempDir(), "seats.db")}
			b.start("0")
			defer b.kill()
			scene(t, b)
		})
	}
}

func survivesAKill(t *testing.T, b *boxOffice) {
	tx := b.begin()
	b.reserve(tx, "1A", http.StatusOK)
	b.reserve(tx, "1A", http.StatusOK)
	b.kill()
	kit.Must(t, tx.Decide(t.Context(), btp.All()))
	b.wantStates("1A", "prepared")
	b.start(b.url[strings.LastIndexByte(b.url, ':')+1:])
	kit.Must(t, tx.Confirm(t.Context(), btp.All()))

	status, err := tx.Status(t.Context())
	kit.Must(t, err)
	id := status.Inferiors[0].ID
	repeats, err := btpxml.Marshal(
		btpxml.Message{Kind: btpxml.Confirm, InferiorID: id}, btpxml.Message{Kind: btpxml.Prepare, InferiorID: id},
		btpxml.Message{Kind: btpxml.Cancel, InferiorID: id}, btpxml.Message{Kind: btpxml.Cancel, InferiorID: "urn:nobody"},
		btpxml.Message{Kind: btpxml.Confirm, InferiorID: id, Qualifiers: btpxml.Qualifiers{btpxml.NewQualifier("urn:x", "odd", "").Required()}},
	)
	kit.Must(t, err)
	_, body := b.post(t.Context(), "/btp", repeats, http.Header{"Content-Type": {"text/xml"}})
	answers, err := btpxml.Unmarshal(body, "")
	kit.Must(t, err)
	const want = "CONFIRMED & CONFIRMED & CONFIRMED & INFERIOR_STATE/unknown & FAULT/unsupported-qualifier"
	if got := btpxml.Group(answers...).String(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	b.wantStates("1A", "confirmed")
}

func refusesATakenSeat(t *testing.T, b *boxOffice) {
	first, second, third := b.begin(), b.begin(), b.begin()
	b.reserve(first, "2B", http.StatusOK)
	b.reserve(second, "2B", http.StatusConflict)
	if err := second.Confirm(t.Context(), btp.All()); !errors.Is(err, btp.ErrCancelled) {
		t.Errorf("the second atom: got %v, want it cancelled", err)
	}
	kit.Must(t, first.Cancel(t.Context()))
	b.reserve(third, "2B", http.StatusOK)
	kit.Must(t, third.Confirm(t.Context(), btp.All()))
	b.wantStates("2B", "cancelled cancelled confirmed")
}

func freesASeatThatNobodyKnowsOf(t *testing.T, b *boxOffice) {
	tx := b.begin()
	btpContext, err := btpxml.MarshalMessage(tx.Context())
	kit.Must(t, err)
	b.post(t.Context(), "/seats/3C", nil, http.Header{"Btp-Context": {base64.StdEncoding.EncodeToString(btpContext)}})
	b.wantStates("3C", "prepared")
	kit.Must(t, tx.Confirm(t.Context(), btp.All()))
	for b.states("3C") == "prepared" {
		time.Sleep(stage.Poll)
	}
	b.wantStates("3C", "cancelled")
}
