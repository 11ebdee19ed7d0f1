package exchange_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/hal"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/narrowtest"
)

// carried holds, for each row of Annex A that the switch only carries, messages
// that the service uses. Those with > go forward, and those with < back.
var carried = map[string]string{
	"access-delivery": "<ACM not-delivered:=01",
	"teleservice":     ">IAM teleservice:=9181",
	"inap":            ">IAM called-in:=03100200 correlation:=0102 scf:=0304 uid-capability:=81 diversion-treatment:=81; <ACM uid-action:=81",
	"collect-call":    ">IAM collect:=81",
	"geodetic":        ">IAM geodetic:=0080112233445566",
	"enhanced-echo":   ">IAM echo:=02 delay:=0064; >NRM echo:=10; <ANM history:=0070",
	"pass-along":      ">PAM body=2d0200020441; <PAM body=2d0200020442",
	"generic-number":  ">IAM generic-number:=0603131100",
	"generic-digits":  ">IAM generic-digits:=002143",
	"notification":    "<CPG event:=02 notification:=80",
	"activation":      ">FAC service-activation:=01",
	"rose":            "<FAC remote-operations:=91a106020101020101",
	"facilities":      ">IAM network-facility:=00aa",
	"pre-release":     ">PRI app:=8180c0aa",
	"apm":             ">APM app:=8180c0aa; <APM app:=8180c0bb",
	"redirection":     ">IAM redirect-capability:=81 redirect-counter:=01; <REL cause=23 redirection:=03100200",
	"pivot":           ">IAM pivot-capability:=81 pivot-counter:=01; <FAC pivot-routing:=81 redirection:=03100200",
	"ddi-msn":         ">IAM called=2004711F",
	"mcid":            "<IDR mcid-request:=01; >IRS mcid-response:=01 calling:=03131100",
	"sub-address":     ">IAM access-transport:=7103805031",
	"diversion":       ">IAM diverted:=3351 redirecting:=03100200 original-called:=03100200; <ACM diversion:=2a redirection:=03100200",
	"transfer":        ">LOP loop-prevention:=00 transfer-reference:=07; <FAC notification:=ea transfer-number:=03130200",
	"call-waiting":    "<ACM notification:=e0",
	"hold":            ">CPG event:=02 notification:=f9; <CPG event:=02 notification:=fa",
	"ccbs":            ">IAM ccss:=01; <REL cause=17:81",
	"ccnr":            "<ACM ccnr:=01",
	"portability":     ">SUS by:=00; >RES by:=00; <SUS by:=00",
	"conference":      ">CPG event:=02 notification:=c2; <CPG event:=02 notification:=c3",
	"cug":             ">IAM forward-options:=03 cug:=00490001",
	"mlpp":            ">IAM mlpp:=010049000001; <ACM backward-options:=08",
	"gvns":            ">IAM forward-gvns:=012101210121; <ANM backward-gvns:=81",
	"itcc":            ">IAM generic-digits:=0221436587",
	"reverse-charge":  ">IAM remote-operations:=91a106020101020101",
	"uus":             ">IAM uui:=0441 uu-indicators:=04; >FAR facility:=02; <FAA facility:=02; >USR uui:=0442; <REL uui:=0443",
	"vpn":             ">IAM app:=8180c0aabb",
	"number-ported":   ">IAM routing-number:=112143 called-directory:=03100200 portability:=83 query-on-release:=81",
}

// Each goes from ISUP through two serving nodes and a mediation node, back to ISUP.
func TestVoiceServicesAreCarriedIntact(t *testing.T) {
	var judge narrowtest.Judge
	for name, messages := range carried {
		t.Run(name, func(t *testing.T) {
			s := newVoiceScript(t, &judge)
			s.run([]string{"trunks g isup a bicc m bicc b isup h", "m: node mediation", "bearers aal2 a b", "open"})
			steps := strings.Split(messages, "; ")
			for i, usual := range []string{">IAM", "<ACM", "<ANM"} {
				if at := slices.IndexFunc(steps, func(step string) bool { return strings.HasPrefix(step, usual) }); at >= 0 {
					usual = steps[at]
					steps = slices.Delete(steps, at, at+1)
				}
				steps = slices.Insert(steps, i, usual)
			}
			for _, step := range steps {
				s.checkCarried(step[0] == '>', strings.Fields(step[1:]))
			}
			s.tearDown()
		})
	}
	judge.Check(t)
}

