package exchange_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
)

// voiceMesh is a mesh of serving nodes a and c, a transit or mediation node b
// between them, a bearer relay d, and an ISUP exchange e. Bearers are AAL2 or
// AAL1, and share their B-ISUP paths with broadband calls.
type voiceMesh struct {
	*mesh
	parties  []*node
	outcomes map[string]int // commands that await theirs, by node

	// compressed has every trunk negotiate, on AAL2, so that changes of codec resize bearers and cross.
	compressed bool
}

var codecChoices = []string{"g711a", "g711a,g711u", "g711u,g711a", "g729,g711a", "g729,g726,g711a,g711u"}

func newVoiceMesh(t testing.TB, seed uint64) *voiceMesh {
	r := rand.New(rand.NewPCG(seed, 2))
	m := &voiceMesh{compressed: r.IntN(3) == 0, outcomes: map[string]int{}, mesh: &mesh{
		t: seeded{t, seed}, random: r, now: epoch, records: map[string]tally{}, seen: map[string]int{},
		loss: pick(r, []float64{0, 0, 0.01, 0.1}), lateness: pick(r, []float64{0, 0, 0.01, 0.05}),
	}}
	for _, name := range "abcde" {
		n := newNode(m.t, string(name))
		n.equip()
		n.config.Calls.HopCount, n.config.Calls.Controlling = 6, r.IntN(4) == 0
		m.nodes = append(m.nodes, n)
	}
	for _, pair := range strings.Fields("ab bc ac ad bd cd ae ce") {
		m.connect(m.node(pair[:1]), m.node(pair[1:]))
	}
	m.parties = []*node{m.node("a"), m.node("c"), m.node("e")}
	for _, n := range m.parties {
		m.addParties(n)
	}
	for _, n := range m.nodes {
		m.addRoutes(n)
	}
	if b := m.node("b"); r.IntN(3) == 0 {
		configureServingNode(b, setting{key: "mediation"})
		b.config.Calls.Controlling = false
	}
	for _, n := range m.nodes {
		m.restart(n)
	}
	return m
}

func (m *voiceMesh) connect(a, b *node) {
	r := m.random
	m.links = append(m.links, &link{ends: [2]*node{a, b}})
	circuits, maxCID, bandwidth := pick(r, []int{1, 3, 8}), pick(r, []hal.CID{8, 11, 40}), pick(r, []hal.CellRate{0, 0, 400, 1000})
	for _, ends := range [][2]*node{{a, b}, {b, a}} {
		n, far := ends[0], ends[1].name
		if b.name != "d" {
			m.addTrunk(n, far, b.name == "e", circuits)
		}
		if b.name == "d" || a.name+b.name == "ac" {
			n.addBearerPeer(far, "aal1")
			paths := n.config.ALCAP.Peers[n.addBearerPeer(far, "aal2")].Paths
			path := paths[1]
			path.MaxCID, path.Bandwidth = maxCID, bandwidth
			paths[1] = path
		}
	}
}

func (m *voiceMesh) addTrunk(n *node, far string, isISUP bool, circuits int) {
	r := m.random
	n.addTrunk(far, map[bool]string{true: "isup"}[isISUP])
	p := n.config.BICC.Peers[far]
	if p.Circuits = circuits; isISUP {
		p.Media, p.HoldIAM = mediaOf(pick(r, []string{"rtp", "aal1", "aal1"}), 20+int(pointCode(far))), r.IntN(3) == 0
		p.Codecs = parseCodecs(pick(r, codecChoices[:3]))
	} else {
		p.Bearer, p.IdleBearers = pick(r, []bat.Bearer{bat.AAL2, bat.AAL2, bat.AAL1, bat.StructuredAAL1}), r.IntN(3)
		p.Backward, p.Notify, p.Redirection, p.MaxMessage = r.IntN(2) == 0, r.IntN(2) == 0, r.IntN(5) > 0, pick(r, []int{0, 0, 100})
		if r.IntN(2) == 0 {
			p.Codecs = parseCodecs(pick(r, codecChoices[1:]))
		}
		if m.compressed {
			p.Bearer, p.Codecs = bat.AAL2, parseCodecs(codecChoices[4])
		}
	}
	n.config.BICC.Peers[far] = p
}

func partyOf(n *node, index int) string { return fmt.Sprintf("%d0%d", pointCode(n.name), index) }

func (m *voiceMesh) addParties(n *node) {
	r := m.random
	n.config.Calls.Subscribers[n.aesa()] = call.Subscriber{At: hal.Endpoint{Port: "line", VPI: 1}}
	for i := range 6 {
		digits, elsewhere := partyOf(n, i), partyOf(pick(r, m.parties), r.IntN(6))
		p := bicc.Subscriber{
			Media: mediaOf(pick(r, []string{"aal1", "aal2", "aal2", "none"}), i), Lines: 4, Codecs: parseCodecs(pick(r, codecChoices)),
			Tones: r.IntN(2) == 0, COLP: true,
		}
		if m.compressed {
			p.Media, p.Codecs = mediaOf("aal2", i), parseCodecs(pick(r, codecChoices[3:]))
		}
		switch i {
		case 2:
			p.Answer, p.ForwardNoReply, p.NoReply = call.AnswerManual, elsewhere, 3*time.Second
		case 3:
			p.AnswerDelay, p.Lines, p.ForwardBusy = time.Second, 1, elsewhere
		case 4:
			p.ForwardAlways = elsewhere
		case 5:
			p.Announcement = call.UserBusy
		}
		n.config.BICC.Subscribers[digits] = p
	}
}

// addRoutes lets calls try the trunks in any order, so that some loop. Bearers go directly where they can.
func (m *voiceMesh) addRoutes(n *node) {
	for _, to := range m.nodes {
		if to == n {
			continue
		}
		trunks := slices.Sorted(maps.Keys(n.config.BICC.Peers))
		m.random.Shuffle(len(trunks), func(i, j int) { trunks[i], trunks[j] = trunks[j], trunks[i] })
		if i := slices.Index(trunks, to.name); i > 0 && m.random.IntN(4) > 0 {
			trunks[0], trunks[i] = trunks[i], trunks[0]
		}
		n.config.Calls.Routes[pointCode(to.name).String()] = trunks
		for _, via := range []string{to.name, "d"} {
			if _, adjacent := n.config.ALCAP.Peers[via+"-aal2"]; adjacent {
				n.routeBearers(to.name, via+"-aal2")
				n.routeBearers(to.name, via+"-aal1")
				n.config.Calls.Routes[to.aesa()[:7]] = []string{via + "-aal1"}
			}
		}
	}
}
