package narrowband

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// want runs atmctl, and matches what it prints on either stream, with each run of spaces as one.
func (l *lab) want(node *testbed.Node, command, pattern string) {
	l.t.Helper()
	stdout, stderr, _ := testbedtest.TryAtmctl(l.t, node, strings.Fields(command)...)
	if !regexp.MustCompile(pattern).MatchString(strings.Join(strings.Fields(stdout+stderr), " ")) {
		l.t.Errorf("%s: atmctl %s printed\n%s%s\nwhich lacks %q", node.Name, command, stdout, stderr, pattern)
	}
}

func TestOperating(t *testing.T) {
	l := startLab(t, func(text string) string {
		return strings.ReplaceAll(text, "bearer: aal2}", "bearer: aal2, redirection: true}")
	})
	l.awaitReady()
	for _, step := range []func(){l.showAndRedirect, l.maintain, l.reuseBearers, l.applyUnderCalls, l.takeAAL1PathAway, l.reboot, l.changeCodecs, l.mediate} {
		step()
		l.awaitIdle()
	}
}

func (l *lab) showAndRedirect() {
	trace, err := l.a.Trace(l.t.Context(), "")
	sandboxtest.Must(l.t, err)
	defer trace.Close()
	c := l.call("aal2")
	for unseen := map[string]bool{"west isup IAM": true, "b bicc IAM": true, "relay-aal2 alcap ERQ": true}; len(unseen) > 0; {
		m, err := trace.Next()
		sandboxtest.Must(l.t, err)
		if delete(unseen, fmt.Sprint(m.Peer, " ", m.Protocol, " ", strings.Fields(m.Summary)[0])); m.Peer == "west" && m.Sent && len(unseen) > 0 {
			l.t.Fatalf("the trace lacks %v", unseen)
		}
	}
	l.converse()
	atA := l.voiceCall(l.a)
	l.want(l.a, "show calls --at core/0/40", `1001 2001 west/1/1\d\d core/0/40/\d+ speech .* 4\d/5\d .* interface codec=g711a a=isup:\d+ b=bicc:\d+,aal2:`+atA.Narrowband.B.BNCID)
	l.want(l.a, fmt.Sprint("show calls ", atA.ID), `b bicc \d+ core/0/40/\d+ speech g711a aal2 forward \w+ 5\d`)
	l.want(l.east, "show calls", `calling=1001`)
	l.want(l.a, fmt.Sprint("call redirect ", atA.ID, " b"), `answered`)
	if moved := l.voiceCall(l.a); moved.B == atA.B {
		l.t.Errorf("the call is still at %s", moved.B)
	}
	l.converse()
	l.hangUp(c)
	l.want(l.west, "call place --from 1001 --to 2001 --test", `1001 is a narrowband subscriber`)
	l.want(l.west, "call place --from 1001 --to 2001 --medium video", `medium "video" is unknown`)
	l.want(l.west, "call place --from 1009 --to 2001", `no subscriber "1009"; use one of 1001`)
}

func (l *lab) maintain() {
	l.want(l.a, "circuits block b 1-40", `b bicc available 1-1000 960 0 0 40 0`)
	l.want(l.a, "circuits query b 39-42", `39-40 idle remotely 41-42 idle`)
	l.want(l.a, "circuits unblock b", `1-1000 1000 0 0 0 0`)
	l.want(l.a, "circuits block west 30-31", `has the CICs 1 to 30`)
	l.want(l.a, "block b", `peer "b" speaks bicc; use atmctl circuits`)
	l.want(l.a, "aal2 block relay-aal2", `relay-aal2 1 core/0/40 blocked .* here`)
	l.want(l.west, "call place --from 1001 --to 2001", `released with cause`)
	l.want(l.a, "aal2 unblock relay-aal2 1", `available`)
	l.awaitIdle()
	l.call("aal2")
	l.want(l.relay, "aal2 reset b-aal2", `available`)
	l.awaitIdle()
	l.call("aal2")
	l.want(l.b, "circuits reset east", `1-30 30 0`)
}

func (l *lab) awaitIdleBearer() {
	for _, node := range []*testbed.Node{l.a, l.b} {
		sandboxtest.Must(l.t, testbed.Await(l.t.Context(), "an idle bearer", func() (bool, error) {
			m, err := node.Scrape(l.t.Context())
			return m.Sum("atm_call_bearers", "state=idle") == 1, err
		}))
	}
	sandboxtest.Must(l.t, testbed.Await(l.t.Context(), "west's line", func() (bool, error) {
		page, err := l.west.Calls(l.t.Context(), api.CallQuery{})
		return page.Total == 0, err
	}))
}

