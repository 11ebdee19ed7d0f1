package exchange_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

var oneCell = paths.Load{In: 1}

// mesh is a random network of exchanges on one simulated clock.
type mesh struct {
	t      testing.TB
	random *rand.Rand
	now    time.Time
	nodes  []*node
	links  []*link
	agenda []appointment // soonest first

	loss, lateness float64 // the chance of each, per message

	// A direct association delivers all that is sent once the sender sees it up.
	// Through a transfer point, what arrives before the receiver is up is lost.
	direct bool

	records   map[string]tally
	seen      map[string]int
	survivors int
	verbose   bool

	// For planting faults.
	plant    func(*mtp.Transfer)
	onRecord func(*node, call.View)
}

type tally struct{ count, highest call.ID }

type appointment struct {
	at time.Time
	do func()
}

// link keeps the order of messages with one link selection, as MTP does, and no other.
type link struct {
	ends    [2]*node
	up      [2]bool // as each end sees it
	outages int
	latest  [2][16]time.Time // arrival, by sender and link selection
}

// seeded names the seed in the failures that a fabric reports.
type seeded struct {
	testing.TB
	seed uint64
}

func (s seeded) Fatalf(format string, args ...any) {
	s.TB.Fatalf("-seed %d: %s", s.seed, fmt.Sprintf(format, args...))
}

func newMesh(t testing.TB, seed uint64) *mesh {
	r := rand.New(rand.NewPCG(seed, 0))
	m := &mesh{
		t: seeded{t, seed}, random: r, now: epoch, records: map[string]tally{}, seen: map[string]int{},
		loss: pick(r, []float64{0, 0.01, 0.05, 0.2}), lateness: pick(r, []float64{0, 0.01, 0.05}),
	}
	for _, name := range "abcde"[:3+r.IntN(3)] {
		m.nodes = append(m.nodes, newNode(m.t, string(name)))
	}
	for i, a := range m.nodes {
		for j, b := range m.nodes[:i] {
			if j == i-1 || r.IntN(3) > 0 {
				m.join(a, b, pick(r, []hal.VCI{32, 34, 40})) // so few VCIs that they are soon used again
			}
		}
	}
	for _, n := range m.nodes {
		m.configure(n)
		m.restart(n)
	}
	return m
}

func (m *mesh) join(a, b *node, maxVCI hal.VCI) {
	l := &link{ends: [2]*node{a, b}}
	m.links = append(m.links, l)
	for i, n := range l.ends {
		name := l.ends[1-i].name
		n.addPeer(name)
		peer := n.config.BISUP.Peers[name]
		peer.Option2 = m.random.IntN(2) == 0 // the ends may differ (Q.2764 2.1.2.4)
		peer.Segmentation = m.random.IntN(2) == 0
		if m.random.IntN(3) == 0 {
			n.config.Calls.International.Peers[name], n.config.Calls.International.CountryCode = "", "99"
		}
		for vpci, path := range peer.Paths {
			path.Limits.MaxVCI, path.CDV, path.Delay = maxVCI, 100*time.Microsecond, time.Millisecond
			peer.Paths[vpci] = path
		}
		n.config.BISUP.Peers[name] = peer
	}
}

// configure routes directly where it can, and then through any neighbour, so that some routes loop.
func (m *mesh) configure(n *node) {
	calls := &n.config.Calls
	calls.HopCount, calls.Controlling = 5, m.random.IntN(4) == 0
	calls.CDVT.Added = 10 * time.Microsecond
	calls.NoRerouting, calls.TransitNetwork = m.random.IntN(5) == 0, pointCode(n.name).String()
	line := hal.Endpoint{Port: "line", VPI: 1}
	calls.Subscribers[n.aesa()] = call.Subscriber{At: line, Confirm: true, Multihomed: true, Limits: paths.Limits{Bandwidth: 6000}}
	calls.Subscribers[n.number(6)] = call.Subscriber{At: line, Announcement: call.UserBusy}
	for _, to := range m.nodes {
		var route []string
		for _, i := range m.random.Perm(len(m.nodes)) {
			via := m.nodes[i]
			if _, adjacent := n.config.BISUP.Peers[via.name]; adjacent && via == to {
				route = slices.Insert(route, 0, via.name)
			} else if adjacent {
				route = append(route, via.name)
			}
		}
		if to != n {
			split := 1 + m.random.IntN(len(route))
			calls.Routes[pointCode(to.name).String()], calls.TemporaryRoutes[pointCode(to.name).String()] = route[:split], route[split:]
			calls.Routes[to.aesa()[:7]], calls.TransitNetworks[pointCode(to.name).String()] = route, route
		}
	}
	if m.random.IntN(3) == 0 {
		calls.PermanentCalls["backup"] = request(n.number(1), pick(m.random, m.nodes).number(1), "thin")
	}
}

func (m *mesh) node(name string) *node { return m.nodes[pointCode(name)-1] }

func (m *mesh) logf(format string, args ...any) {
	if m.verbose {
		m.t.Logf("%12v %s", m.now.Sub(epoch), fmt.Sprintf(format, args...))
	}
}

