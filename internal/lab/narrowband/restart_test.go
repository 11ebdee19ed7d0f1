package narrowband

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
)

// talkThrough has both parties talk without a break while something happens. Every octet must arrive.
func (l *lab) talkThrough(event func()) {
	l.t.Helper()
	seed := rand.Uint64()
	l.t.Log("seed", seed)
	ends, done := l.parties(), make(chan struct{})
	var talk sync.WaitGroup
	var faults [2]error
	for i, speaker := range ends {
		key := [32]byte{31: byte(i)}
		binary.BigEndian.PutUint64(key[:], seed)
		talk.Go(func() { faults[i] = speaker.Talk(l.t.Context(), ends[1-i], rand.NewChaCha8(key), done) })
	}
	func() {
		defer close(done)
		event()
	}()
	talk.Wait()
	sandboxtest.Must(l.t, errors.Join(faults[:]...))
}

// kill is kill -9 and a start, after which the node's call must be as it was and its counters no lower.
func (l *lab) kill(node *testbed.Node) {
	l.t.Helper()
	var before api.Call
	if node != l.relay {
		before = l.voiceCall(node)
	}
	sandboxtest.Must(l.t, node.Restart(l.t.Context()))
	if node == l.relay {
		return
	}
	after := l.voiceCall(node)
	was, is := before.Narrowband, after.Narrowband
	if after.ID != before.ID || after.State != "answered" || after.A != before.A || after.B != before.B || is.Joined != was.Joined ||
		is.A.Received < was.A.Received || is.B.Received < was.B.Received {
		l.t.Errorf("%s had %+v, %+v, and now has %+v, %+v", node.Name, before, was, after, is)
	}
}

func TestAudioOutlastsEachDaemon(t *testing.T) {
	l := startLab(t, func(text string) string {
		return strings.ReplaceAll(text, "bearer: aal2}", "bearer: aal2, redirection: true}")
	})
	l.awaitReady()
	l.want(l.a, "circuits block b 991-1000", `1-1000 990 0 0 10 0`)
	for _, bearer := range []string{"aal2", "aal1"} {
		if bearer == "aal1" {
			l.apply(l.a, "bearer: aal2", "bearer: aal1")
		}
		c := l.call(bearer)
		l.converse() // so that the counters have something to lose
		l.talkThrough(func() {
			for _, node := range l.Nodes() {
				l.kill(node)
			}
			l.awaitReady()
		})
		atA := l.voiceCall(l.a)
		l.want(l.a, fmt.Sprint("call redirect ", atA.ID, " b"), `answered`)
		if moved := l.voiceCall(l.a); moved.B == atA.B {
			t.Errorf("the call is still at %s", moved.B)
		}
		// The count of a's AAL1 cells starts again. If 1 was due, the receiver takes the first for misinserted.
		for _, speaker := range l.parties() {
			sandboxtest.Must(t, speaker.Say(t.Context(), nil))
		}
		l.converse()
		l.hangUp(c)
		l.awaitIdle()
	}
	l.want(l.b, "show circuits", `a bicc available 1-1000 990 0 0 0 10`)

	// The caller hangs up while a serving node is down.
	c := l.call("aal1")
	l.a.Kill()
	l.hangUp(c)
	sandboxtest.Must(t, l.a.Start(t.Context()))
	l.awaitIdle()
}

func (l *lab) awaitCall(node *testbed.Node, state string) {
	l.t.Helper()
	sandboxtest.Must(l.t, testbed.Await(l.t.Context(), "a call to be "+state+" at "+node.Name, func() (bool, error) {
		page, err := node.Calls(l.t.Context(), api.CallQuery{})
		return len(page.Calls) == 1 && page.Calls[0].State == state, err
	}))
}

func TestARingingCallIsClearedAtEveryNode(t *testing.T) {
	l := startLab(t, func(text string) string { return strings.ReplaceAll(text, "lines: 30,", "lines: 30, answer: manual,") })
	for _, node := range []*testbed.Node{l.west, l.a, l.b, l.east} {
		l.awaitReady()
		_, err := l.west.Place(l.t.Context(), api.CallOrder{From: "1001", To: "2001", NoWait: true})
		sandboxtest.Must(t, err)
		l.awaitCall(l.west, "alerting")
		sandboxtest.Must(t, node.Restart(t.Context()))
		l.awaitIdle()
	}
}

func TestAKeptCallChangesItsCodec(t *testing.T) {
	l := startLab(t, unchanged)
	l.apply(l.a, "  routes:", "  narrowband_subscribers: {3001: {codecs: [g711a, g729]}}\n  routes:", "bearer: aal2}", "codecs: [g711a, g729]}")
	l.apply(l.b, "  routes:", "  narrowband_subscribers: {2900: {codecs: [g711a, g729]}}\n  routes:", "bearer: aal2}", "codecs: [g711a, g729]}")
	l.want(l.a, "call place --from 3001 --to 2900", `answered .* codec=g711a`)
	sandboxtest.Must(t, testbed.Await(t.Context(), "the bearer", func() (bool, error) { return l.voiceCall(l.a).B != "" && l.voiceCall(l.b).A != "", nil }))
	for _, node := range []*testbed.Node{l.a, l.relay, l.b} {
		l.kill(node)
	}
	l.awaitReady()
	id := l.voiceCall(l.a).ID
	l.want(l.a, fmt.Sprint("call codec ", id, " g729"), `codec=g729`)
	l.want(l.b, "show calls", `codec=g729`)
	l.want(l.a, fmt.Sprint("call release ", id), `released`)
	l.awaitIdle()
}

func TestALostDataplaneClearsItsCallsAndKeepsTheBlocking(t *testing.T) {
	l := startLab(t, unchanged)
	l.awaitReady()
	l.want(l.a, "circuits block b 991-1000", `1-1000 990 0 0 10 0`)
	for _, node := range []*testbed.Node{l.a, l.relay} {
		l.call("aal2")
		l.converse()
		node.Kill()
		sandboxtest.Must(t, node.Unload(t.Context()))
		sandboxtest.Must(t, node.Start(t.Context()))
		l.awaitIdle()
		l.awaitReady()
	}
	l.want(l.b, "show circuits", `a bicc available 1-1000 990 0 0 0 10`)
	l.call("aal2")
	l.converse()
}

func TestADamagedRecordCostsOneVoiceCall(t *testing.T) {
	const marked = "37777777"
	l := startLab(t, unchanged)
	l.apply(l.a, "  routes:", "  narrowband_subscribers: {"+marked+": {}}\n  routes:")
	kept := l.call("aal2")
	l.want(l.a, "call place --from "+marked+" --to 2001", `answered`)
	l.talkThrough(func() {
		l.a.Kill()
		files, err := filepath.Glob(l.a.Dir + "/journal*")
		sandboxtest.Must(t, err)
		for _, file := range files {
			octets, err := os.ReadFile(file)
			sandboxtest.Must(t, err)
			sandboxtest.Must(t, os.WriteFile(file, bytes.ReplaceAll(octets, []byte(marked), []byte("37777707")), 0o600))
		}
		sandboxtest.Must(t, l.a.Start(t.Context()))
		for _, node := range []*testbed.Node{l.west, l.a, l.b, l.east} {
			l.awaitCall(node, "answered")
		}
	})
	l.want(l.a, "show alarms", `records were lost`)
	l.hangUp(kept)
	l.awaitIdle()
}
