package carrier

import (
	"net/netip"
	"slices"
)

const (
	linkLocal   = "a link-local address"
	unspecified = "an unspecified address"
	multicast   = "a multicast or broadcast address"
	metadata    = "a cloud metadata service"

	// ipv4In6Bits is the length of the prefix before an IPv4 address that ends an IPv6 address.
	ipv4In6Bits = 96
)

var reservedRanges = map[netip.Prefix]string{
	netip.MustParsePrefix("169.254.0.0/16"):     linkLocal,
	netip.MustParsePrefix("fe80::/10"):          linkLocal,
	netip.MustParsePrefix("0.0.0.0/8"):          unspecified,
	netip.MustParsePrefix("::/128"):             unspecified,
	netip.MustParsePrefix("224.0.0.0/4"):        multicast,
	netip.MustParsePrefix("255.255.255.255/32"): multicast,
	netip.MustParsePrefix("ff00::/8"):           multicast,
	netip.MustParsePrefix("100.100.100.200/32"): metadata, // Alibaba
	netip.MustParsePrefix("168.63.129.16/32"):   metadata, // Azure
	netip.MustParsePrefix("192.0.0.192/32"):     metadata, // Oracle
	netip.MustParsePrefix("fd00:ec2::/32"):      metadata, // Amazon
	netip.MustParsePrefix("fd20:ce::254/128"):   metadata, // Google
}

var metadataNames = []string{"metadata.google.internal", "metadata.goog", "instance-data.ec2.internal"}

// nat64 is where a gateway offers the IPv4 internet to an IPv6 network.
var nat64 = netip.MustParsePrefix("64:ff9b::/96")

// reserved says what the endpoint is, if it is no place for a peer.
func (e endpoint) reserved() string {
	if slices.Contains(metadataNames, e.name) {
		return metadata
	}
	return reservedRange(netip.PrefixFrom(e.ip, e.ip.BitLen()))
}

// reservedRange says what the addresses are, if all of them are reserved.
func reservedRange(ips netip.Prefix) string {
	if within(ips, nat64) {
		bytes := ips.Addr().As16()
		ips = netip.PrefixFrom(netip.AddrFrom4([4]byte(bytes[ipv4In6Bits/8:])), ips.Bits()-ipv4In6Bits)
	}
	for reserved, what := range reservedRanges {
		if within(ips, reserved) {
			return what
		}
	}
	return ""
}

func within(inner, outer netip.Prefix) bool {
	return outer.Contains(inner.Addr()) && inner.Bits() >= outer.Bits()
}
