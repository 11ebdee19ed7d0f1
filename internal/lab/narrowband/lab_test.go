package narrowband

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/stp"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// lab is the five switches, in one namespace.
type lab struct {
	*testbed.Bed
	t                       *testing.T
	west, a, relay, b, east *testbed.Node
	texts                   map[*testbed.Node]string
	phones                  map[uint16]*testbed.Phone
}

var nodeLine = regexp.MustCompile(`(?m)^node: .*$`)

// startLab runs the files as they are shipped, but for their node sections and what adapt changes.
func startLab(t *testing.T, adapt func(text string) string) *lab {
	l := &lab{Bed: testbedtest.New(t), t: t, texts: map[*testbed.Node]string{}, phones: map[uint16]*testbed.Phone{}}
	namespace, err := l.NewNamespace()
	sandboxtest.Must(t, err)
	for i, node := range []**testbed.Node{&l.west, &l.a, &l.relay, &l.b, &l.east} {
		name := []string{"west", "a", "relay", "b", "east"}[i]
		text, err := os.ReadFile("../../../configs/bicc/" + name + ".yaml")
		sandboxtest.Must(t, err)
		*node, err = l.NewNodeIn(namespace, name)
		sandboxtest.Must(t, err)
		l.texts[*node] = adapt(nodeLine.ReplaceAllString(string(text), ""))
		sandboxtest.Must(t, (*node).Configure(fmt.Sprint("point_code: ", i+1), l.texts[*node]))
	}
	for _, node := range []*testbed.Node{l.east, l.b, l.relay, l.a, l.west} { // each finds those that it connects to listening
		sandboxtest.Must(t, node.Start(t.Context()))
	}
	return l
}

func (l *lab) awaitReady() { sandboxtest.Must(l.t, testbed.AwaitCircuits(l.t.Context(), l.Nodes()...)) }

// edit changes a node's file, in pairs of old and new, without applying it.
func (l *lab) edit(node *testbed.Node, pairs ...string) {
	edited := strings.NewReplacer(pairs...).Replace(l.texts[node])
	if edited == l.texts[node] {
		l.t.Fatalf("the file of %s has none of %q", node.Name, pairs)
	}
	l.texts[node] = edited
	for i, other := range l.Nodes() {
		if other == node {
			sandboxtest.Must(l.t, node.Configure(fmt.Sprint("point_code: ", i+1), edited))
		}
	}
}

func (l *lab) apply(node *testbed.Node, pairs ...string) {
	l.edit(node, pairs...)
	testbedtest.Atmctl(l.t, node, "apply")
	l.awaitReady()
}

// phone is the far end of the termination at a UDP port. The lab puts it 1,000 higher.
func (l *lab) phone(port uint16) *testbed.Phone {
	if l.phones[port] == nil {
		var err error
		host := netip.MustParseAddr("127.0.0.1")
		l.phones[port], err = l.NewPhone(l.west.Namespace, netip.AddrPortFrom(host, port+1000), netip.AddrPortFrom(host, port))
		sandboxtest.Must(l.t, err)
	}
	return l.phones[port]
}

// voiceCall returns a node's one narrowband call.
func (l *lab) voiceCall(node *testbed.Node) api.Call {
	l.t.Helper()
	page, err := node.Calls(l.t.Context(), api.CallQuery{})
	sandboxtest.Must(l.t, err)
	for _, c := range page.Calls {
		if c.Narrowband != nil {
			return c
		}
	}
	l.t.Fatalf("%s has no narrowband call among %+v", node.Name, page.Calls)
	return api.Call{}
}

// call places a call from west to east, and checks the bearer that the serving nodes give it.
func (l *lab) call(bearer string) api.Call {
	l.t.Helper()
	placed, err := l.west.Place(l.t.Context(), api.CallOrder{From: "1001", To: "2001"})
	if err != nil || placed.State != "answered" {
		l.t.Fatalf("the call gave %+v, %v", placed, err)
	}
	var atA, atB *api.NarrowbandCall
	// The answer goes straight from b to a, and may overtake the bearer's confirmation.
	sandboxtest.Must(l.t, testbed.Await(l.t.Context(), "the voice to be joined", func() (bool, error) {
		atA, atB = l.voiceCall(l.a).Narrowband, l.voiceCall(l.b).Narrowband
		return atA.Joined && atB.Joined, nil
	}))
	if atA.Role != "interface" || atA.B.Bearer != bearer || atB.A.Bearer != bearer || atA.B.BNCID != atB.A.BNCID {
		l.t.Fatalf("wanted %s; a has %+v, and b %+v", bearer, atA, atB)
	}
	return placed
}

