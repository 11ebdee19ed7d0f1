package exchange_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"atmswitch/internal/wire/mtp"
)

// Whatever three messages g sends, the call from h stays as it is, and nothing leaks.
func FuzzReceive(f *testing.F) {
	var corpus [][]byte
	for _, tr := range readTranscripts(f) {
		for _, step := range tr.steps {
			for _, command := range step.commands {
				if words := strings.Fields(command); len(words) > 3 && words[1] == "->" {
					corpus = append(corpus, compose(f, words[3], words[4:]))
				}
			}
		}
	}
	for i := range corpus[2:] {
		f.Add(corpus[i], corpus[i+1], corpus[i+2])
	}
	f.Fuzz(func(t *testing.T, first, second, third []byte) {
		s := newScript(t)
		s.run([]string{
			"chain g b h", "start",
			"g -> b IAM osid=1 called=8001F pcr=1", // SIDs 201 and 202
			"h -> b IAA dsid=202 osid=1",
			"b: call 7001 thin", // 203
			"h -> b IAM osid=2 called=2002F pcr=1",
			"g -> b IAM osid=2 called=2003F pcr=1",
		})
		b := s.nodes["b"]
		before, flows := must(b.Call(3)), b.fabric.flows()
		for _, data := range [][]byte{first, second, third} {
			b.Receive(s.now, mtp.Transfer{OPC: pointCode("g"), DPC: pointCode("b"), SI: mtp.BISUP, Data: data})
		}
		s.run([]string{"wait 20s"})
		after, err := b.Call(3)
		if now := b.fabric.flows(); err != nil || describe(after) != describe(before) ||
			now[before.A.At] != flows[before.A.At] || now[before.B.At] != flows[before.B.At] {
			t.Errorf("%s became %s (%v)", describe(before), describe(after), err)
		}
		s.tearDown()
	})
}

func TestOversizedMessageIsDiscarded(t *testing.T) {
	s := newScript(t)
	got := s.run([]string{"chain g b", "start", "watch notices", "g -> b IAM osid=1 called=2001F 0xf0:90=" + strings.Repeat("aa", 4096), "idle"})
	if !linesMatch([]string{"b: notice protocol message discarded: more than 4096"}, got) {
		t.Errorf("got %q", got)
	}
}

func TestStrayMessagesCauseBoundedWork(t *testing.T) {
	s := newScript(t)
	s.run([]string{"chain g b", "start"})
	b := s.nodes["b"]
	for sid := range 5000 {
		data := compose(t, "ANM", []string{"dsid=" + strconv.Itoa(1_000_000+sid)})
		b.Receive(s.now, mtp.Transfer{OPC: pointCode("g"), DPC: pointCode("b"), SI: mtp.BISUP, Data: data})
	}
	if held := b.Counts().Associations; held != 1024 {
		t.Errorf("%d resets are pending, want 1024", held)
	}
	got := s.run([]string{"g -> b IAM osid=1 called=2001F"})
	if !slices.ContainsFunc(got, func(line string) bool { return lineMatches("b -> g ANM dsid=1", line) }) {
		t.Errorf("a call meanwhile gives %q, want an answer", got)
	}
	s.tearDown()
}
