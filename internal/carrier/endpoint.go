package carrier

import (
	"errors"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

var (
	defaultPorts = map[string]uint16{"http": 80, "https": 443}

	// Only ASCII: net/http maps other letters and digits to ASCII after we have looked.
	hostName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*\.?$`)
	// Some resolvers read 2130706433, 0x7f.1 and the like as IPv4 addresses.
	numericName = regexp.MustCompile(`(^|\.)([0-9]+|0x[0-9a-f]*)$`)
)

// endpoint is a host and port in the one spelling that is compared. It has a name or an ip.
type endpoint struct {
	name string
	ip   netip.Addr
	port uint16 // zero if none was given
}

func newEndpoint(host, port string) (e endpoint, err error) {
	if port != "" {
		n, err := strconv.ParseUint(port, 10, 16)
		if err != nil || n == 0 {
			return e, errors.New("the port is not a number from 1 to 65535")
		}
		e.port = uint16(n)
	}
	if ip, err := netip.ParseAddr(host); err == nil {
		e.ip = plain(ip)
		return e, nil
	}
	e.name = strings.ToLower(strings.TrimSuffix(host, "."))
	if !hostName.MatchString(host) || numericName.MatchString(e.name) {
		return e, errors.New("the host is neither an ASCII name nor an IP address in its usual form")
	}
	return e, nil
}

// parseEndpoint reads HOST or HOST:PORT.
func parseEndpoint(text string) (endpoint, error) {
	if host, port, err := net.SplitHostPort(text); err == nil && port != "" {
		return newEndpoint(host, port)
	}
	return newEndpoint(strings.TrimSuffix(strings.TrimPrefix(text, "["), "]"), "")
}

func plain(ip netip.Addr) netip.Addr { return ip.WithZone("").Unmap() }

func (e endpoint) String() string {
	if e.name == "" {
		return netip.AddrPortFrom(e.ip, e.port).String()
	}
	return Printable(e.name) + ":" + strconv.Itoa(int(e.port))
}

// rule is one entry of an allow list. It has a name, a suffix or a range.
type rule struct {
	name, suffix string
	ips          netip.Prefix
	port         uint16 // zero for any
}

func parseRule(entry string) (rule, error) {
	entry = strings.TrimSpace(entry)
	if strings.Contains(entry, "/") {
		ips, err := netip.ParsePrefix(entry)
		if err != nil {
			return rule{}, errors.New("it is not a host or a range")
		}
		if ips = ips.Masked(); ips.Addr().Is4In6() {
			ips = netip.PrefixFrom(ips.Addr().Unmap(), ips.Bits()-ipv4In6Bits)
		}
		return rule{ips: ips}, nil
	}
	rest, wild := strings.CutPrefix(entry, "*.")
	e, err := parseEndpoint(rest)
	switch {
	case err != nil:
		return rule{}, err
	case wild && e.name == "":
		return rule{}, errors.New("only a name can follow *")
	case wild:
		return rule{suffix: "." + e.name, port: e.port}, nil
	}
	return rule{name: e.name, ips: netip.PrefixFrom(e.ip, e.ip.BitLen()), port: e.port}, nil
}

func (e endpoint) matches(r rule) bool {
	if r.port != 0 && r.port != e.port {
		return false
	}
	if e.name == "" {
		return r.ips.Contains(e.ip)
	}
	return e.name == r.name || r.suffix != "" && strings.HasSuffix(e.name, r.suffix)
}

// namedBy tells whether r allows a reserved endpoint on purpose, and not as part of something wider.
func (e endpoint) namedBy(r rule) bool {
	return e.matches(r) && r.suffix == "" && (r.name != "" || reservedRange(r.ips) != "")
}
