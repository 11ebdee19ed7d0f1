package exchange_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/narrowtest"
)

const voiceFolder = "testdata/voice"

// voiceScript adds to a script the commands of ISUP, BICC and ALCAP.
//
//	trunks x isup a bicc b   joins nodes in a line; 1... is routed to the first and 2... to the last
//	bearers aal2 a r b       likewise for aal1 or aal2 bearers, with routes to each BIWF
//	open                     starts the nodes, and finishes their resets
//	mute alcap               leaves a protocol's messages out of what is shown, and unmute puts them back
//	g -> a bicc IAM ...      a message written by the transcript (voice_message_test.go)
//
// The first node of a line has the subscribers 100 and 101 and the last 200
// and 201; 200 answers by hand and the others at once. The BNC-IDs of a count
// from 101 and those of b from 201.
type voiceScript struct {
	*script
	judge *narrowtest.Judge
	muted map[string]bool
	sent  []mtp.Transfer
}

func newVoiceScript(t *testing.T, judge *narrowtest.Judge) *script {
	s := newScript(t)
	s.voice = &voiceScript{script: s, judge: judge, muted: map[string]bool{}}
	return s
}

// run reports whether a command is one of its own.
func (s *voiceScript) run(words []string) bool {
	defer func() {
		s.output = slices.DeleteFunc(s.output, func(line string) bool {
			words := strings.Fields(line)
			return len(words) > 3 && words[1] == "->" && s.muted[words[3]]
		})
	}()
	name, addressed := strings.CutSuffix(words[0], ":")
	switch {
	case addressed:
		if err := s.operate(s.nodes[name], words[1], words[2:]); err != nil {
			s.printf("%s: error: %v", name, err)
		}
	case len(words) > 4 && words[1] == "->":
		si, data := composeVoice(s.t, words[3], words[4], words[5:])
		s.inFlight = append(s.inFlight, mtp.Transfer{OPC: pointCode(name), DPC: pointCode(words[2]), SI: si, Data: data})
	case name == "trunks":
		s.trunks(words[1:])
	case name == "bearers":
		s.bearers(words[1], words[2:])
	case name == "open":
		s.open()
	case name == "mute" || name == "unmute":
		for _, protocol := range words[1:] {
			s.muted[protocol] = name == "mute"
		}
	default:
		s.direct(name, words[1:])
	}
	s.settle()
	return true
}

// node returns nil for one that the transcript speaks for.
func (s *voiceScript) node(name string) *node {
	if s.nodes[name] == nil && !isScripted(name) {
		s.nodes[name] = newNode(s.t, name)
		s.nodes[name].equip()
	}
	return s.nodes[name]
}

func (s *voiceScript) trunks(line []string) {
	for i := 0; i < len(line); i += 2 {
		n := s.node(line[i])
		if n == nil {
			continue
		}
		for prefix, step := range map[string]int{"1": -1, "2": 1} {
			if j := i + 2*step; j >= 0 && j < len(line) {
				n.addTrunk(line[j], line[i+step])
				n.config.Calls.Routes[prefix] = append(n.config.Calls.Routes[prefix], line[j])
				continue
			}
			n.addParty(prefix+"00", map[string]call.AnswerMode{"2": call.AnswerManual}[prefix])
			n.addParty(prefix+"01", call.AnswerAuto)
		}
	}
}

func (s *voiceScript) bearers(technology string, line []string) {
	for i, name := range line {
		n := s.node(name)
		if n == nil {
			continue
		}
		for _, beyond := range [][]string{line[i+1:], reversed(line[:i])} {
			if len(beyond) > 0 {
				via := n.addBearerPeer(beyond[0], technology)
				for _, to := range beyond {
					n.routeBearers(to, via)
				}
			}
		}
	}
}

func reversed(names []string) []string {
	names = slices.Clone(names)
	slices.Reverse(names)
	return names
}

