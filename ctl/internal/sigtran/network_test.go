package sigtran

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/lab/stp"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

func TestTCP(t *testing.T) { behaviours(t, TCP) }

func TestSCTP(t *testing.T) {
	stp.RequireSCTP(t)
	behaviours(t, SCTP)
}

func behaviours(t *testing.T, transport Transport) {
	for name, test := range map[string]func(*testing.T, Transport){
		"handshake":                     testHandshake,
		"order within an SLS":           testOrder,
		"longest message":               testLongest,
		"reconnection":                  testReconnection,
		"ASP that listens":              testListeningASP,
		"failover":                      testFailover,
		"queued messages change over":   testChangeover,
		"apply by difference":           testApply,
		"configured peers only":         testAllow,
		"silent peer":                   testSilentPeer,
		"close after the peer vanished": testCloseWithoutPeer,
		"close sends what is queued":    testCloseFlushes,
		"congestion":                    testCongestion,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, transport)
		})
	}
}

func testHandshake(t *testing.T, transport Transport) {
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: transport, Listen: address, Heartbeat: NoHeartbeat}, 1)
	if err := b.Send(mtp.Transfer{DPC: 1}); !errors.Is(err, ErrUnreachable) || len(b.Receive()) > 0 {
		t.Fatalf("a destination is reachable before its link is up: %v", err)
	}
	var trace []string
	b.SetTap(func(m Traced) {
		decoded, _ := m3ua.Decode(m.Octets)
		trace = append(trace, fmt.Sprint(map[bool]string{true: "> ", false: "< "}[m.Sent], decoded.Type, " ", min(m.Stream, 1)))
		if m.Local.String() != address[0] {
			t.Errorf("traced at %v, want %v", m.Local, address[0])
		}
	})
	a := newNode(t, 1).add("l", Link{Transport: transport, Connect: address, Heartbeat: NoHeartbeat}, 2)
	a.expect("resume 2")
	b.expect("resume 1")
	converse(a, b)
	if sent, received := a.status("l").Sent, b.status("l").Received; sent != received || sent != (Traffic{4, 1, 8 + 8 + 16 + 28}) {
		t.Errorf("sent %+v, received %+v", sent, received)
	}
	a.Close()
	b.expect("pause 1")
	b.SetTap(nil)
	want := []string{
		"< ASPUP 0", "> ASPUP_ACK 0", "> NTFY 0", "< ASPAC 0", "> ASPAC_ACK 0", "> NTFY 0", "< DAUD 0", "> DAVA 0",
		"< DATA 1", "> DATA 1", "< ASPDN 0", "> ASPDN_ACK 0",
	}
	if !slices.Equal(trace, want) {
		t.Errorf("got  %q\nwant %q", trace, want)
	}
}

func testOrder(t *testing.T, transport Transport) {
	const count = 3 * inboxEvents
	a, b := pair(t, transport)
	for i := range count {
		a.send(2, uint8(i%16), fmt.Sprint(i/16))
	}
	var next [16]int
	for range count {
		got := b.next().Transfer
		if string(got.Data) != fmt.Sprint(next[got.SLS]) || got.SI != mtp.BISUP {
			t.Fatalf("got %+v, want number %d", got, next[got.SLS])
		}
		next[got.SLS]++
	}
}

func TestAFloodLeavesOtherLinksTheirShare(t *testing.T) {
	flooder, b := pair(t, TCP)
	address := freshAddress()
	b.add("quiet", Link{Transport: TCP, Listen: address}, 3)
	quiet := newNode(t, 3).add("l", Link{Transport: TCP, Connect: address}, 2)
	quiet.expect("resume 2")
	b.expect("resume 3")
	for _, from := range []struct {
		*node
		link string
		room uint64
	}{{flooder, "l", inboxEvents}, {quiet, "quiet", inboxEvents / linkShare}} {
		b.mu.Lock()
		a := b.links[from.link].association
		b.mu.Unlock()
		for range 2 * inboxEvents {
			from.send(2, 0, "x")
		}
		eventually(t, "the reading to stop", func() bool {
			b.mu.Lock()
			defer b.mu.Unlock()
			return a.stalled
		})
		// The link's own messages count towards its share.
		if got := b.status(from.link).Received.Data; got > from.room || got < from.room-16 {
			t.Errorf("link %s brought %d messages, want %d", from.link, got, from.room)
		}
	}
}