func (s *script) checkCarried(forward bool, words []string) {
	kind, from, to := words[0], "g -> a", pointCode("h")
	words = append([]string{"cic=1"}, words[1:]...)
	if !forward {
		from, to = "h -> b", pointCode("g")
	} else if kind == "IAM" {
		words = append([]string{"called=200F"}, words...)
	}
	s.voice.sent = nil
	s.run([]string{fmt.Sprintf("%s isup %s %s", from, kind, strings.Join(words, " "))})
	_, data := composeVoice(s.t, "isup", kind, words)
	want := must(isup.ISUP.Decode(data))
	for _, t := range s.voice.sent {
		if t.DPC != to {
			continue
		}
		got := must(isup.ISUP.Decode(t.Data))
		if got.Type == isup.IAM {
			got.Remove(isup.HopCounter.Name)
			isup.NatureOfConnection.Set(got, 0)
		}
		if !bytes.Equal(must(isup.ISUP.Encode(got)), data) {
			s.t.Errorf("%s arrives as\n%s", want, got)
		}
		return
	}
	s.t.Errorf("%s does not arrive", want)
}

// realIAM is the first message of a public capture.
func realIAM(t *testing.T, name string) []byte {
	file, err := os.Open("../../../../shared/data/captures/" + name)
	if errors.Is(err, os.ErrNotExist) {
		t.Skip("the shared captures are absent")
	}
	defer must(file, err).Close()
	for reader := must(capture.NewReader(file)); ; {
		frame, err := reader.Next()
		if errors.Is(err, io.EOF) {
			t.Fatal("the capture has no message")
		}
		data := must(frame, err).Data
		if m, err := m3ua.Decode(data); err == nil && m.Type == m3ua.DATA {
			return m.Transfer.Data
		}
		// In draft 6 of M3UA, the one parameter holds the service information octet, the routing label and the message.
		const header, parameterHeader, label = 8, 4, 5
		if m3ua.Type(binary.BigEndian.Uint16(data[2:])) == m3ua.DATA {
			return data[header+parameterHeader+label : header+int(binary.BigEndian.Uint16(data[header+2:]))]
		}
	}
}

func TestVoiceRealBICCCall(t *testing.T) {
	iam := realIAM(t, "bicc.pcap")
	send := fmt.Sprintf("g -> a bicc raw %x", iam)
	var judge narrowtest.Judge
	defer judge.Check(t)

	serving := newVoiceScript(t, &judge)
	got := serving.run([]string{"trunks g bicc a isup h", "bearers aal2 g a", "a: trunk g circuits=31", "a: route 8 h", "open", send})
	if !linesMatch([]string{"a -> g bicc REL cic=18 cause=65"}, got) {
		t.Errorf("a serving node replies to an IP bearer with %q", got)
	}

	mediating := newVoiceScript(t, &judge)
	mediating.run([]string{"trunks g bicc a bicc h", "a: node mediation", "a: trunk g circuits=31", "a: trunk h no-hops", "a: route 8 h", "open"})
	mediating.voice.sent = nil
	mediating.run([]string{send})
	const cicSize = 4
	if sent := mediating.voice.sent; len(sent) != 1 || sent[0].DPC != pointCode("h") || !bytes.Equal(sent[0].Data[cicSize:], iam[cicSize:]) {
		t.Errorf("a mediation node passes\n%x on as\n%x", iam, sent)
	}
}

// The exchange in the capture replies with CFN, cause 99 for parameter 244, and goes on with the call.
func TestVoiceRealISUPCall(t *testing.T) {
	iam := realIAM(t, "isup.cap")
	called, _ := isup.CalledNumber.Get(must(isup.ISUP.Decode(iam)))
	var judge narrowtest.Judge
	defer judge.Check(t)
	for role, script := range map[string][2][]string{
		"destination": {{"trunks g isup a", "a: party " + called.Digits + " answer=manual"}, {"a -> g isup ACM cic=213"}},
		"interface":   {{"trunks g isup a bicc h", "bearers aal2 a h", "a: route " + called.Digits + " h"}, {"a -> h bicc IAM !0xf4 !param-compat"}},
	} {
		got := newVoiceScript(t, &judge).run(append(script[0], "a: trunk g first=200 circuits=20", "open", fmt.Sprintf("g -> a isup raw %x", iam)))
		if !linesMatch(append([]string{"a -> g isup CFN cic=213 cause=99:f4"}, script[1]...), got) {
			t.Errorf("as %s, the switch sends %q", role, got)
		}
	}
}

