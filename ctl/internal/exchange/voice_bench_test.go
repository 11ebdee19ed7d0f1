package exchange_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/narrowtest"
)

type freeBearers struct{}

func (freeBearers) Program(hal.Change) error { return nil }

// BenchmarkCallBetweenTwo places, answers and releases a call between two
// exchanges. It counts the work of both, and of neither dataplane.
func BenchmarkCallBetweenTwo(b *testing.B) {
	for _, kind := range []string{"bisup", "aal2", "aal2-reused", "aal1", "aal1-reused"} {
		b.Run(kind, func(b *testing.B) {
			var queue []mtp.Transfer
			answered, nodes := 0, [2]*node{newNode(b, "a"), newNode(b, "b")}
			for i, n := range nodes {
				joinForBenchmark(n, nodes[1-i].name, kind)
				n.Exchange = exchange.New(epoch, exchange.Environment{
					Fabric: freeFabric{}, Bearers: freeBearers{},
					Send: func(t mtp.Transfer) { queue = append(queue, t) }, Answered: func(v call.View) {
						if v.To == "2001" {
							answered++
						}
					},
				})
				if err := n.Apply(epoch, n.config); err != nil {
					b.Fatal(err)
				}
				n.Indicate(epoch, mtp.Indication{Kind: mtp.Resume, Affected: pointCode(nodes[1-i].name)})
			}
			deliver := func() {
				for i := 0; i < len(queue); i++ {
					nodes[queue[i].DPC-1].Receive(epoch, queue[i])
				}
				queue = queue[:0]
			}
			deliver()
			broadband, narrowband := request("1001", "2001", "voice"), parseVoiceRequest([]string{"2001", "from=1001"})
			b.ReportAllocs()
			for b.Loop() {
				var v call.View
				if kind == "bisup" {
					v = must(nodes[0].Place(epoch, broadband))
				} else {
					v = must(nodes[0].PlaceNarrowband(epoch, narrowband))
				}
				deliver()
				if err := nodes[0].Release(epoch, v.ID, call.NormalClearing); err != nil {
					b.Fatal(err)
				}
				deliver()
			}
			if answered != 2*b.N {
				b.Fatalf("%d answers for %d calls", answered, b.N)
			}
		})
	}
}

// BenchmarkRestoreNarrowband starts an exchange on the records of 100,000 BICC
// calls with AAL2 bearers, and sends its resets. It counts no disk and no dataplane.
func BenchmarkRestoreNarrowband(b *testing.B) {
	const calls, paths = 100_000, 500
	var queue []mtp.Transfer
	nodes := [2]*node{newNode(b, "a"), newNode(b, "b")}
	start := func(n *node, far string, saved record.Saved) {
		n.ledger = record.NewLedger(saved)
		n.Exchange = exchange.New(epoch, exchange.Environment{Fabric: freeFabric{}, Ledger: n.ledger, Send: func(t mtp.Transfer) { queue = append(queue, t) }})
		must(0, n.Apply(epoch, n.config))
		n.Restore(&call.Inheritance{Saved: saved, Dataplane: new(inherited.Dataplane)})
		n.Indicate(epoch, mtp.Indication{Kind: mtp.Resume, Affected: pointCode(far)})
	}
	deliver := func() {
		for i := 0; i < len(queue); i++ {
			nodes[queue[i].DPC-1].Receive(epoch, queue[i])
		}
		queue = queue[:0]
	}
	for i, n := range nodes {
		far := nodes[1-i].name
		joinForBenchmark(n, far, "aal2")
		configureVoice(n, "trunk", []string{far, fmt.Sprint("circuits=", 2*calls)})
		configureVoice(n, "party", []string{n.number(1), "media=none", fmt.Sprint("lines=", calls)})
		for id := range alcapwire.PathID(paths) {
			n.config.ALCAP.Peers[far+"-aal2"].Paths[id+1] = alcap.Path{At: hal.Endpoint{Port: far, VCI: hal.VCI(40 + id)}}
		}
		n.config.Calls.MaxCalls = calls
		start(n, far, nil)
	}
	deliver()
	a, journal := nodes[0], record.Memory{}
	for range calls {
		must(a.PlaceNarrowband(epoch, parseVoiceRequest([]string{"2001", "from=1001"})))
		deliver()
	}
	a.ledger.Flush(journal)
	saved, octets := journal.Saved(), 0
	for _, r := range saved {
		octets += len(r.Value)
	}
	for b.Loop() {
		start(a, "b", saved)
		a.ledger.Flush(journal)
		deliver()
	}
	if held := [2]int{a.Counts().Calls, nodes[1].Counts().Calls}; held != [2]int{calls, calls} {
		b.Fatalf("the two ends hold %v calls", held)
	}
	b.ReportMetric(float64(octets)/calls, "octets/call")
}

func joinForBenchmark(n *node, far, kind string) {
	n.config.Calls.Routes[pointCode(far).String()] = []string{far}
	if kind == "bisup" {
		n.addPeer(far)
		return
	}
	technology, trunk := kind[:len("aalN")], []string{far}
	if kind != technology {
		trunk = append(trunk, "idle=1")
	}
	n.equip()
	n.addTrunk(far, "bicc")
	n.routeBearers(far, n.addBearerPeer(far, technology))
	configureVoice(n, "trunk", append(trunk, "bearer="+technology))
	configureVoice(n, "party", []string{n.number(1), "media=" + technology})
}

// FuzzNarrowband sends a serving node with calls in every state whatever its
// peers might. It must send only what decodes, and hold nothing once it is emptied.
func FuzzNarrowband(f *testing.F) {
	protocols := []string{"isup", "bicc", "alcap"}
	for _, tr := range transcriptsIn(f, voiceFolder) {
		var seed []byte
		for _, step := range tr.steps {
			for _, command := range step.commands {
				if words := strings.Fields(command); len(words) > 4 && words[1] == "->" {
					if _, data := composeVoice(f, words[3], words[4], words[5:]); len(data) < 256 {
						seed = append(append(seed, byte(slices.Index(protocols, words[3])), byte(len(data))), data...)
					}
				}
			}
		}
		if seed != nil {
			f.Add(seed)
		}
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		s := newVoiceScript(t, new(narrowtest.Judge))
		s.run([]string{
			"trunks h isup a bicc g", "bearers aal2 g a i", "a: trunk g redirection idle=2 codecs=g711a,g711u", "a: party 201 no-reply=200 answer=manual", "open",
			"a: call 200 from=201", "h -> a isup IAM cic=4 called=250F", "g -> a bicc IAM cic=2 called=100F action=connect-forward bearer=aal2 codecs=g711a",
			"g -> a alcap ERQ ceid=1/8 osaid=1 nsap=a sugr=101 link=64000x40",
		})
		for len(input) >= 2 {
			si, size := named[mtp.ServiceIndicator](protocols[input[0]%3]), min(int(input[1]), len(input)-2)
			from := map[bool]string{true: "h", false: "g"}[si == mtp.ISUP]
			s.inFlight = append(s.inFlight, mtp.Transfer{OPC: pointCode(from), DPC: pointCode("a"), SI: si, Data: input[2 : 2+size]})
			s.settle()
			s.wait(s.now.Add(time.Duration(input[0]/3) * time.Second / 4))
			input = input[2+size:]
		}
		s.tearDown()
	})
}
