package ring

import (
	"fmt"
	"runtime"
	"testing"
)

// rows are measured against a bare redirect of frames of the same length.
var rows = []struct {
	name                      string
	connections, cellsInFrame int
	lay                       func(connections, cellsInFrame int) func(veth) circuit
}{
	{"plain", 64, 1, plain},
	{"plain", 65536, 1, plain},
	{"plain", 65536, 28, plain},
	{"plain", 1 << 20, 28, plain},
	{"rated", 64, 1, rated},
	{"rated", 65536, 28, rated},
	{"split", 65536, 28, split},
	{"8-leaves", 64, 1, eightLeaves},
	{"8-leaves", 64, 28, eightLeaves},
}

// eightLeaves counts a cell once, as it arrives.
func eightLeaves(connections, cellsInFrame int) func(veth) circuit {
	return multipoint(connections, cellsInFrame, 8)
}

func BenchmarkRing(b *testing.B) {
	for _, row := range rows {
		b.Run(fmt.Sprintf("%s/%dx%d", row.name, row.connections, row.cellsInFrame), func(b *testing.B) {
			ring := newNode(b).newRing(row.lay(row.connections, row.cellsInFrame))
			_, bare := race(b, ring, newBareRing(b, row.cellsInFrame))
			b.ReportMetric(bare/1e6, "bare-Mframes/s")
		})
	}
}

func BenchmarkUDP(b *testing.B) {
	lay := overUDP(64)
	_, relayed := race(b, newNode(b).newRing(lay), newRelay(b, lay(veth{})))
	b.ReportMetric(relayed/1e6, "relay-Mcells/s")
}

// Two rings of one switch, each on its own CPU, against one of them.
func BenchmarkTwoCPUs(b *testing.B) {
	if runtime.NumCPU() < 2 {
		b.Skip("needs two CPUs")
	}
	n := newNode(b)
	first, second := n.newRing(plain(64, 1)), n.newRing(plain(64, 1))
	_, alone := race(b, together{first, second}, first)
	b.ReportMetric(alone/1e6, "one-Mcells/s")
}

// Each kind of ring goes round, loses nothing and stops.
func TestRingsGoRound(t *testing.T) {
	racers := map[string]func(*testing.T) racer{
		"bare":  func(t *testing.T) racer { return newBareRing(t, 1) },
		"udp":   func(t *testing.T) racer { return newNode(t).newRing(overUDP(64)) },
		"relay": func(t *testing.T) racer { return newRelay(t, overUDP(64)(veth{})) },
	}
	for _, row := range rows {
		racers[row.name] = func(t *testing.T) racer { return newNode(t).newRing(row.lay(256, row.cellsInFrame)) }
	}
	for name, newRacer := range racers {
		t.Run(name, func(t *testing.T) {
			r := newRacer(t)
			r.start()
			await(t, "the cells to go round", func() bool { return r.count() > 50_000 })
			r.stop()
		})
	}
}

func TestRingStopsByItself(t *testing.T) {
	const connections, burst = 64, 1000
	ring := newNode(t).newRing(func(pair veth) circuit {
		c := plain(connections, 1)(pair)
		for i := range c.SetFlows {
			c.SetFlows[i].Contract.MBS = burst
		}
		return c
	})
	ring.start()
	await(t, "the policer to take every frame", func() bool { return ring.ports()[0].Counters.Discarded == framesInRing })
}
