package service

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strings"

	"github.com/temporal-btp/btp/internal/carrier"
)

// check refuses a set-up that is wrong or unsafe, before anything is opened.
func (o Options) check() error {
	host, _, err := net.SplitHostPort(o.Listen)
	switch {
	case err != nil:
		return fmt.Errorf("--listen %q is not HOST:PORT", o.Listen)
	case !isLoopback(host) && !o.Insecure && (o.TokenFile == "" || len(o.Worker.AllowPeers) == 0):
		return fmt.Errorf("%s can be reached from other machines: add --token-file and --allow-peer, or accept the risk with --insecure", o.Listen)
	case isWildcard(host) && o.Worker.URL == "":
		return fmt.Errorf("peers cannot send to %s: give them a URL with --advertise, such as https://btp.example/btp", o.Listen)
	}
	if _, err := carrier.NewPeers(o.Worker.AllowPeers); err != nil || o.Worker.URL == "" {
		return err
	}
	u, err := url.Parse(o.Worker.URL)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || isWildcard(u.Hostname()) || u.User != nil || u.Fragment != "" {
		return errors.New("--advertise must be an http or https URL that peers can reach, with no password, such as https://btp.example/btp")
	}
	return nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && ip.IsLoopback()
}

func isWildcard(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "" || err == nil && ip.Unmap().IsUnspecified()
}

// baseURL keeps the host as it was given, since a certificate may name it.
func (o Options) baseURL(bound net.Addr) string {
	host, _, _ := net.SplitHostPort(o.Listen)
	_, port, _ := net.SplitHostPort(bound.String())
	if isWildcard(host) {
		host = "localhost"
	}
	u := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port), Path: "/"}
	if o.TLS != nil {
		u.Scheme = "https"
	}
	return u.String()
}

// completeAdvertisedURL adds "btp" to a URL that names only a host or a folder.
func completeAdvertisedURL(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.Path != "" && !strings.HasSuffix(u.Path, "/") {
		return address
	}
	return u.JoinPath("btp").String()
}