func (l *lab) reuseBearers() {
	l.apply(l.a, "redirection: true", "idle_bearers: 2")
	l.apply(l.b, "redirection: true", "idle_bearers: 2")
	l.hangUp(l.call("aal2"))
	l.awaitIdleBearer()
	c := l.call("aal2")
	l.want(l.a, "show calls", `,reused`)
	l.converse()
	l.hangUp(c)
	l.awaitIdleBearer()
	l.want(l.a, "show call-bearers", `idle aal2 \w+ core/0/40/\d+ 47\.0005`)
	l.want(l.a, "call release-idle", `released 1 idle bearer`)
	l.apply(l.a, ", idle_bearers: 2", "")
	l.apply(l.b, ", idle_bearers: 2", "")
}

func (l *lab) applyUnderCalls() {
	l.call("aal2")
	l.apply(l.a, "    1: west", "    1: west\n    7: west")
	l.converse()

	// These take away what the call's voice is on.
	l.edit(l.b, "remote: 127.0.0.1:6100", "remote: 127.0.0.2:6100")
	l.want(l.b, "apply", `media.remote 127.0.0.1:6100 -> 127.0.0.2:6100 .* 1 call`)
	l.awaitIdle()
	l.apply(l.b, "remote: 127.0.0.2:6100", "remote: 127.0.0.1:6100")
	l.call("aal2")
	l.edit(l.relay, "b/0/41", "b/0/42")
	testbedtest.Atmctl(l.t, l.relay, "apply")
	l.awaitIdle()
	l.apply(l.relay, "b/0/42", "b/0/41")
	c := l.call("aal2")
	l.converse()
	l.hangUp(c)
}

func (l *lab) changeCodecs() {
	l.apply(l.a, "  routes:", "  narrowband_subscribers: {3001: {codecs: [g711a, g729, g728]}}\n  routes:", "bearer: aal2}", "codecs: [g711a, g729, g728]}")
	l.apply(l.b, "  routes:", "  narrowband_subscribers: {2900: {codecs: [g711a, g729, g728]}, 2901: {codecs: g726}}\n  routes:")
	l.want(l.a, "call place --from 3001 --to 2901", `cause 88`)
	l.awaitIdle()
	l.want(l.a, "call place --from 3001 --to 2900 --codecs g711a,g729", `answered .* codec=g711a`)
	id := l.voiceCall(l.a).ID
	sandboxtest.Must(l.t, testbed.Await(l.t.Context(), "the bearer", func() (bool, error) { return l.voiceCall(l.a).B != "", nil }))
	l.want(l.a, fmt.Sprint("call codec ", id, " g729"), `codec=g729`)
	l.want(l.a, fmt.Sprint("call negotiate ", id, " g728"), `codec=g728`)
	l.want(l.a, fmt.Sprint("call signal ", id, " 5"), `answered`)
	l.want(l.b, "show calls", `codec=g728 .* signal=5 keys=5`)
	l.want(l.a, fmt.Sprint("call signal ", id, " --stop"), `answered`)
	l.want(l.a, fmt.Sprint("call release ", id), `released`)
}

func (l *lab) takeAAL1PathAway() {
	l.apply(l.a, "bearer: aal2}", "bearer: structured-aal1, bearer_setup: backward}")
	l.call("structured-aal1")
	l.converse()
	l.want(l.b, "show calls", `structured-aal1`)
	l.edit(l.b, "at: core/2", "at: core/3")
	testbedtest.Atmctl(l.t, l.b, "apply")
	l.awaitIdle()
	l.apply(l.b, "at: core/3", "at: core/2")
	l.apply(l.a, "bearer: structured-aal1, bearer_setup: backward}", "bearer: aal2}")
}

// reboot ends the calls of a serving node, and leaves nothing in the way of the next.
func (l *lab) reboot() {
	l.call("aal2")
	l.a.Kill()
	sandboxtest.Must(l.t, l.a.Unload(l.t.Context()))
	sandboxtest.Must(l.t, l.a.Start(l.t.Context()))
	l.awaitIdle()
	l.awaitReady()
	c := l.call("aal2")
	l.converse()
	l.hangUp(c)
}

// mediate sends BICC through the relay, as a call mediation node.
func (l *lab) mediate() {
	const peers = `  mediation: true
  peers:
    a: {protocol: bicc, point_code: 2, links: to-a, cics: 1-1000}
    b: {protocol: bicc, point_code: 4, links: to-b, cics: 1-1000}`
	l.edit(l.a, "point_code: 4, links: to-b", "point_code: 3, links: to-relay")
	l.edit(l.b, "point_code: 2, links: to-a", "point_code: 3, links: to-relay")
	l.edit(l.relay, "  peers:", peers, "  routes:", "  routes:\n    2: b")
	for _, node := range []*testbed.Node{l.relay, l.a, l.b} {
		testbedtest.Atmctl(l.t, node, "apply")
	}
	for _, peer := range []string{"a", "b"} { // they were not yet its peers when it first asked, and it would wait 15 s to ask again
		testbedtest.Atmctl(l.t, l.relay, "circuits", "reset", peer)
	}
	l.awaitReady()
	c := l.call("aal2")
	l.want(l.relay, "show calls", `mediation a=bicc:\d+ b=bicc:\d+`)
	l.converse()
	l.hangUp(c)
}
