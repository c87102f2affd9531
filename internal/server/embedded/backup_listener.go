package embedded

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"database/sql"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/temporal-btp/btp/internal/server/embedded/sqlitefile"
)

// A running server has its databases to itself, so Backup asks it to freeze their files. They talk in
// JSON on a loopback connection:
//
//	Backup: the secret from contactFile     server: freezes the files, and answers
//	Backup: copies them, and says so        server: thaws them, and answers
//
// The second answer proves that the files were frozen all along: a server that stops, and so writes to
// them, hangs up first. If Backup dies, the connection ends and the files thaw.
const (
	// contactFile is in the data folder, so only those who can read the databases can freeze them.
	contactFile = "backup-contact.json"
	// maxFreeze bounds how long a suspended backup can make the write-ahead logs grow.
	maxFreeze       = time.Hour
	secretTimeout   = 10 * time.Second
	maxRequestBytes = 1 << 10
	acceptPause     = 100 * time.Millisecond
)

type backupContact struct {
	Port   uint16 `json:"port"`
	Secret string `json:"secret"`
}

type backupAnswer struct {
	OK    bool   `json:"ok"`
	Error string `json:"error,omitempty"`
}

// backupListener freezes the databases for one backup at a time.
type backupListener struct {
	contactPath string
	secret      string
	dbs         []*sql.DB
	frozen      sync.Mutex
	stop        context.CancelFunc
	running     sync.WaitGroup
}

// listenForBackups returns a listener that must be closed before the databases are.
func listenForBackups(f *folder, dbs ...*sql.DB) (*backupListener, error) {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
	if err != nil {
		return nil, err
	}
	address, _ := listener.Addr().(*net.TCPAddr)
	b := &backupListener{contactPath: f.path(contactFile), secret: rand.Text(), dbs: dbs}
	contact, err := json.Marshal(backupContact{Port: address.AddrPort().Port(), Secret: b.secret})
	if err == nil {
		err = os.WriteFile(b.contactPath, contact, 0o600)
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	b.stop = func() {
		cancel()
		_ = listener.Close()
	}
	b.running.Go(func() { b.accept(ctx, listener) })
	return b, nil
}

func (b *backupListener) Close() error {
	b.stop()
	b.running.Wait()
	_ = os.Remove(b.contactPath) // A kill leaves it behind too, and that is harmless.
	return nil
}

func (b *backupListener) accept(ctx context.Context, listener net.Listener) {
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err == nil {
			b.running.Go(func() { b.serve(ctx, conn) })
		} else if ctx.Err() == nil {
			time.Sleep(acceptPause) // The process may be out of file descriptors for now.
		}
	}
}

func (b *backupListener) serve(ctx context.Context, conn net.Conn) {
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	requests := json.NewDecoder(io.LimitReader(conn, maxRequestBytes))
	answers := json.NewEncoder(conn)

	var secret string
	_ = conn.SetDeadline(time.Now().Add(secretTimeout))
	if requests.Decode(&secret) != nil || subtle.ConstantTimeCompare([]byte(secret), []byte(b.secret)) != 1 {
		return
	}
	_ = conn.SetDeadline(time.Now().Add(maxFreeze))
	err := b.whileFrozen(ctx, func() error {
		if err := answers.Encode(backupAnswer{OK: true}); err != nil {
			return err
		}
		return requests.Decode(new(string))
	})
	answer := backupAnswer{OK: err == nil}
	if err != nil {
		answer.Error = err.Error()
	}
	_ = answers.Encode(answer) // Backup fails by itself if this does not arrive.
}

func (b *backupListener) whileFrozen(ctx context.Context, awaitCopy func() error) error {
	if !b.frozen.TryLock() {
		return errors.New("another backup is under way")
	}
	defer b.frozen.Unlock()
	thaw, err := sqlitefile.Freeze(ctx, b.dbs...)
	if err != nil {
		return err
	}
	return errors.Join(awaitCopy(), thaw())
}
