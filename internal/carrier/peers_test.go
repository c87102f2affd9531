package carrier

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
)

// These tests only ask the policy. They dial nothing.

func peers(t *testing.T, allow ...string) *Peers {
	t.Helper()
	p, err := NewPeers(allow)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// wantError checks that err holds the text, or is nil if the text is empty.
func wantError(t *testing.T, about string, err error, text string) {
	t.Helper()
	if (err == nil) != (text == "") || err != nil && !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got error %v, want %q", about, err, text)
	}
}

func TestPeersByDefault(t *testing.T) {
	for url, want := range map[string]string{
		"http://127.0.0.1:8080/btp":           "",
		"HTTPS://Hotel.Example./btp?x=1":      "",
		"http://[::1]/":                       "",
		"http://10.1.2.3":                     "",
		"http://my_service":                   "",
		"http://169.254.169.254/":             "link-local",
		"http://[::ffff:169.254.1.1]/":        "link-local",
		"http://[::ffff:a9fe:101%25eth0]/":    "link-local",
		"http://[64:ff9b::a9fe:101]/":         "link-local",
		"http://[fe80::1%25eth0]/":            "link-local",
		"http://0.0.0.0:80/":                  "unspecified",
		"http://[::]/":                        "unspecified",
		"http://224.0.0.1/":                   "multicast",
		"http://[ff02::1]/":                   "multicast",
		"http://100.100.100.200/":             "metadata",
		"http://[fd00:ec2::254]/":             "metadata",
		"http://Metadata.Google.Internal./":   "metadata",
		"http://2852039166/":                  "usual form",
		"http://0xA9.0xFE.1.0x1/":             "usual form",
		"http://169.254.1.1./":                "usual form",
		"http://１６９.254.1.１/":                 "ASCII",
		"http://:80/":                         "host",
		"http://hotel.example:0/":             "port",
		"http://hotel.example:65536/":         "port",
		"http://user:hunter2@hotel.example/":  "password",
		"http://user:hunter2@hotel.example:x": "not an http",
		"file:///etc/passwd":                  "not an http",
		"hotel.example":                       "not an http",
		"":                                    "not an http",
	} {
		for _, p := range []*Peers{nil, peers(t)} {
			err := p.Check(btpxml.HTTPAddress(url))
			wantError(t, url, err, want)
			if err != nil && strings.Contains(err.Error(), "hunter2") {
				t.Errorf("the error holds the password: %v", err)
			}
		}
	}
	wantError(t, "binding", peers(t).Check(btpxml.Address{Binding: btpxml.BindingTemporal, Location: "http://a/"}), "binding")
}

func TestPeersAllowList(t *testing.T) {
	for _, c := range []struct{ allow, passes, fails string }{
		{"Hotel.example", "hotel.example hotel.example.:81", "a.hotel.example hotel.example.org 10.0.0.1"},
		{"hotel.example:80", "hotel.example hotel.example:80", "hotel.example:443"},
		{"*.example", "a.example a.b.example:9", "example badexample a.example.org"},
		{"*.example:81", "a.example:81", "a.example"},
		{"127.0.0.1:81", "127.0.0.1:81 [::ffff:127.0.0.1]:81", "127.0.0.1:82 127.0.0.2:81 localhost:81"},
		{"::1", "[::1]:81", "127.0.0.1"},
		{"[::1]", "[::1]", "[::2]"},
		{"[::1]:81", "[::1]:81", "[::1]"},
		{"10.9.9.9/8", "10.1.2.3:9", "11.0.0.1 hotel.example"},
		{"::ffff:10.0.0.0/104", "10.1.2.3", "11.0.0.1"},
		{"0.0.0.0/0", "10.1.2.3", "169.254.1.1 0.0.0.0"},
		{"*.internal", "db.internal", "metadata.google.internal"},
		{"169.254.7.0/24", "169.254.7.1", "169.254.8.1"},
		{"169.254.7.1:81", "169.254.7.1:81", "169.254.7.1"},
	} {
		p := peers(t, c.allow)
		for want, hosts := range map[string]string{"": c.passes, "not an allowed peer": c.fails} {
			for host := range strings.FieldsSeq(hosts) {
				wantError(t, c.allow+" and "+host, p.Check(btpxml.HTTPAddress("http://"+host+"/")), want)
			}
		}
	}
}

func TestPeersRefusesBadEntries(t *testing.T) {
	for _, entry := range []string{"", "*", "*.", "a.*.b", "*.10.0.0.1", "http://a", "10.0.0.0/33", "a:", "a:b", "a b"} {
		_, err := NewPeers([]string{entry})
		wantError(t, entry, err, "write HOST")
	}
}

func TestPeersChecksWhatANameResolvedTo(t *testing.T) {
	p := peers(t, "hotel.example", "169.254.7.1")
	for address, want := range map[string]string{
		"10.0.0.1:80":             "",
		"169.254.7.1:80":          "",
		"169.254.169.254:80":      "link-local",
		"[::ffff:169.254.1.1]:80": "link-local",
		"[fe80::1%eth0]:80":       "link-local",
		"0.0.0.0:80":              "unspecified",
	} {
		wantError(t, address, p.checkDial("tcp", address, nil), want)
	}
}

// Loopback stands in for a reserved range here, so that only the test's own server could be reached.
func TestHTTPChecksWhatANameResolvedTo(t *testing.T) {
	for _, loopback := range []string{"127.0.0.0/8", "::1/128"} {
		reservedRanges[netip.MustParsePrefix(loopback)] = "reserved for this test"
		defer delete(reservedRanges, netip.MustParsePrefix(loopback))
	}
	url := strings.Replace(serve(t, mustNotBeCalled(t)), "127.0.0.1", "localhost", 1)
	_, err := carry(t, HTTPOptions{Peers: peers(t, "localhost")}, url)
	wantError(t, url, err, "reserved for this test")
}
