package exchange_test

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
)

// command runs one that has an outcome, which must come exactly once.
func (m *voiceMesh) command(n *node, what string, do func(done func(error)) error) {
	m.logf("%s: %s", n.name, what)
	m.outcomes[n.name]++
	if do(func(err error) {
		if m.outcomes[n.name]--; err == nil {
			m.seen[what]++
		}
	}) != nil {
		m.outcomes[n.name]--
	}
}

func (m *voiceMesh) place(from, to *node) {
	r := m.random
	q := bicc.Request{From: partyOf(from, r.IntN(2)), To: partyOf(to, pick(r, []int{0, 0, 0, 1, 1, 1, 2, 3, 4, 5, 9}))}
	if r.IntN(6) == 0 {
		twice, _ := isup.Multirate(2)
		q.Medium = pick(r, []isup.Medium{isup.Unrestricted64, isup.Preferred64, twice})
	}
	if r.IntN(8) == 0 {
		q.Params = []isup.Param{rawParam(setting{"uui", "61*60"})} // segmented, where messages are short
	}
	rest := q.To[1:]
	if q.Overlap = r.IntN(6) == 0; q.Overlap {
		q.To = q.To[:1]
	}
	if v, _ := from.PlaceNarrowband(m.now, q); q.Overlap {
		_ = from.Dial(m.now, v.ID, rest, r.IntN(2) == 0)
	}
}

// use does one random thing that a party or an operator might do to a call.
func (m *voiceMesh) use() {
	r, n := m.random, pick(m.random, m.parties)
	if r.IntN(8) == 0 {
		n = pick(r, m.nodes)
	}
	var id call.ID
	if calls := n.Calls(); len(calls) > 0 {
		id = pick(r, calls).ID
	}
	switch roll := r.IntN(100); {
	case roll < 30:
		m.place(pick(r, m.parties), pick(r, m.parties))
	case roll < 38: // both ends seize at once
		a, b := pick(r, m.parties), pick(r, m.parties)
		m.place(a, b)
		m.place(b, a)
	case roll < 40:
		_, _ = n.Place(m.now, request(n.aesa(), pick(r, m.parties).aesa(), "voice"))
	case roll < 60:
		_ = n.Release(m.now, id, call.NormalClearing)
	case roll < 66:
		_ = pick(r, []func(time.Time, call.ID) error{n.Answer, n.Answer, n.Suspend, n.Resume})(m.now, id)
	case roll < 70:
		m.changeAll()
	case roll < 76:
		m.command(n, "modified", func(done func(error)) error {
			return n.ModifyCodec(m.now, id, pick(r, parseCodecs(codecChoices[4])), done)
		})
	case roll < 86:
		m.command(n, "negotiated", func(done func(error)) error {
			return n.NegotiateCodec(m.now, id, parseCodecs(pick(r, codecChoices)), done)
		})
	case roll < 90:
		m.command(n, "signalled", func(done func(error)) error { return n.Signal(m.now, id, &bat.Tone{Type: 5}, done) })
	default:
		m.command(n, "redirected", func(done func(error)) error { return n.Redirect(m.now, id, call.Side(r.IntN(2)), done) })
	}
}

// changeAll has both ends of every call change it at about the same time.
func (m *voiceMesh) changeAll() {
	r := m.random
	for range 2 {
		for _, n := range m.parties {
			for _, v := range n.Calls() {
				m.command(n, "changed together", func(done func(error)) error {
					switch codecs := parseCodecs(pick(r, codecChoices)); r.IntN(5) {
					case 0:
						return n.Redirect(m.now, v.ID, call.Side(r.IntN(2)), done)
					case 1, 2:
						return n.NegotiateCodec(m.now, v.ID, codecs, done)
					default:
						return n.ModifyCodec(m.now, v.ID, codecs[0], done)
					}
				})
			}
			m.run(m.jitter() * 3)
		}
	}
}

