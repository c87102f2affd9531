package carrier

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"syscall"

	"github.com/temporal-btp/btp/btpxml"
)

// Peers says which addresses messages may be sent to. A nil *Peers is the same as NewPeers(nil).
type Peers struct {
	rules []rule
}

// NewPeers allows the peers that match an entry: HOST, HOST:PORT, *.SUFFIX, *.SUFFIX:PORT or a CIDR
// range. With no entries it allows all. A name matches only names, and an IP address or range only
// URLs that are written with an IP address.
//
// Link-local, unspecified, multicast and cloud metadata addresses are refused, also when an allowed
// name resolves to one, unless an entry names that address or a range of only such addresses.
func NewPeers(allow []string) (*Peers, error) {
	p := &Peers{}
	for _, entry := range allow {
		r, err := parseRule(entry)
		if err != nil {
			return nil, fmt.Errorf("allowed peer %q: %w; write HOST, HOST:PORT, *.SUFFIX or a CIDR range",
				Printable(entry), err)
		}
		p.rules = append(p.rules, r)
	}
	return p, nil
}

// Check says why an address that came from outside may not be used. It looks up no names.
func (p *Peers) Check(a btpxml.Address) error {
	_, _, err := p.locate(a)
	return err
}

// locate is Check, and returns what it parsed.
func (p *Peers) locate(a btpxml.Address) (*url.URL, endpoint, error) {
	if a.Binding != btpxml.BindingHTTP {
		return nil, endpoint{}, refuseBinding(a)
	}
	// These errors quote none of the URL, which may hold a password.
	u, err := url.Parse(a.Location)
	if err != nil || defaultPorts[u.Scheme] == 0 || u.Host == "" {
		return nil, endpoint{}, errors.New("the address is not an http or https URL")
	}
	if u.User != nil {
		return nil, endpoint{}, errors.New("the address may not hold a user name or password")
	}
	e, err := newEndpoint(u.Hostname(), u.Port())
	if err != nil {
		return nil, endpoint{}, fmt.Errorf("the address is not valid: %w", err)
	}
	if e.port == 0 {
		e.port = defaultPorts[u.Scheme]
	}
	if err := p.checkReserved(e); err != nil {
		return nil, endpoint{}, err
	}
	if p != nil && len(p.rules) > 0 && !slices.ContainsFunc(p.rules, e.matches) {
		return nil, endpoint{}, fmt.Errorf("%s is not an allowed peer", e)
	}
	return u, e, nil
}

// checkDial is a net.Dialer's Control: it sees each IP address that a name resolved to, before any
// packet is sent there. The name itself has passed Check.
func (p *Peers) checkDial(_, address string, _ syscall.RawConn) error {
	to, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	return p.checkReserved(endpoint{ip: plain(to.Addr()), port: to.Port()})
}

func (p *Peers) checkReserved(e endpoint) error {
	what := e.reserved()
	if what == "" || p != nil && slices.ContainsFunc(p.rules, e.namedBy) {
		return nil
	}
	return fmt.Errorf("%s is not an allowed peer: it is %s", e, what)
}

// dropForbidden takes out of a response the addresses that it asks us to send to and that Check refuses. It
// fails if a message is left with none of those it needs.
func (p *Peers) dropForbidden(answers []btpxml.Message) error {
	for i := range answers {
		m := &answers[i]
		for _, optional := range []**btpxml.Address{&m.SenderAddress, &m.ReplyAddress} {
			if *optional != nil && p.Check(**optional) != nil {
				*optional = nil
			}
		}
		err := cmp.Or(p.keepAllowed(&m.NewAddresses), p.dropForbidden(m.Related))
		if m.Kind == btpxml.Enrol {
			err = cmp.Or(err, p.keepAllowed(&m.InferiorAddresses))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", m.Kind.Name(), err)
		}
	}
	return nil
}

func (p *Peers) keepAllowed(alternatives *[]btpxml.Address) error {
	var refusal error
	*alternatives = slices.DeleteFunc(*alternatives, func(a btpxml.Address) bool {
		refusal = p.Check(a)
		return refusal != nil
	})
	if len(*alternatives) > 0 {
		return nil
	}
	return refusal
}
