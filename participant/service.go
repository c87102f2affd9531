package participant

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/carrier"
)

// Service is one kind of work that takes part in transactions. It is the http.Handler for its
// Superiors' messages, and it recovers, repeats, expires and cleans up in the background until Close.
// It is safe for concurrent use, and any number of replicas may run on one database.
type Service[T any] struct {
	config    Config[T]
	addresses []btpxml.Address
	store     *store
	peers     *carrier.Peers
	http      *carrier.HTTP
	log       *troubleLog

	lifetime context.Context
	stop     context.CancelFunc
	sweepNow chan struct{}
	// running counts the background goroutines, which Close waits for.
	running sync.WaitGroup
	// slots bounds the background goroutines, and taskSlots those of them that run callbacks.
	slots     chan struct{}
	taskSlots chan struct{}
	// runningTasks holds the identifiers whose callbacks the background is running.
	runningTasks sync.Map
	// joining holds the identifiers that Join is working on. However slow, it has not died.
	joining sync.Map
}

// New creates the tables if need be, and takes up the work that an earlier process left. ctx bounds
// only this call. It refuses a Config.DB that takes no writes.
func New[T any](ctx context.Context, config Config[T]) (*Service[T], error) {
	if err := config.check(); err != nil {
		return nil, fmt.Errorf("participant: %w", err)
	}
	return start(ctx, config)
}

func start[T any](ctx context.Context, config Config[T]) (*Service[T], error) {
	peers, err := carrier.NewPeers(config.AllowSuperiors)
	if err != nil {
		return nil, fmt.Errorf("participant: Config.AllowSuperiors: %w", err)
	}
	s := &Service[T]{
		config:    config,
		addresses: []btpxml.Address{btpxml.HTTPAddress(config.URL)},
		peers:     peers,
		http:      carrier.NewHTTP(carrier.HTTPOptions{Peers: peers, Client: config.HTTPClient}),
		log:       &troubleLog{Logger: cmp.Or(config.Logger, slog.Default()).With("participant", config.Name)},
		sweepNow:  make(chan struct{}, 1),
		slots:     make(chan struct{}, maxBackground),
		taskSlots: make(chan struct{}, maxBackgroundTasks),
	}
	s.lifetime, s.stop = context.WithCancel(context.Background())
	s.store = &store{
		db: config.DB, service: config.Name, retention: cmp.Or(config.Retention, defaultRetention),
		isolation: config.Isolation, callbackTimeout: cmp.Or(config.CallbackTimeout, defaultCallbackTimeout),
		lifetime: s.lifetime, committed: s.committed, foundReadOnly: s.log.logReadOnly,
	}
	if err := s.store.open(ctx); err != nil {
		s.stop()
		return nil, fmt.Errorf("participant: opening the database: %w", err)
	}
	s.running.Go(s.runBackground)
	return s, nil
}

// Close stops the background work, and leaves the database open. What is unfinished stays in it, for a
// replica or the next start.
func (s *Service[T]) Close() {
	s.stop()
	s.running.Wait()
	s.http.Close()
}

func (s *Service[T]) committed(r *row) {
	s.log.logNewTrouble(r)
	if r.exists() && r.due.Valid && r.due.Int64 <= clock().UnixMilli() {
		select {
		case s.sweepNow <- struct{}{}:
		default:
		}
	}
}

// addressOf returns the address of a URL that peers are able to use.
func addressOf(url string) (btpxml.Address, error) {
	if len(url) > btpxml.MaxAddressBytes {
		return btpxml.Address{}, fmt.Errorf("the address is longer than the limit of %d bytes", btpxml.MaxAddressBytes)
	}
	a := btpxml.HTTPAddress(url)
	return a, (*carrier.Peers)(nil).Check(a)
}

// allowedAddresses returns those of a peer's alternative addresses that may be called. It fails if none may.
func (s *Service[T]) allowedAddresses(alternatives []btpxml.Address) (kept []btpxml.Address, err error) {
	for _, a := range alternatives {
		if err = s.peers.Check(a); err == nil {
			kept = append(kept, a)
		}
	}
	if len(kept) > 0 {
		return kept, nil
	}
	return nil, err
}
