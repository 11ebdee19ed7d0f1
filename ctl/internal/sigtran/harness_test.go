package sigtran

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

const patience = time.Minute

// freshHost returns a loopback address that no other test is likely to have.
func freshHost() string {
	return fmt.Sprintf("127.%d.%d.%d", 64+rand.N(64), rand.N(256), 1+rand.N(254))
}

func freshAddress() []string { return []string{freshHost() + ":2905"} }

// node is a network and its user.
type node struct {
	*Network
	t      testing.TB
	config Config
	unread []Event
}

func newNode(t testing.TB, pc mtp.PointCode) *node {
	n := &node{Network: New(slog.New(slog.DiscardHandler)), t: t, config: Config{
		PointCode: pc, Links: map[string]Link{}, Destinations: map[mtp.PointCode][]string{},
	}}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("links of %v: %+v", pc, n.Links())
		}
		n.Close()
	})
	return n
}

func (n *node) add(name string, l Link, destinations ...mtp.PointCode) *node {
	n.t.Helper()
	n.config.Links[name] = l
	for _, pc := range destinations {
		n.config.Destinations[pc] = append(n.config.Destinations[pc], name)
	}
	if err := n.Apply(n.config); err != nil {
		n.t.Fatal(err)
	}
	return n
}

// pair returns point codes 1 and 2, each resumed at the other, with the least configuration.
func pair(t testing.TB, transport Transport) (a, b *node) {
	address := freshAddress()
	b = newNode(t, 2).add("l", Link{Transport: transport, Listen: address}, 1)
	a = newNode(t, 1).add("l", Link{Transport: transport, Connect: address}, 2)
	a.expect("resume 2")
	b.expect("resume 1")
	return a, b
}

func (n *node) next() Event {
	n.t.Helper()
	for len(n.unread) == 0 {
		select {
		case <-n.Ready():
			n.unread = n.Receive()
		case <-time.After(patience):
			n.t.Fatalf("nothing happened at %v", n.config.PointCode)
		}
	}
	e := n.unread[0]
	n.unread = n.unread[1:]
	return e
}

func describe(e Event) string {
	if i := e.Indication; i.Kind != 0 {
		return fmt.Sprintf("%v %v", i.Kind, i.Affected)
	}
	return fmt.Sprintf("%s from %v", e.Transfer.Data, e.Transfer.OPC)
}

func (n *node) expect(events ...string) {
	n.t.Helper()
	for _, want := range events {
		if got := describe(n.next()); got != want {
			n.t.Fatalf("at %v: got %q, want %q", n.config.PointCode, got, want)
		}
	}
}

func (n *node) send(to mtp.PointCode, sls uint8, text string) {
	n.t.Helper()
	if err := n.Send(mtp.Transfer{DPC: to, SI: mtp.BISUP, SLS: sls, Data: []byte(text)}); err != nil {
		n.t.Fatal(err)
	}
}

// converse passes a message each way, and finds that nothing else has happened.
func converse(a, b *node) {
	a.t.Helper()
	a.send(b.config.PointCode, 0, "ping")
	b.expect(fmt.Sprint("ping from ", a.config.PointCode))
	b.send(a.config.PointCode, 1, "pong")
	a.expect(fmt.Sprint("pong from ", b.config.PointCode))
}

func (n *node) status(name string) LinkStatus {
	links := n.Links()
	return links[slices.IndexFunc(links, func(s LinkStatus) bool { return s.Name == name })]
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never saw %s", what)
		}
	}
}

func (n *node) awaitReach(name string, count int) {
	n.t.Helper()
	eventually(n.t, fmt.Sprintf("link %s reach %d destinations", name, count), func() bool { return len(n.status(name).Reachable) == count })
}

func (n *node) awaitFault(name, text string) {
	n.t.Helper()
	eventually(n.t, "the fault "+text, func() bool { return strings.Contains(n.status(name).Fault, text) })
}

// puppet is a peer with no procedure: it says what the test tells it to.
type puppet struct {
	conn
	t      testing.TB
	unread []frame
}

func dialPuppet(t testing.TB, l Link) *puppet {
	t.Helper()
	c, err := dial(context.Background(), l)
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(patience, func() { c.close(true) })
	t.Cleanup(func() {
		watchdog.Stop()
		c.close(true)
	})
	return &puppet{conn: c, t: t}
}

func (p *puppet) say(stream uint16, m m3ua.Message) {
	p.t.Helper()
	var q queue
	q.push(&m, stream)
	if err := p.write(&q, time.Now().Add(patience)); err != nil {
		p.t.Fatal(err)
	}
}

// hear skips to the next message of a type.
func (p *puppet) hear(want m3ua.Type) m3ua.Message {
	p.t.Helper()
	for {
		for len(p.unread) > 0 {
			m, err := m3ua.Decode(p.unread[0].octets)
			if p.unread = p.unread[1:]; err == nil && m.Type == want {
				return m
			}
		}
		var err error
		if p.unread, err = p.read(nil); len(p.unread) == 0 {
			p.t.Fatalf("waiting for %v: %v", want, err)
		}
	}
}

func (p *puppet) activate() *puppet {
	p.t.Helper()
	p.say(0, m3ua.Message{Type: m3ua.ASPUp})
	p.say(0, m3ua.Message{Type: m3ua.ASPActive})
	p.hear(m3ua.ASPActiveAck)
	return p
}

func dataFrom(opc, dpc mtp.PointCode, text string) m3ua.Message {
	return m3ua.Message{Type: m3ua.DATA, Transfer: mtp.Transfer{OPC: opc, DPC: dpc, SI: mtp.BISUP, Data: []byte(text)}}
}
