package exchange_test

import (
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// script runs the commands of a transcript.
//
//	chain a b c     joins nodes in a line, with routes to each other; join a b adds no routes
//	start           brings every link up and finishes the start-up resets; boot leaves links down
//	x -> b IAM ...  a message written by the transcript (message_test.go)
//	hold, deliver   keeps messages on their way, and lets them go
//	lose a IAM      loses the next IAM that a sends
//	wait 4s         lets time pass
//	watch flows     shows also: flows, records or notices
//	idle            checks that no node holds anything
//	a: crash        kills a node and starts it again, or with reboot without its dataplane; reconnect b brings a link back
//	a: ...          configures a node (settings_test.go) or operates it
//
// Nodes g, h and i have no exchange: the transcript speaks for them. After
// start, the SIDs of a count from 101 and those of b from 201.
type script struct {
	t        *testing.T
	nodes    map[string]*node
	now      time.Time
	inFlight []mtp.Transfer
	probes   []func(time.Time)
	holding  bool
	losing   []string
	cut      map[[2]mtp.PointCode]bool // by a restart, until reconnect
	restarts int
	watching map[string]bool
	output   []string
	voice    *voiceScript // of a narrowband transcript
}

var builtIn = wire.DefaultCodes()

func newScript(t *testing.T) *script {
	return &script{t: t, nodes: map[string]*node{}, now: epoch, watching: map[string]bool{}, cut: map[[2]mtp.PointCode]bool{}}
}

func isScripted(name string) bool { return name >= "g" && name < "j" }

func (s *script) printf(format string, args ...any) {
	s.output = append(s.output, fmt.Sprintf(format, args...))
}

func (s *script) inOrder() []*node {
	return slices.SortedFunc(maps.Values(s.nodes), func(a, b *node) int { return strings.Compare(a.name, b.name) })
}

func (s *script) run(commands []string) []string {
	s.output = nil
	for _, command := range commands {
		words := strings.Fields(command)
		switch name, addressed := strings.CutSuffix(words[0], ":"); {
		case s.voice != nil && s.voice.run(words):
		case addressed:
			if err := s.operate(s.nodes[name], words[1], words[2:]); err != nil {
				s.printf("%s: error: %v", name, err)
			}
		case len(words) > 3 && words[1] == "->":
			data := compose(s.t, words[3], words[4:])
			s.inFlight = append(s.inFlight, mtp.Transfer{OPC: pointCode(words[0]), DPC: pointCode(words[2]), SI: mtp.BISUP, Data: data})
		default:
			s.direct(words[0], words[1:])
		}
		s.settle()
	}
	return s.output
}

func (s *script) direct(verb string, args []string) {
	switch verb {
	case "chain", "join":
		s.join(args, verb == "chain")
	case "boot", "start":
		for _, n := range s.inOrder() {
			last := 100 * wire.SID(pointCode(n.name))
			for _, peer := range n.config.BISUP.Peers {
				last -= 2 * wire.SID(len(peer.Paths)) // a start-up reset takes one SID to wait, and one to be sent
			}
			s.boot(n, last)
		}
		if verb == "start" {
			s.start()
		}
	case "hold", "deliver":
		s.holding = verb == "hold"
	case "lose":
		s.losing = append(s.losing, args[0]+args[1])
	case "watch":
		for _, what := range args {
			s.watching[what] = true
		}
	case "wait":
		s.wait(s.now.Add(must(time.ParseDuration(args[0]))))
	case "idle":
		s.checkIdle()
	default:
		s.t.Fatalf("unknown command %q", verb)
	}
}

func (s *script) join(names []string, withRoutes bool) {
	for i, name := range names {
		if isScripted(name) {
			continue
		}
		if s.nodes[name] == nil {
			s.nodes[name] = newNode(s.t, name)
		}
		for j, other := range names {
			if j == i-1 || j == i+1 {
				s.nodes[name].addPeer(other)
			}
			if withRoutes && j != i {
				s.nodes[name].config.Calls.Routes[pointCode(other).String()] = []string{names[i+min(max(j-i, -1), 1)]}
			}
		}
	}
}

func (s *script) boot(n *node, lastSID wire.SID) { s.bootAfter(n, wipe, lastSID) }

func (s *script) bootAfter(n *node, after outage, lastSID wire.SID) {
	show := func(what, format string, args ...any) {
		if s.watching[what] {
			s.printf(n.name+": "+format, args...)
		}
	}
	n.fabric.log = func(format string, args ...any) { show("flows", format, args...) }
	n.start(s.now, after, exchange.Environment{
		LastSID: lastSID, Send: s.send,
		Tester:   tester{n, func(port string) *node { return s.nodes[port] }, func(do func(time.Time)) { s.probes = append(s.probes, do) }},
		Answered: func(v call.View) { show("records", "%s", describe(v)) },
		Ended:    func(v call.View) { show("records", "%s", describe(v)) },
		Notice:   func(notice call.Notice) { show("notices", "notice %s %s", notice.Topic, notice.Text) },
		Expired:  func(id timer.ID) { s.printf("%s: %s expires at %v", n.name, id, s.now.Sub(epoch)) },
	})
}

func (s *script) start() {
	for _, n := range s.inOrder() {
		for _, peer := range slices.Sorted(maps.Keys(n.config.BISUP.Peers)) {
			n.Indicate(s.now, mtp.Indication{Kind: mtp.Resume, Affected: pointCode(peer)})
		}
	}
	for i, t := range s.inFlight {
		if isScripted(nameOf(t.DPC)) {
			sid, _ := wire.OriginationSID.Get(must(builtIn.Decode(t.Data)))
			s.inFlight[i] = mtp.Transfer{OPC: t.DPC, DPC: t.OPC, SI: t.SI, Data: compose(s.t, "RAM", []string{"dsid=" + sid.String()})}
		}
	}
	s.settle()
	s.output = nil
}

// send shows what is on the wire, not what the exchange meant to put there.
func (s *script) send(t mtp.Transfer) {
	if s.cut[[2]mtp.PointCode{t.OPC, t.DPC}] {
		return
	}
	show := showBroadband
	if s.voice != nil {
		show = s.voice.show
	}
	kind, text := show(t)
	line := fmt.Sprintf("%s -> %s %s", nameOf(t.OPC), nameOf(t.DPC), text)
	if i := slices.Index(s.losing, nameOf(t.OPC)+kind); i >= 0 {
		s.losing = slices.Delete(s.losing, i, i+1)
		s.printf("%s lost", line)
		return
	}
	s.printf("%s", line)
	s.inFlight = append(s.inFlight, t)
}

func showBroadband(t mtp.Transfer) (kind, text string) {
	m := must(builtIn.Decode(t.Data))
	text = fmt.Sprintf("%s sls=%d compat=%s", m, t.SLS, hex.EncodeToString([]byte(m.Compat)))
	for _, p := range m.Params {
		text += fmt.Sprintf(" %s.compat=%x", p.Name, p.Compat)
	}
	return m.Acronym(), text
}

// settle delivers messages in the order they were sent, and runs the timers that are due.
func (s *script) settle() {
	for busy := true; busy; {
		for len(s.inFlight) > 0 && !s.holding {
			t := s.inFlight[0]
			s.inFlight = s.inFlight[1:]
			if n := s.nodes[nameOf(t.DPC)]; n != nil {
				n.Receive(s.now, t)
				n.commit()
			}
		}
		for ; len(s.probes) > 0; s.probes = s.probes[1:] {
			s.probes[0](s.now)
		}
		for _, n := range s.inOrder() {
			if n.Exchange != nil {
				n.Advance(s.now)
				n.commit()
			}
		}
		busy = len(s.inFlight) > 0 && !s.holding
	}
}

func (s *script) wait(until time.Time) {
	for s.now.Before(until) {
		s.now = until
		for _, n := range s.nodes {
			if due, ok := n.Deadline(); ok && due.Before(s.now) {
				s.now = due
			}
		}
		s.settle()
	}
}

func (s *script) checkIdle() {
	for _, n := range s.nodes {
		if err := n.leftovers(); err != nil {
			s.t.Errorf("%v\nafter\n%s", err, strings.Join(s.output, "\n"))
		}
	}
}

// tearDown checks that, whatever state a transcript ends in, an empty configuration frees everything.
func (s *script) tearDown() {
	for _, n := range s.nodes {
		if err := n.Apply(s.now, exchange.Config{}); err != nil {
			s.t.Fatal(err)
		}
	}
	s.checkIdle()
}

func describe(v call.View) string {
	text := fmt.Sprintf("call %d %s %s from=%s to=%s a=%s b=%s cause=%d location=%d delay=%v permanent=%s",
		v.ID, v.State, v.Role(), v.From, v.To, v.A.At, v.B.At, v.Cause.Value, v.Cause.Location, v.Delay, v.Permanent)
	text += fmt.Sprintf(" pcr=%d/%d cdvt=%v capability=%s gateway=%s reroutes=%d modifying=%t unconfirmed=%t announced=%d",
		v.Forward.PCR, v.Backward.PCR, v.Forward.CDVT, v.Capability, v.Gateway, v.Reroutes, v.Modifying, v.Unconfirmed, v.Announced)
	for _, parameter := range v.Access.Texts() {
		text += " " + parameter
	}
	for _, parameter := range v.Returned.Texts() {
		text += " returned-" + parameter
	}
	return text
}

func describePath(p bisup.PathView) string {
	return fmt.Sprintf("path %s/%d %s assigning=%t here=%t there=%t channels=%d in=%d out=%d out-of-service=%d reduction=%d",
		p.Peer, p.VPCI, p.State, p.Assigning, p.BlockedLocally, p.BlockedRemotely, p.Usage.Channels, p.Usage.In, p.Usage.Out, p.OutOfService, p.Reduction)
}

var indications = map[string]mtp.IndicationKind{
	"pause": mtp.Pause, "resume": mtp.Resume, "congested": mtp.Congested,
	"unavailable": mtp.UserUnavailable, "unequipped": mtp.UserUnequipped, "inaccessible": mtp.UserInaccessible,
}

// outcome shows how a command ends.
func (s *script) outcome(n *node, verb string) func(error) {
	return func(err error) {
		if err != nil {
			s.printf("%s: %s failed: %v", n.name, verb, err)
		} else {
			s.printf("%s: %s done", n.name, verb)
		}
	}
}

func (s *script) operate(n *node, verb string, args []string) error {
	id := func() call.ID { return call.ID(number(args[0])) }
	done := s.outcome(n, verb)
	switch verb {
	case "call":
		_, err := n.Place(s.now, parseRequest(n, args))
		return err
	case "dial":
		digits, complete := strings.CutSuffix(args[1], "F")
		return n.Dial(s.now, id(), digits, complete)
	case "answer":
		return n.Answer(s.now, id())
	case "release":
		return n.Release(s.now, id(), q2931.CauseValue(number(append(args, "16")[1])))
	case "release-with":
		return n.ReleaseWith(s.now, id(), call.NormalClearing, parseAccess(wire.PRI, args[1:]...))
	case "modify":
		r := parseRequest(n, args)
		return n.Modify(s.now, id(), traffic(args[1]), r.Fallback, func(_ call.View, err error) { done(err) })
	case "transfer":
		return n.ForwardTransfer(s.now, id())
	case "manage":
		return n.ManageResources(s.now, id(), parseAccess(wire.NRM, args[1:]...))
	case "faults":
		n.SetFaults(s.now, faultsAt(args...))
	case "check":
		return n.CheckPath(s.now, args[0], wire.VPCI(number(args[1])), func(outcome bisup.Consistency, err error) {
			if err != nil {
				done(err)
			} else {
				s.printf("%s: check %s", n.name, outcome)
			}
		})
	case "suspend":
		return n.Suspend(s.now, id())
	case "resume":
		return n.Resume(s.now, id())
	case "block":
		return n.Block(s.now, args[0], wire.VPCI(number(args[1])), done)
	case "unblock":
		return n.Unblock(s.now, args[0], wire.VPCI(number(args[1])), done)
	case "reset":
		return n.Reset(s.now, args[0], parseResource(args[1]), done)
	case "apply":
		return n.Apply(s.now, copyOf(n.config))
	case "mtp":
		n.Indicate(s.now, mtp.Indication{Kind: indications[args[0]], Affected: pointCode(args[1]), User: mtp.BISUP})
	case "overload":
		n.SetOverload(call.Overload(number(args[0])))
	case "allow":
		n.Allow(number(args[0]))
	case "restart":
		s.boot(n, 1000*wire.SID(pointCode(n.name)))
	case "crash":
		s.restart(n, crash)
	case "reboot":
		s.restart(n, reboot)
	case "reconnect":
		for _, far := range args {
			s.connect(n, far, mtp.Resume)
		}
	case "calls":
		for _, v := range n.Calls() {
			s.printf("%s: %s", n.name, describe(v))
		}
	case "paths":
		for _, p := range n.Paths() {
			s.printf("%s: %s", n.name, describePath(p))
		}
	default:
		return configure(n, verb, args)
	}
	return nil
}

// must is for what a transcript's author, not the exchange, could get wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func number(text string) int { return must(strconv.Atoi(text)) }