// upset does one random thing to a link, or to the node at one end.
func (m *voiceMesh) upset() {
	r, l := m.random, pick(m.random, m.links)
	end := r.IntN(2)
	n, far := l.ends[end], l.ends[1-end].name
	group := bicc.Group{Peer: far, First: isup.CIC(1 + r.IntN(3)), Count: r.IntN(3)}
	switch roll := r.IntN(100); {
	case roll < 16:
		m.command(n, "blocking", func(done func(error)) error { return n.BlockCircuits(m.now, group, roll < 5, done) })
	case roll < 28:
		m.command(n, "reset", func(done func(error)) error { return n.ResetCircuits(m.now, group, done) })
	case roll < 34:
		m.command(n, "query", func(done func(error)) error {
			return n.QueryCircuits(m.now, group, func(_ isup.States, err error) { done(err) })
		})
	case roll < 44:
		m.command(n, "path blocking", func(done func(error)) error { return n.BlockAAL2(m.now, far+"-aal2", 1, roll < 37, done) })
	case roll < 56:
		m.command(n, "path reset", func(done func(error)) error {
			return n.ResetAAL2(m.now, far+"-aal2", 1, pick(r, []hal.CID{0, 8, 11}), done)
		})
	case roll < 62:
		_ = n.Reset(m.now, far+"-aal1", wire.ResourceID{Kind: wire.Path, VPCI: wire.VPCI(1 + r.IntN(2))}, nil)
	case roll < 66:
		_, _ = n.ReleaseIdleBearers(m.now, 0)
	case roll < 74:
		m.fail(l)
	case roll < 80:
		m.outcomes[n.name] = 0
		m.restart(n)
	case roll < 84:
		n.Indicate(m.now, mtp.Indication{Kind: mtp.Congested, Affected: pointCode(far)})
	case roll < 90: // for a moment: overload, a port without carrier, or a dataplane that is full
		n.SetOverload(call.Overload(r.IntN(3)))
		n.SetFaults(m.now, call.Faults{Ports: map[string]bool{far + pick(r, []string{"-aal1", "-aal2", ""}): true}})
		n.fabric.broken = r.IntN(2) == 0
		m.use()
		m.run(m.pause())
		n.SetOverload(call.NoOverload)
		n.SetFaults(m.now, call.Faults{})
		n.fabric.broken = false
	default: // something is taken out of the configuration, and put back
		whole := copyOf(n.config)
		configureVoice(n, "drop", []string{pick(r, []string{far + "-aal2", partyOf(n, 0)})})
		if p, ok := n.config.BICC.Peers[far]; ok && r.IntN(2) == 0 {
			p.Circuits = 1
			n.config.BICC.Peers[far] = p
		}
		m.apply(n)
		m.run(m.pause())
		n.config = whole
		m.apply(n)
	}
}

// checkAgreement has the two ends of every trunk and AAL2 path agree about each call and channel that is left.
func (m *voiceMesh) checkAgreement() error {
	type place struct {
		from, to string
		cic      isup.CIC
	}
	sides, channels := map[place]string{}, map[place]string{}
	for _, n := range m.nodes {
		for _, v := range n.Calls() {
			d, narrowband := bicc.Describe(&v)
			if !narrowband {
				continue
			}
			if v.State < call.Answered || !d.Joined && d.A.End.Kind != bearer.NoMedia && d.B.End.Kind != bearer.NoMedia {
				return fmt.Errorf("%s is left with %s", n.name, describeVoice(v))
			}
			m.survivors++
			for peer, side := range map[string]bicc.Side{"<" + v.A.Peer: d.A, ">" + v.B.Peer: d.B} {
				if peer[1:] == "" {
					continue
				}
				agreed := v.From
				if side.Protocol == "bicc" && !m.node("b").config.BICC.Mediation {
					agreed = fmt.Sprint(v.From, d.Codec, side.Technology, side.BNCID)
				}
				sides[place{n.name, peer[1:], side.CIC}] = agreed
			}
		}
		for _, p := range n.AAL2Paths() {
			channels[place{n.name, p.Peer[:1], 0}] = fmt.Sprint(p.Channels, " channels of ", p.In, p.Out)
		}
	}
	for _, held := range []map[place]string{sides, channels} {
		for at, here := range held {
			if there := held[place{at.to, at.from, at.cic}]; here != there {
				return fmt.Errorf("at %v one end has %q and the other %q", at, here, there)
			}
		}
	}
	return nil
}

func (m *voiceMesh) simulate() error {
	if err := m.endure(); err != nil {
		return err
	}
	return m.hangUp(3 * time.Minute)
}

func (m *voiceMesh) endure() error {
	m.run(10 * time.Second)
	for range 100 {
		switch roll := m.random.IntN(24); {
		case roll < 4:
			m.upset()
		case roll < 5:
			m.kill(pick(m.random, m.nodes))
		default:
			m.use()
		}
		m.run(m.pause())
	}
	m.heal()
	m.run(20 * time.Minute)
	return cmp.Or(m.checkAgreement(), m.checkSurvival(), m.checkAgreement())
}

