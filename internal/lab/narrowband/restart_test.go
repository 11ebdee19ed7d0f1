package narrowband

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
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