func testLongest(t *testing.T, transport Transport) {
	a, b := pair(t, transport)
	long := strings.Repeat("x", m3ua.MaxUserData)
	for range 10 {
		a.send(2, 0, long)
	}
	b.expect(slices.Repeat([]string{long + " from 1"}, 10)...)
	if err := a.Send(mtp.Transfer{DPC: 2, Data: []byte(long + "x")}); !errors.Is(err, ErrTooLong) {
		t.Errorf("got %v, want %v", err, ErrTooLong)
	}
}

func testReconnection(t *testing.T, transport Transport) {
	address := freshAddress()
	a := newNode(t, 1).add("l", Link{Transport: transport, Connect: address, Local: []string{freshHost() + ":2906"}}, 2)
	a.awaitFault("l", "connection refused")
	for range 2 {
		b := newNode(t, 2).add("l", Link{Transport: transport, Listen: address}, 1)
		a.expect("resume 2")
		b.expect("resume 1")
		converse(a, b)
		b.Close()
		a.expect("pause 2")
	}
}

func testListeningASP(t *testing.T, transport Transport) {
	address := freshAddress()
	newNode(t, 2).add("l", Link{Transport: transport, Listen: address, Role: ASP, ASPIdentifier: m3ua.Some[uint32](9)}, 1)
	if up := dialPuppet(t, Link{Transport: transport, Connect: address}).hear(m3ua.ASPUp); up.ASPIdentifier.Value != 9 {
		t.Errorf("got %v", &up)
	}
}

func testFailover(t *testing.T, transport Transport) {
	a, b := pair(t, transport)
	address := freshAddress()
	b.add("m", Link{Transport: transport, Listen: address}, 1)
	a.add("m", Link{Transport: transport, Connect: address, Role: IPSP}, 2).awaitReach("m", 1)
	sendOnEverySLS := func(wantOnL, wantOnM uint64) {
		t.Helper()
		for sls := range uint8(16) {
			a.send(2, sls, "x")
			b.expect("x from 1")
		}
		if l, m := a.status("l").Sent.Data, a.status("m").Sent.Data; l != wantOnL || m != wantOnM {
			t.Fatalf("the links have carried %d and %d, want %d and %d", l, m, wantOnL, wantOnM)
		}
	}
	sendOnEverySLS(8, 8)

	delete(b.config.Links, "l")
	b.config.Destinations[1] = nil
	b.add("m", b.config.Links["m"], 1)
	a.awaitReach("l", 0)
	sendOnEverySLS(8, 24)
	converse(a, b)
}

// fill sends to a destination that is not reading until the queue is full, and returns how many messages it took.
func (n *node) fill(to mtp.PointCode) (count int) {
	n.t.Helper()
	for padding := make([]byte, 8000); ; count++ {
		err := n.Send(mtp.Transfer{DPC: to, Data: append(fmt.Appendf(nil, "%d ", count), padding...)})
		if errors.Is(err, ErrQueueFull) {
			return count
		}
		if err != nil || count > 1e5 {
			n.t.Fatalf("after %d messages: %v", count, err)
		}
	}
}

func testChangeover(t *testing.T, transport Transport) {
	first, second := freshAddress(), freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: transport, Listen: first, Heartbeat: NoHeartbeat}, 1)
	b.add("m", Link{Transport: transport, Listen: second}, 1)
	deaf := dialPuppet(t, Link{Transport: transport, Connect: first}).activate()
	a := newNode(t, 1).add("m", Link{Transport: transport, Connect: second}, 2)
	a.expect("resume 2")

	// Holding the lock keeps the writer from taking the messages before the link fails.
	b.mu.Lock()
	for _, text := range []string{"one", "two"} {
		if err := b.route(mtp.Transfer{DPC: 1, Data: []byte(text)}); err != nil {
			t.Error(err)
		}
	}
	b.links["l"].association.machine.Receive(time.Now(), (&m3ua.Message{Type: m3ua.ASPInactive}).Append(nil), true)
	b.mu.Unlock()
	a.expect("one from 2", "two from 2")
	deaf.hear(m3ua.ASPInactiveAck)
}