// hangUp ends the calls, and says what is left after a while. Only callers hang up, so
// that a call or a bearer that has lost its caller stays to be found.
func (m *voiceMesh) hangUp(while time.Duration) error {
	for _, n := range m.nodes {
		for _, v := range n.Calls() {
			if v.A.Peer == "" && (v.A.Narrowband || !v.A.Attended) {
				_ = n.Release(m.now, v.ID, call.NormalClearing) // a release before it may have ended it
			}
		}
	}
	m.run(while)
	var errs []error
	for _, n := range m.nodes {
		errs = append(errs, n.leftovers())
		if records := m.records[n.name]; records.count != records.highest || m.outcomes[n.name] != 0 {
			errs = append(errs, fmt.Errorf("%s wrote %d records for %d calls, and owes %d outcomes", n.name, records.count, records.highest, m.outcomes[n.name]))
		}
	}
	return errors.Join(errs...)
}

// tally counts, and perhaps logs, the narrowband messages.
func (m *voiceMesh) tally(t *mtp.Transfer) {
	var message fmt.Stringer
	switch t.SI {
	case mtp.BISUP:
		return
	case mtp.ALCAP:
		m.seen["alcap "+alcapwire.Type(t.Data[4]).String()]++
		if m.verbose {
			message = must(alcapwire.Decode(t.Data))
		}
	default:
		decoded := must(protocolOf(t.SI).Decode(t.Data))
		m.seen[t.SI.String()+" "+decoded.Type.String()]++
		message = decoded
	}
	m.logf("%s -> %s %s %v", nameOf(t.OPC), nameOf(t.DPC), t.SI, message)
}

func TestVoiceSimulation(t *testing.T) {
	first, last, seen := uint64(1), *seeds, map[string]int{}
	if *seed != 0 {
		first, last = *seed, *seed
	}
	for number := first; number <= last; number++ {
		m := newVoiceMesh(t, number)
		m.seen, m.verbose, m.plant = seen, *seed != 0, m.tally
		if err := m.simulate(); err != nil {
			t.Errorf("-seed %d: %v", number, err)
		}
		seen["survived"] += m.survivors
		for _, n := range m.nodes {
			calls, bearers := n.NarrowbandTotals()
			seen["reused"] += int(bearers.Reused)
			seen["dual seizure"] += int(calls.DualSeizures)
			seen["diverted"] += int(calls.Diversions)
		}
	}
	t.Log(seen)
	// A simulation that reached nothing would leak nothing.
	for what := range strings.SplitSeq("answered,survived,lost,late,restart,crash,restored,reused,dual seizure,diverted,modified,negotiated,signalled,redirected,"+
		"IAA,isup COT,bicc SAM,bicc SGM,bicc RSC,bicc CGB,bicc UCIC,alcap MOD,alcap MOR,alcap BLO,T1b,T7b,T8,await_bearer,idle_bearer,aal2_establish", ",") {
		if seen[what] == 0 && last-first >= 999 {
			t.Errorf("no seed had any %s", what)
		}
	}
}

// Each fault is on a path that only a mishap reaches.
func TestVoiceSimulationCatchesPlantedLeaks(t *testing.T) {
	for name, plant := range map[string]func(*mtp.Transfer){
		"a reset that spares its CID": func(t *mtp.Transfer) {
			if message, err := alcapwire.Decode(t.Data); t.SI == mtp.ALCAP && err == nil && message.Type == alcapwire.RES {
				alcapwire.ConnectionElement.Set(message, alcapwire.CEID{Path: 1, CID: 200})
				t.Data = must(message.Encode())
			}
		},
		"a release that is never heard": func(t *mtp.Transfer) {
			if message, err := isup.BICC.Decode(t.Data); t.SI == mtp.BICC && err == nil && (message.Type == isup.RSC || message.Type == isup.REL) {
				t.OPC, t.DPC, t.Data = t.DPC, t.OPC, must(isup.BICC.Encode(isup.New(isup.RLC, message.CIC)))
			}
		},
	} {
		caught := false
		for number := uint64(1); number <= 100 && !caught; number++ {
			m := newVoiceMesh(t, number)
			m.plant = plant
			caught = m.simulate() != nil
		}
		if !caught {
			t.Errorf("100 seeds missed %s", name)
		}
	}
}