func (m *mesh) apply(n *node) {
	m.logf("%s applies its configuration", n.name)
	if err := n.Apply(m.now, copyOf(n.config)); err != nil {
		m.t.Fatalf("%v", err)
	}
}

// restart has a node forget all but its configuration.
func (m *mesh) restart(n *node) { m.restartAfter(n, wipe) }

func (m *mesh) restartAfter(n *node, after outage) {
	if n.Exchange != nil {
		m.seen["restart"]++
	}
	clear(n.watched)
	delete(m.records, n.name)
	n.start(m.now, after, exchange.Environment{
		LastSID: wire.SID(m.random.Uint32()), Send: m.send,
		Tester:   tester{n, m.node, func(do func(time.Time)) { m.schedule(m.now.Add(m.pause()), func() { do(m.now) }) }},
		Answered: func(call.View) { m.seen["answered"]++ },
		Expired:  func(id timer.ID) { m.seen[id.String()]++ },
		Ended: func(v call.View) {
			m.records[n.name] = tally{m.records[n.name].count + 1, max(m.records[n.name].highest, v.ID)}
			if m.onRecord != nil {
				m.onRecord(n, v)
			}
		},
		Message: func(message bisup.Message) {
			if message.Sent {
				m.seen[message.Decoded.Type.String()]++
			}
			m.logf("%s sent=%t peer=%s sls=%d %s", n.name, message.Sent, message.Peer, message.Transfer.SLS, message.Decoded)
		},
	})
	m.resumeTally(n)
	for _, l := range m.links {
		if slices.Contains(l.ends[:], n) {
			m.fail(l)
		}
	}
}

// fail takes a link down with all that is on it. One end sees it back before the other.
func (m *mesh) fail(l *link) {
	l.outages++
	outage, back := l.outages, m.now.Add(pick(m.random, []time.Duration{1, 1, 3, 30})*m.pause())
	for end := range l.ends {
		m.setLink(l, end, false)
		m.schedule(back.Add(m.jitter()), func() {
			if l.outages == outage {
				m.setLink(l, end, true)
			}
		})
	}
}

func (m *mesh) setLink(l *link, end int, up bool) {
	l.up[end] = up
	kind := mtp.Pause
	if up {
		kind = mtp.Resume
	}
	if n, peer := l.ends[end], l.ends[1-end]; n.Exchange != nil {
		m.logf("%s: %s of %s", n.name, kind, peer.name)
		n.Indicate(m.now, mtp.Indication{Kind: kind, Affected: pointCode(peer.name)})
	}
}

func (m *mesh) jitter() time.Duration {
	return time.Duration(m.random.Int64N(int64(5 * time.Millisecond)))
}

func (m *mesh) send(t mtp.Transfer) {
	if m.plant != nil {
		m.plant(&t)
	}
	from, to := m.nodes[t.OPC-1], m.nodes[t.DPC-1]
	l := m.links[slices.IndexFunc(m.links, func(l *link) bool { return l.ends == [2]*node{from, to} || l.ends == [2]*node{to, from} })]
	end, outage := slices.Index(l.ends[:], from), l.outages
	if from.dying || !l.up[end] || m.random.Float64() < m.loss {
		m.seen["lost"]++
		return
	}
	arrival := m.now.Add(m.jitter())
	if m.random.Float64() < m.lateness {
		m.seen["late"]++
		arrival = arrival.Add(time.Duration(m.random.Int64N(int64(25 * time.Second))))
	}
	latest := &l.latest[end][t.SLS]
	if arrival.After(*latest) {
		*latest = arrival
	}
	m.schedule(*latest, func() {
		if l.outages == outage && !l.up[1-end] && m.direct {
			m.setLink(l, 1-end, true)
		}
		if l.outages == outage && l.up[1-end] {
			to.Receive(m.now, t)
		}
	})
}

func (m *mesh) schedule(at time.Time, do func()) {
	i := sort.Search(len(m.agenda), func(i int) bool { return m.agenda[i].at.After(at) })
	m.agenda = slices.Insert(m.agenda, i, appointment{at, do})
}

// run lets time pass.
func (m *mesh) run(span time.Duration) {
	for until := m.now.Add(span); ; {
		next, do := until, func() {}
		idle := true
		for _, n := range m.nodes {
			n.commit()
			if due, ok := n.Deadline(); ok && !due.After(next) {
				next, do, idle = due, func() { n.Advance(m.now) }, false
			}
		}
		if len(m.agenda) > 0 && !m.agenda[0].at.After(next) {
			next, do, idle = m.agenda[0].at, m.agenda[0].do, false
			m.agenda = m.agenda[1:]
		}
		if next.After(m.now) {
			m.now = next
		}
		if idle {
			return
		}
		do()
	}
}

// heal ends the faults. Links that are down come back by themselves.
func (m *mesh) heal() {
	m.loss, m.lateness = 0, 0
	for _, n := range m.nodes {
		n.SetOverload(call.NoOverload)
		n.SetFaults(m.now, call.Faults{})
	}
}