// parties are the phones at the two ends of the one call.
func (l *lab) parties() [2]*testbed.Phone {
	return [2]*testbed.Phone{l.phone(5000), l.phone(5100 + 2*uint16(*l.voiceCall(l.b).Narrowband.B.CIC-1))}
}

// converse sends random audio each way at once. It must arrive octet for octet.
func (l *lab) converse() {
	l.t.Helper()
	seed := rand.Uint64()
	l.t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	ends := l.parties()
	var talk sync.WaitGroup
	var faults [4]error
	for i, speaker := range ends {
		audio := make([]byte, 2000)
		for j := range audio {
			audio[j] = byte(random.Uint32())
		}
		talk.Go(func() { faults[i] = speaker.Say(l.t.Context(), audio) })
		talk.Go(func() { faults[2+i] = ends[1-i].Hear(audio) })
	}
	talk.Wait()
	if err := errors.Join(faults[:]...); err != nil {
		for _, node := range l.Nodes() {
			l.t.Logf("%s\n%s%s", node.Name, testbedtest.Atmctl(l.t, node, "show", "calls"), testbedtest.Atmctl(l.t, node, "show", "ports"))
		}
		l.t.Fatal(err)
	}
}

// awaitIdle waits until no node holds a call, a CIC, a CID or a bearer.
func (l *lab) awaitIdle() {
	l.t.Helper()
	for _, node := range l.Nodes() {
		sandboxtest.Must(l.t, testbed.Await(l.t.Context(), node.Name+" to be idle", func() (bool, error) {
			m, err := node.Scrape(l.t.Context())
			return max(m.Sum("atm_calls"), m.Sum("atm_circuits", "state=busy"), m.Sum("atm_call_bearers"),
				m.Sum("atm_alcap_path_channels"), m.Sum("atm_signalling_path_calls")) == 0, err
		}))
	}
}

func (l *lab) hangUp(c api.Call) {
	l.t.Helper()
	_, err := l.west.Release(l.t.Context(), c.ID, 16)
	sandboxtest.Must(l.t, err)
}

// callOnEachBearer is a call from ISUP to ISUP on AAL2, and then one on AAL1.
func (l *lab) callOnEachBearer() {
	l.awaitReady()
	for _, bearer := range []string{"aal2", "aal1"} {
		if bearer == "aal1" {
			l.apply(l.a, "bearer: aal2", "bearer: aal1")
		}
		c := l.call(bearer)
		relay := testbedtest.Scrape(l.t, l.relay)
		held := map[string]float64{"aal2": relay.Sum("atm_alcap_path_channels"), "aal1": relay.Sum("atm_signalling_path_calls")}
		if held[bearer] != 2 || held["aal1"]+held["aal2"] != 2 {
			l.t.Errorf("for a call on %s, the relay holds %v", bearer, held)
		}
		l.converse()
		l.hangUp(c)
		l.awaitIdle()
	}
}

func unchanged(text string) string { return text }

func TestAudioArrivesOctetForOctet(t *testing.T) { startLab(t, unchanged).callOnEachBearer() }

func TestAudioThroughAnSTPOverSCTP(t *testing.T) {
	stp.RequireSCTP(t)
	links, uses := regexp.MustCompile(`(?m)(^    to-.*\n)+`), regexp.MustCompile(`links: to-\w+`)
	l := startLab(t, func(text string) string {
		return uses.ReplaceAllString(links.ReplaceAllString(text, "    stp: {connect: 127.0.0.1:2905}\n"), "links: stp")
	})
	stp.Start(t, stp.Options{Address: netip.MustParseAddr("127.0.0.1"), Prefix: []string{"nsenter", "--net", "--target", strconv.Itoa(l.a.PID())}})
	l.callOnEachBearer()

	// The same again, with BICC straight over SCTP between the serving nodes.
	l.edit(l.b, "    stp: {", "    bare: {protocol: bicc, listen: 127.0.0.1:2924}\n    stp: {", "links: stp, cics: 1-1000", "links: bare, cics: 1-1000")
	testbedtest.Atmctl(t, l.b, "apply")
	l.apply(l.a, "    stp: {", "    bare: {protocol: bicc, connect: 127.0.0.1:2924}\n    stp: {", "links: stp, cics: 1-1000", "links: bare, cics: 1-1000")
	trace, err := l.a.Trace(t.Context(), "bare")
	sandboxtest.Must(t, err)
	defer trace.Close()
	l.call("aal1")
	l.converse()
	if m, err := trace.Next(); err != nil || m.Peer != "b" || m.BICC == nil || !strings.HasPrefix(m.Summary, "IAM") {
		t.Errorf("the bare link's first message is %+v, %v", m, err)
	}
}
