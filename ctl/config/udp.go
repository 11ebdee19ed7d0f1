package config

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"time"

	"atmswitch/hal"
)

// lookupTime bounds all the host name look-ups of one Load together.
const lookupTime = 10 * time.Second

func readUDP(outer record, port *Port) {
	read(outer.get("in_packing"), &port.InPacking, whole[uint8](1, hal.MaxFrameCells))
	for _, key := range framingKeys {
		if v := outer.get(key); v.given() && key != "in_packing" {
			v.errorf("%s is for pseudowires; a udp port sends one bare cell in each datagram", key)
		}
	}
	if r, ok := outer.get("udp").record("local", "remote"); ok {
		port.UDP = readAddresses(r)
	}
}

// readAddresses reads the keys local and remote.
func readAddresses(r record) (udp hal.UDP) {
	parse := r.loader.hosts.parseAddress
	read(r.need("local", "127.0.0.1:10001"), &udp.Local, parse)
	switch remote := r.need("remote", "127.0.0.1:10002"); {
	case !read(remote, &udp.Remote, parse):
	case udp.Remote.Addr().IsUnspecified():
		remote.errorf("remote %q names no host; write, for example, 127.0.0.1:%d", remote.text(), udp.Remote.Port())
	case udp.Remote == udp.Local:
		remote.errorf("remote %v is this port's own address; give the peer's", udp.Remote)
	}
	return udp
}

// resolver looks each host name up once.
type resolver struct {
	known    map[string]netip.Addr
	deadline time.Time
}

// parseAddress takes host:port, or a port alone for every local address.
func (r *resolver) parseAddress(text string) (netip.AddrPort, error) {
	host, portText := "", text
	if colon := strings.LastIndexByte(text, ':'); colon >= 0 {
		host, portText = strings.TrimSpace(text[:colon]), strings.TrimSpace(text[colon+1:])
	} else if strings.Trim(text, "0123456789") != "" {
		return netip.AddrPort{}, errors.New("has no port; write an address and a port, such as 127.0.0.1:10001")
	}
	port, err := whole[uint16](1, math.MaxUint16)(portText)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("has a port that %w", err)
	}
	address, isAddress := parseIP(strings.Trim(host, "[]"))
	switch {
	case host == "":
		address = netip.IPv4Unspecified()
	case isAddress:
	case !hostNameForm.MatchString(host):
		return netip.AddrPort{}, errors.New("is not an address and a port, such as 127.0.0.1:10001")
	default:
		if address, err = r.lookUp(strings.ToLower(host)); err != nil {
			return netip.AddrPort{}, err
		}
	}
	if !address.Is4() || address.IsMulticast() {
		return netip.AddrPort{}, errors.New("is not an IPv4 unicast address, which a udp port or a termination needs")
	}
	return netip.AddrPortFrom(address, port), nil
}

// lookUp takes the lowest address, so that a name server which rotates its
// answers does not change the port at each apply.
func (r *resolver) lookUp(host string) (netip.Addr, error) {
	if r.known == nil {
		r.known = map[string]netip.Addr{"localhost": netip.AddrFrom4([4]byte{127, 0, 0, 1})} // RFC 6761 6.3
		r.deadline = time.Now().Add(lookupTime)
	}
	if address, known := r.known[host]; known {
		return address, nil
	}
	ctx, cancel := context.WithDeadline(context.Background(), r.deadline)
	defer cancel()
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip4", host)
	if err != nil {
		return netip.Addr{}, fmt.Errorf("names a host whose IPv4 address was not found (%w); correct the name, or give the address", err)
	}
	r.known[host] = slices.MinFunc(addresses, netip.Addr.Compare).Unmap()
	return r.known[host], nil
}

var leadingZeros = regexp.MustCompile(`(^|\.)0+(\d)`)

// parseIP reads the numbers of an IPv4 address as decimal, like all others here.
func parseIP(text string) (netip.Addr, bool) {
	address, err := netip.ParseAddr(leadingZeros.ReplaceAllString(text, "$1$2"))
	return address.Unmap(), err == nil
}

// checkSockets makes sure that an arriving datagram belongs to one port or termination.
func (l *loader) checkSockets() {
	type socket struct {
		address netip.Addr
		owner   subject
		at      Position
	}
	sockets := map[uint16][]socket{}
	take := func(local netip.AddrPort, owner subject, at Position) {
		for _, taken := range sockets[local.Port()] {
			if taken.address == local.Addr() || taken.address.IsUnspecified() || local.Addr().IsUnspecified() {
				l.problems.Addf(at, "%slocal %v belongs to %s %q (%s); use another UDP port number",
					owner.prefix(), local, taken.owner.kind, taken.owner.name, taken.at.SeenFrom(at))
				return
			}
		}
		sockets[local.Port()] = append(sockets[local.Port()], socket{local.Addr(), owner, at})
	}
	for _, port := range l.config.Ports {
		if port.UDP.Local.IsValid() {
			take(port.UDP.Local, subject{"port", port.Name}, port.At)
		}
	}
	for i := range l.config.Bearers {
		if b := &l.config.Bearers[i]; b.Termination != nil {
			take(b.Termination.Local, b.subject(), b.Termination.At)
		}
	}
	l.takeMediaSockets(take)
}
