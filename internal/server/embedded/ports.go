package embedded

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"go.temporal.io/server/common/primitives"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// ports holds each service's port open until the service is about to take it.
// Temporal opens its own listeners and treats a busy port as fatal, so finding
// out here is what turns one into an ordinary error.
type ports struct {
	addresses map[primitives.ServiceName]netip.AddrPort
	held      []*net.TCPListener
}

func reservePorts(listen string) (*ports, error) {
	frontend, err := parseListen(listen)
	if err != nil {
		return nil, err
	}
	p := &ports{addresses: map[primitives.ServiceName]netip.AddrPort{}}
	if err := p.reserve(primitives.FrontendService, frontend); err != nil {
		return nil, err
	}
	for _, service := range []primitives.ServiceName{primitives.HistoryService, primitives.MatchingService} {
		if err := p.reserve(service, netip.AddrPortFrom(loopback, 0)); err != nil {
			return nil, errors.Join(err, p.Close())
		}
	}
	return p, nil
}

func (p *ports) reserve(service primitives.ServiceName, address netip.AddrPort) error {
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(address))
	if err != nil {
		return fmt.Errorf("embedded Temporal server: %w", err)
	}
	p.held = append(p.held, listener)
	p.addresses[service], err = netip.ParseAddrPort(listener.Addr().String())
	return err
}

// Close frees the ports. It may be called more than once.
func (p *ports) Close() (err error) {
	for _, listener := range p.held {
		err = errors.Join(err, listener.Close())
	}
	p.held = nil
	return err
}

// parseListen accepts loopback addresses only, and resolves no names.
func parseListen(listen string) (netip.AddrPort, error) {
	if listen == "" {
		return netip.AddrPortFrom(loopback, 0), nil
	}
	host, portText, err := net.SplitHostPort(listen)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("embedded Temporal server: %q is not host:port", listen)
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("embedded Temporal server: %q has no port from 0 to 65535", listen)
	}
	if strings.EqualFold(host, "localhost") {
		host = loopback.String()
	}
	ip, err := netip.ParseAddr(host)
	if err != nil || !ip.IsLoopback() {
		return netip.AddrPort{}, fmt.Errorf(
			"the embedded Temporal server has no authentication, so it listens on loopback only: use 127.0.0.1:%d, not %q",
			port, listen)
	}
	return netip.AddrPortFrom(ip.Unmap(), uint16(port)), nil
}