func (n *node) peerCodes() []mtp.PointCode {
	var codes []mtp.PointCode
	for _, name := range slices.Concat(slices.Collect(maps.Keys(n.config.BICC.Peers)),
		slices.Collect(maps.Keys(n.config.ALCAP.Peers)), slices.Collect(maps.Keys(n.config.BISUP.Peers))) {
		codes = append(codes, pointCode(name))
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}

func (s *voiceScript) open() {
	for _, n := range s.inOrder() {
		s.boot(n, 100*wire.SID(pointCode(n.name)))
	}
	for _, n := range s.inOrder() {
		for _, pc := range n.peerCodes() {
			n.Indicate(s.now, mtp.Indication{Kind: mtp.Resume, Affected: pc})
		}
	}
	for i, t := range s.inFlight {
		if isScripted(nameOf(t.DPC)) {
			s.inFlight[i] = acknowledgeReset(s.t, t)
		}
	}
	s.settle()
	s.output = nil
}

var (
	bncID     = regexp.MustCompile(`(bnc-id=|generic-id=9/10:)([0-9a-f]+)`)
	biwf      = regexp.MustCompile(`49\.(\d{4})\.[0.]+`)
	unnesting = strings.NewReplacer("=(", "= ", "(", "", ")", "")
)

// show spreads the bearer data among the parameters, with a BNC-ID in decimal and a BIWF by its name.
func (s *voiceScript) show(t mtp.Transfer) (kind, text string) {
	s.judge.Add(t.SI, t.Data)
	s.sent = append(s.sent, t)
	switch t.SI {
	case mtp.BISUP:
		_, text = showBroadband(t)
	case mtp.ALCAP:
		text = must(alcapwire.Decode(t.Data)).String()
	default:
		text = must(protocolOf(t.SI).Decode(t.Data)).String()
	}
	text = bncID.ReplaceAllStringFunc(text, func(match string) string {
		return fmt.Sprint("bnc-id=", must(strconv.ParseUint(bncID.FindStringSubmatch(match)[2], 16, 32)))
	})
	text = biwf.ReplaceAllStringFunc(text, func(match string) string { return nameOf(mtp.PointCode(number(match[3:7]))) })
	kind, _, _ = strings.Cut(text, " ")
	return kind, fmt.Sprintf("%s %s", t.SI, unnesting.Replace(text))
}

func describeVoice(v call.View) string {
	d, _ := bicc.Describe(&v)
	side := func(s bicc.Side) string { return fmt.Sprintf("%s:%s", s.Protocol, s.End) }
	return fmt.Sprintf("call %d %s %s to=%s a=%s b=%s joined=%t codec=%s codecs=%s reused=%t medium=%s calling=%s connected=%s diverted=%s:%s "+
		"in-band=%t announced=%d echo=%t/%t signal=%s keys=%s",
		v.ID, v.State, d.Role, v.To, side(d.A), side(d.B), d.Joined, d.Codec, d.Codecs, d.A.Reused || d.B.Reused, d.MediumUsed, d.Calling, d.Connected,
		d.Diverted, d.DivertedTo, d.InBand, d.Announced, d.OutgoingEcho, d.IncomingEcho, d.Signal, d.Keys)
}

func describeAAL2Path(p alcap.PathView) string {
	return fmt.Sprintf("path %s/%d %s here=%t there=%t channels=%d relayed=%d in=%d out=%d out-of-service=%d",
		p.Peer, p.ID, p.State, p.BlockedLocally, p.BlockedRemotely, p.Channels, p.Relayed, p.In, p.Out, p.OutOfService)
}

func parseVoiceRequest(args []string) bicc.Request {
	r := bicc.Request{From: "100", To: args[0]}
	for _, s := range settings(args[1:]) {
		switch s.key {
		case "from":
			r.From = s.value
		case "medium":
			r.Medium = named[isup.Medium](s.value)
		case "codecs":
			r.Codecs = parseCodecs(s.value)
		case "overlap":
			r.Overlap = true
		case "restrict":
			r.Restrict = true
		case "network":
			r.TransitNetwork = s.value
		default:
			r.Params = append(r.Params, rawParam(s))
		}
	}
	return r
}

func (s *voiceScript) operate(n *node, verb string, args []string) error {
	id := func() call.ID { return call.ID(number(args[0])) }
	group := func() bicc.Group {
		return bicc.Group{Peer: args[0], First: isup.CIC(number(args[1])), Count: number(args[2])}
	}
	done := s.outcome(n, verb)
	switch verb {
	case "call":
		_, err := n.PlaceNarrowband(s.now, parseVoiceRequest(args))
		return err
	case "modify":
		return n.ModifyCodec(s.now, id(), parseCodecs(args[1])[0], done)
	case "negotiate":
		return n.NegotiateCodec(s.now, id(), parseCodecs(args[1]), done)
	case "signal", "signal-quietly":
		var tone *bat.Tone
		if args[1] != "off" {
			tone = &bat.Tone{Type: must(bat.ParseSignal(args[1])), Duration: duration(append(args, "0s")[2])}
		}
		if verb != "signal" {
			done = nil
		}
		return n.Signal(s.now, id(), tone, done)
	case "redirect":
		return n.Redirect(s.now, id(), map[string]call.Side{"called": call.Called}[args[1]], done)
	case "block", "unblock":
		return n.BlockCircuits(s.now, group(), verb == "block", done)
	case "reset":
		return n.ResetCircuits(s.now, group(), done)
	case "query":
		return n.QueryCircuits(s.now, group(), func(states isup.States, err error) { s.printf("%s: states %s %v", n.name, states, err) })
	case "block-path", "unblock-path":
		return n.BlockAAL2(s.now, args[0], 1, verb == "block-path", done)
	case "reset-path":
		return n.ResetAAL2(s.now, args[0], 1, small[hal.CID](args[1]), done)
	case "release-idle":
		_, err := n.ReleaseIdleBearers(s.now, 0)
		return err
	case "calls", "circuits", "paths", "bearers":
		s.list(n, verb)
	case "party", "trunk", "path", "node", "drop":
		configureVoice(n, verb, args)
	default:
		return s.script.operate(n, verb, args)
	}
	return nil
}

func (s *voiceScript) list(n *node, what string) {
	switch what {
	case "calls":
		for _, v := range n.Calls() {
			if v.A.Narrowband {
				s.printf("%s: %s", n.name, describeVoice(v))
			}
		}
	case "circuits":
		for _, p := range n.Circuits() {
			s.printf("%s: peer %s %s available=%d busy=%d resetting=%d here=%d there=%d unequipped=%d reduction=%d",
				n.name, p.Name, p.State, p.Available, p.Busy, p.Resetting, p.BlockedLocally, p.BlockedRemotely, p.Unequipped, p.Reduction)
		}
	case "paths":
		for _, p := range n.AAL2Paths() {
			s.printf("%s: %s", n.name, describeAAL2Path(p))
		}
	case "bearers":
		for _, b := range n.Bearers() {
			s.printf("%s: bearer %d %s %s owned=%t at=%s", n.name, b.ID.Uint32(), b.Technology, b.State, b.Owned, b.End)
		}
	}
}

func TestVoiceTranscripts(t *testing.T) {
	var judge narrowtest.Judge
	for _, tr := range transcriptsIn(t, voiceFolder) {
		t.Run(tr.name, func(t *testing.T) { newVoiceScript(t, &judge).play(tr) })
	}
	judge.Check(t)
}
