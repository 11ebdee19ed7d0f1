package sigtran

import (
	"net/netip"
	"testing"

	"atmswitch/internal/lab/stp"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

func TestSCTPThroughSTP(t *testing.T) {
	t.Run("that registers anyone", func(t *testing.T) {
		t.Parallel()
		s := stp.Start(t, stp.Options{})
		link := Link{Connect: []string{s.Address.String()}}
		throughSTP(t, s, link, link)
	})
	t.Run("that knows its ASPs", func(t *testing.T) {
		t.Parallel()
		one, two := freshSource(), freshSource()
		s := stp.Start(t, stp.Options{Servers: []stp.Server{
			{PointCode: 1, RoutingContext: 11, From: []netip.AddrPort{one}},
			{PointCode: 2, RoutingContext: 22, From: []netip.AddrPort{two}},
		}})
		explicit := linkTo(s, two)
		explicit.RoutingContext, explicit.TrafficMode = m3ua.Some[m3ua.RoutingContext](22), m3ua.Override
		explicit.NetworkIndicator = m3ua.Some(mtp.International)
		throughSTP(t, s, linkTo(s, one), explicit)
	})
}

func freshSource() netip.AddrPort { return netip.MustParseAddrPort(freshAddress()[0]) }

func linkTo(s *stp.STP, from netip.AddrPort) Link {
	return Link{Connect: []string{s.Address.String()}, Local: []string{from.String()}}
}

// meet waits until a and b reach each other, and drops the indications that came on the way: osmo-stp answers an
// audit from its route table, whether or not the destination is active.
func meet(a, b *node) {
	a.t.Helper()
	for _, n := range []*node{a, b} {
		n.awaitReach("l", 1)
	}
	for _, n := range []*node{a, b} {
		n.unread = n.Receive()[:0]
	}
	converse(a, b)
}

func throughSTP(t *testing.T, s *stp.STP, one, two Link) {
	a, b := newNode(t, 1).add("l", one, 2), newNode(t, 2).add("l", two, 1)
	meet(a, b)

	b.Close()
	a.expect("pause 2")
	if got := a.status("l"); got.State != Active || got.Faults != 0 {
		t.Fatalf("DUNA should pause the destination and leave the link: %+v", got)
	}
	b = newNode(t, 2).add("l", two, 1)
	a.expect("resume 2")
	b.expect("resume 1")
	converse(a, b)

	s.Kill()
	a.expect("pause 2")
	b.expect("pause 1")
	s.Restart()
	meet(a, b)
}

func TestSCTPStandbyAtSTP(t *testing.T) {
	t.Parallel()
	first, second, other := freshSource(), freshSource(), freshSource()
	s := stp.Start(t, stp.Options{Servers: []stp.Server{
		{PointCode: 1, RoutingContext: 11, From: []netip.AddrPort{first, second}},
		{PointCode: 2, RoutingContext: 22, From: []netip.AddrPort{other}},
	}})
	a, b := newNode(t, 1).add("l", linkTo(s, first), 2), newNode(t, 2).add("l", linkTo(s, other), 1)
	meet(a, b)

	overriding := linkTo(s, second)
	overriding.TrafficMode = m3ua.Override
	usurper := newNode(t, 1).add("l", overriding, 2)
	a.expect("pause 2")
	meet(usurper, b)
	usurper.Close()
	meet(a, b)
}