func testApply(t *testing.T, transport Transport) {
	a, b := pair(t, transport)
	untouched := func() {
		t.Helper()
		converse(a, b)
		if s := a.status("l"); s.Activations != 1 {
			t.Fatalf("the link was disturbed: %+v", s)
		}
	}
	b.add("other", Link{Transport: transport, Listen: freshAddress()}, 3)
	a.add("l", a.config.Links["l"], 4)
	untouched()

	taken := newNode(t, 9).add("l", Link{Transport: transport, Listen: freshAddress()}).config.Links["l"]
	err := b.Apply(Config{PointCode: 2, Links: map[string]Link{"l": taken}})
	if err == nil || !strings.Contains(err.Error(), `link "l": listen`) || len(b.Links()) != 2 {
		t.Fatalf("got %v with links %+v", err, b.Links())
	}
	untouched()

	// This also shows that the failed change left b listening.
	changed := a.config.Links["l"]
	changed.RoutingContext = m3ua.Some[m3ua.RoutingContext](7)
	a.add("l", changed).expect("pause 2")
	a.awaitFault("l", "invalid routing context")
	b.expect("pause 1")
	changed = b.config.Links["l"]
	changed.RoutingContext = m3ua.Some[m3ua.RoutingContext](7)
	b.add("l", changed).expect("resume 1")
	a.expect("resume 2")
	converse(a, b)

	delete(a.config.Destinations, 2)
	a.add("l", a.config.Links["l"]).expect("pause 2")
}

func testAllow(t *testing.T, transport Transport) {
	address, b := freshAddress(), newNode(t, 2)
	hosts := map[mtp.PointCode]string{1: freshHost(), 3: freshHost()}
	for pc, host := range hosts {
		b.add(pc.String(), Link{Transport: transport, Listen: address, Allow: []netip.Prefix{netip.MustParsePrefix(host + "/32")}}, pc)
	}
	from := func(pc mtp.PointCode, host string) *node {
		return newNode(t, pc).add("l", Link{Transport: transport, Connect: address, Local: []string{host}}, 2)
	}
	stranger := from(1, freshHost())
	b.awaitFault("1", "the address is not in allow")
	stranger.Close()

	for pc, host := range hosts {
		a := from(pc, host)
		a.expect("resume 2")
		b.expect("resume " + pc.String())
		twin := from(pc, host)
		b.awaitFault(pc.String(), "the link is in use")
		twin.Close()
		converse(a, b)
	}
}

func testSilentPeer(t *testing.T, transport Transport) {
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: transport, Listen: address, Heartbeat: 500 * time.Millisecond}, 1)
	dialPuppet(t, Link{Transport: transport, Connect: address}).activate()
	b.expect("resume 1", "pause 1")
	b.awaitFault("l", "silent")
}

func testCloseWithoutPeer(t *testing.T, transport Transport) {
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: transport, Listen: address, Heartbeat: NoHeartbeat}, 1)
	dialPuppet(t, Link{Transport: transport, Connect: address}).activate()
	b.fill(1)
	closed := make(chan struct{})
	go func() {
		b.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(writeTimeout / 2):
		t.Fatal("Close waits for a peer that does not read")
	}
}

func testCloseFlushes(t *testing.T, transport Transport) {
	a, b := pair(t, transport)
	b.send(1, 0, "farewell")
	b.Close()
	a.expect("farewell from 2", "pause 2")
}

func testCongestion(t *testing.T, transport Transport) {
	a, b := pair(t, transport)
	count := a.fill(2)
	a.expect("congested 2")
	if s := a.status("l"); s.Dropped != 1 || s.Backlog > queueLimit+m3ua.MaxSize {
		t.Errorf("got %+v", s)
	}
	for i := range count {
		if got, _, _ := strings.Cut(string(b.next().Transfer.Data), " "); got != fmt.Sprint(i) {
			t.Fatalf("got message %s, want %d", got, i)
		}
		if len(b.lent.octets) > inboxOctets+m3ua.MaxSize {
			t.Fatalf("the inbox grew to %d octets", len(b.lent.octets))
		}
	}
	eventually(t, "the queue drain", func() bool { return !a.status("l").Congested })
	converse(a, b)
}