func TestVoiceVacatingLetsAPathGo(t *testing.T) {
	s := newVoiceScript(t, new(narrowtest.Judge))
	s.run([]string{"trunks a bicc b", "bearers aal2 a r b", "open", "a: call 201"})
	for name, peer := range map[string]string{"a": "r-aal2", "r": "b-aal2"} {
		n, path := s.nodes[name], hal.Endpoint{Port: peer, VCI: 40}
		if err := n.fabric.model.Check(hal.Change{RemoveFlows: []hal.Endpoint{path}}); err == nil {
			t.Fatalf("%s has nothing on %s", name, path)
		}
		change := n.Vacating(func(e hal.Endpoint) bool { return e == path })
		change.RemoveFlows = append(change.RemoveFlows, path)
		n.fabric.apply(change)
	}
	s.run([]string{"a: drop r-aal2", "a: apply", "r: drop b-aal2", "r: apply", "wait 10s", "idle"})
}

func TestVoiceConfigErrorsNameTheirCause(t *testing.T) {
	trunk := func(change func(*bicc.Peer)) func(*node) {
		return func(n *node) {
			peer := n.config.BICC.Peers["b"]
			change(&peer)
			n.config.BICC.Peers["b"] = peer
		}
	}
	for want, spoil := range map[string]func(*node){
		"outside 1 to 262144":           trunk(func(p *bicc.Peer) { p.Circuits = 0 }),
		"CIC 4102 is above 4095":        trunk(func(p *bicc.Peer) { p.Protocol, p.FirstCIC = isup.ISUP, 4095 }),
		"are for ISUP circuits":         trunk(func(p *bicc.Peer) { p.HoldIAM = true }),
		"bearer ip is not":              trunk(func(p *bicc.Peer) { p.Bearer = 4 }),
		"only within one network":       trunk(func(p *bicc.Peer) { p.Gateway, p.IdleBearers = true, 1 }),
		"as this switch does":           trunk(func(p *bicc.Peer) { p.PointCode = 1 }),
		"needs a BIWF address":          func(n *node) { n.config.Bearers.Address = [20]byte{} },
		"has no narrowband subscribers": func(n *node) { n.config.BICC.Mediation = true },
		"a name of its own":             func(n *node) { n.config.ALCAP.Peers["b"] = alcap.Peer{PointCode: 9} },
		"RTP carries g711a and g711u":   func(n *node) { configureVoice(n, "party", []string{"100", "media=rtp", "codecs=g729"}) },
		"outside 8 to 255":              func(n *node) { configureVoice(n, "party", []string{"100", "media=aal2", "lines=200"}) },
		"CIDs 8 to 3 are no range":      func(n *node) { configureVoice(n, "path", []string{"b-aal2", "max-cid=3"}) },
		"has that address":              func(n *node) { _ = configure(n, "subscriber", []string{"100", "at=line/1"}) },
	} {
		s := newVoiceScript(t, nil)
		s.run([]string{"trunks a bicc b", "bearers aal2 a b"})
		spoil(s.nodes["a"])
		if err := s.nodes["a"].config.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The manual must name real tests, and every transcript and carried service.
func TestVoiceConformancePageNamesTheTests(t *testing.T) {
	page := string(must(os.ReadFile("../../../docs/bicc-conformance.md")))
	tests := map[string]bool{}
	for _, tr := range transcriptsIn(t, voiceFolder) {
		tests[tr.name] = true
	}
	for name := range carried {
		tests["carried/"+name] = true
	}
	unnamed := maps.Clone(tests)
	for _, match := range regexp.MustCompile("`([a-z]+/[a-z0-9-]+)`").FindAllStringSubmatch(page, -1) {
		if delete(unnamed, match[1]); !tests[match[1]] {
			t.Errorf("the page names %s, which is no test", match[1])
		}
	}
	for name := range unnamed {
		t.Errorf("the page does not name %s", name)
	}
	for line := range strings.Lines(page) {
		if (strings.Contains(line, "| performed") || strings.Contains(line, "| carried")) && !strings.Contains(line, "`") {
			t.Errorf("no test for %s", line)
		}
	}
}
