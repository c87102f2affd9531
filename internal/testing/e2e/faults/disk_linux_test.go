package faults

import (
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

var noMount = flag.Bool("no-mount", false, "fill disks with a file-size limit, even where a tmpfs can be mounted")

const (
	diskMiB = 64
	// maxLateWrites is more than fit in the room that a database's files already have.
	maxLateWrites = 2000
)

// disk is a folder that can run out of space: a small tmpfs if we may mount one, or else an ordinary
// folder whose user is given a file-size limit of zero.
type disk struct {
	dir     string
	mounted bool
}

func newDisk(t *testing.T) disk {
	t.Helper()
	d := disk{dir: t.TempDir()}
	d.mounted = !*noMount && unix.Mount("tmpfs", d.dir, "tmpfs", 0, fmt.Sprintf("size=%dm", diskMiB)) == nil
	if d.mounted {
		t.Cleanup(func() { kit.Must(t, unix.Unmount(d.dir, unix.MNT_DETACH)) })
	}
	return d
}

func (d disk) fill(t *testing.T, user *rig.Process) (free func()) {
	t.Helper()
	if d.mounted {
		t.Log("the disk is a full tmpfs")
		ballast := filepath.Join(d.dir, "ballast")
		if err := os.WriteFile(ballast, make([]byte, diskMiB<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
			t.Fatalf("filling the disk: got %v, want ENOSPC", err)
		}
		return func() { kit.Must(t, os.Remove(ballast)) }
	}
	t.Log("a file-size limit stands in for a full disk")
	var usual unix.Rlimit
	kit.Must(t, unix.Prlimit(user.PID(), unix.RLIMIT_FSIZE, nil, &usual))
	kit.Must(t, unix.Prlimit(user.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	return func() { kit.Must(t, unix.Prlimit(user.PID(), unix.RLIMIT_FSIZE, &usual, nil)) }
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	t.Run("of a participant", participantsDiskIsFull)
	t.Run("of the coordinator", coordinatorsDiskIsFull)
}

func coordinatorsDiskIsFull(t *testing.T) {
	kit.NeedsTool(t, "half a minute to recover")
	t.Parallel()
	disk := newDisk(t)
	serve := startServe(t, disk.dir)
	m := application{serve.URL("/btp"), connect(t, serve.URL("/btp")), startShops(t)}
	askers := []*asker{startAsker(t, m, true), startAsker(t, m, false)}
	undecided, tx := m.prepared(t, "undecided")
	deals := append(m.hold(t, "held"), undecided)

	free := disk.fill(t, serve)
	var err error
	for n := 0; err == nil && n < maxLateWrites; n++ {
		_, err = send(t.Context(), m.url, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom})
	}
	want503(t, "BEGIN", err)
	m.release(t)
	_, err = send(t.Context(), m.url, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: undecided.id})
	want503(t, "CONFIRM_TRANSACTION", err)
	if b := readBooks(t, m.shops...); !b[undecided.items[0].Key].open() {
		t.Error("a shop was told an outcome that could not be stored")
	}

	free()
	m.decide(t, undecided, tx)
	m.awaitAndAudit(t, deals)
	for _, a := range askers {
		a.finish(t)
	}
}

func participantsDiskIsFull(t *testing.T) {
	t.Parallel()
	disk := newDisk(t)
	full := startShop(t, "baker", filepath.Join(disk.dir, "books.db"), true)
	serve := startServe(t, t.TempDir())
	m := application{serve.URL("/btp"), connect(t, serve.URL("/btp")), []*shop{full, startShop(t, "grocer", filepath.Join(t.TempDir(), "books.db"), true)}}
	decided, tx := m.prepared(t, "decided")

	free := disk.fill(t, full.Process)
	deals := append(orderUntilFull(t, m), decided)
	m.decide(t, decided, tx)
	_, err := send(t.Context(), full.URL("/btp"), btpxml.Message{Kind: btpxml.Confirm, InferiorID: decided.items[0].id})
	want503(t, "CONFIRM", err)
	replies, err := send(t.Context(), full.URL("/btp"), btpxml.Message{Kind: btpxml.RequestStatus, TargetID: decided.items[0].id})
	if err != nil {
		want503(t, "REQUEST_STATUS", err)
	} else if len(replies) != 1 || replies[0].State != btpxml.StatePrepared {
		t.Errorf("REQUEST_STATUS got %s, want prepared", replies)
	}

	free()
	after, tx := m.prepared(t, "after")
	m.decide(t, after, tx)
	m.awaitAndAudit(t, append(deals, after))
}

// orderUntilFull runs deals until the first shop cannot store an order. That atom has to cancel.
func orderUntilFull(t *testing.T, m application) (deals []*deal) {
	t.Helper()
	for n := range maxLateWrites {
		d := plainDeal(fmt.Sprint("late-", n))
		kit.Must(t, m.run(t.Context(), d))
		deals = append(deals, d)
		if d.items[0].id == "" {
			if failure := d.items[0].failure; d.told != cancelled || !strings.Contains(failure.Error(), "503") {
				t.Errorf("%s: the order got %v; want a 503, and a cancel", d, failure)
			}
			return deals
		}
	}
	t.Fatal("the shop goes on storing orders")
	return nil
}

func want503(t *testing.T, request string, err error) {
	t.Helper()
	if statusCode(err) != http.StatusServiceUnavailable {
		t.Errorf("on a full disk, %s got %v; want 503", request, err)
	}
}
