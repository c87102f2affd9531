package rig

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httputil"
	"sync/atomic"
	"time"
)

// These ports lie below those that the system hands out, so no connection takes one while the process
// that listens on it is down.
const (
	firstPort = 20_000
	portCount = 12_000
)

const (
	probeTimeout  = 5 * time.Second
	headerTimeout = 10 * time.Second
)

var (
	portOffset = rand.Uint32N(portCount)
	portsTried atomic.Uint32
	prober     = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: probeTimeout}
)

// FreeAddress returns a loopback host:port that is not in use, and that it has not returned before.
func FreeAddress() (string, error) {
	for tried := portsTried.Add(1); tried <= portCount; tried = portsTried.Add(1) {
		address := fmt.Sprintf("127.0.0.1:%d", firstPort+(portOffset+tried)%portCount)
		if listener, err := net.Listen("tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", fmt.Errorf("no loopback port from %d to %d is free", firstPort, firstPort+portCount-1)
}

func healthy(ctx context.Context, url string) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return false
	}
	response, err := prober.Do(request)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

// Balancer gives each request to the next process that takes a connection.
func Balancer(behind []*Process) *http.Server {
	var turn atomic.Uint32
	dial := func(ctx context.Context, network, _ string) (conn net.Conn, err error) {
		first := int(turn.Add(1) % uint32(len(behind)))
		for step := range behind {
			if conn, err = new(net.Dialer).DialContext(ctx, network, behind[(first+step)%len(behind)].Address); err == nil {
				break
			}
		}
		return conn, err
	}
	return &http.Server{ReadHeaderTimeout: headerTimeout, Handler: &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme = "http"
			r.Out.URL.Host = "coordinators"
		},
		Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, "no coordinator answered: "+err.Error(), http.StatusServiceUnavailable)
		},
	}}
}
