package ring

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/aal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

const voiceInterval = 5 * time.Millisecond

// trunk is voice channels through a switch, between a sender and a receiver.
type trunk struct {
	*node
	in, out      hal.Port
	sender, sink *sandbox.Socket
	paths        []aal.Multiplexer
	cells        []cell.Cell
}

func newTrunk(b *testing.B, channels int, timerCU time.Duration, outPacking uint8) *trunk {
	t := &trunk{node: newNode(b), paths: make([]aal.Multiplexer, (channels+channelsPerPath-1)/channelsPerPath)}
	far := sandboxtest.Namespace(b)
	t.sender, t.sink = sandboxtest.Line(b, t.namespace, far, "in", 0), sandboxtest.Line(b, t.namespace, far, "out", 0)
	t.in, t.out = veth{"in", "out"}.join(0)
	t.out.Pseudowire.OutPacking, t.out.Pseudowire.PackingWait = outPacking, time.Millisecond
	change := hal.Change{
		SetPorts: []hal.Port{t.in, t.out},
		SetFlows: append(aal2Paths(t.in, channels, hal.Contract{}, timerCU), aal2Paths(t.out, channels, hal.Contract{}, timerCU)...),
	}
	for n, to := range newChain(channels) {
		change.SetChannels = append(change.SetChannels, hal.Channel{In: voiceChannel(t.in, n), Out: voiceChannel(t.out, to)})
	}
	must(b, t.Apply(change))
	for i := range t.paths {
		t.paths[i].Send = func(payload aal.Payload, _ int) bool {
			t.cells = append(t.cells, cellsOf(channel(t.in, i), []aal.Payload{payload})...)
			return true
		}
	}
	return t
}

// speak sends one packet on each of the channels.
func (t *trunk) speak(channels ...int) {
	for _, n := range channels {
		t.paths[n/channelsPerPath].Add(aal.Packet{CID: voiceChannel(t.in, n).CID, Payload: make([]byte, voiceOctets)})
	}
	for i := range t.paths {
		t.paths[i].Flush()
	}
	for cells := range slices.Chunk(t.cells, 28) {
		must(t.t, t.sender.Send(pseudowire.Towards(t.in.Pseudowire, cells...).Append(nil)))
	}
	t.cells = t.cells[:0]
}

// hear calls arrived for each packet as its last octet comes out, until there
// have been enough or the line is quiet. It returns the cells that it took.
func (t *trunk) hear(packets int, arrived func()) (cells int) {
	const packetSize = voiceOctets + 3
	owed := map[hal.VCI]int{} // octets of a packet that began in the path's last cell
	for packets > 0 {
		octets, err := t.sink.Receive(time.Second)
		if err != nil {
			break
		}
		frame, err := pseudowire.Parse(octets)
		if err != nil {
			continue
		}
		for _, c := range frame.Cells {
			cells++
			end := 1 + owed[c.VCI]
			for ended := owed[c.VCI] > 0; end <= len(c.Payload); ended = true {
				if ended {
					packets--
					arrived()
				}
				if end == len(c.Payload) || c.Payload[end] == 0 {
					break
				}
				end += packetSize
			}
			owed[c.VCI] = max(end-len(c.Payload), 0)
		}
	}
	return cells
}

// Every channel sends each 5 ms, for two seconds.
func BenchmarkVoiceChannels(b *testing.B) {
	const rounds = 400
	t := newTrunk(b, voiceChannels, time.Millisecond, 28)
	sent, heard, late := 0, 0, time.Duration(0)
	for b.Loop() {
		done := make(chan struct{})
		go func() {
			defer close(done)
			t.hear(rounds*voiceChannels, func() { heard++ })
		}()
		all, start := newChain(voiceChannels), time.Now()
		for round := range time.Duration(rounds) {
			time.Sleep(time.Until(start.Add(round * voiceInterval)))
			t.speak(all...)
			sent += len(all)
		}
		late = max(late, time.Since(start)-rounds*voiceInterval)
		<-done
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(sent), "packets")
	b.ReportMetric(float64(sent-heard), "lost")
	b.ReportMetric(float64(late)/float64(time.Millisecond), "ms-behind")
}

// Channels with phases of their own share a path, whose packets stay in order.
func BenchmarkTimerCU(b *testing.B) {
	const channels, rounds = 8, 200
	for _, timerCU := range []time.Duration{0, time.Millisecond, 2 * time.Millisecond, 5 * time.Millisecond} {
		b.Run(timerCU.String(), func(b *testing.B) {
			t := newTrunk(b, channels, timerCU, 0)
			random := rand.New(rand.NewPCG(1, 2))
			phases := make([]time.Duration, channels)
			for i := range phases {
				phases[i] = time.Duration(random.Int64N(int64(voiceInterval)))
			}
			slices.Sort(phases)

			var delays []time.Duration
			cells := 0
			for b.Loop() {
				sentAt, done := make(chan time.Time, channels*rounds), make(chan int)
				go func() { done <- t.hear(channels*rounds, func() { delays = append(delays, time.Since(<-sentAt)) }) }()
				start := time.Now()
				for i := range channels * rounds {
					sleepUntil(start.Add(time.Duration(i/channels)*voiceInterval + phases[i%channels]))
					sentAt <- time.Now()
					t.speak(i % channels)
				}
				cells += <-done
			}
			slices.Sort(delays)
			b.ReportMetric(0, "ns/op")
			for _, percent := range []int{50, 99} {
				b.ReportMetric(float64(delays[len(delays)*percent/100].Microseconds()), fmt.Sprintf("µs-p%d", percent))
			}
			b.ReportMetric(100*float64(len(delays)*(voiceOctets+3))/float64(47*cells), "%-fill")
		})
	}
}

// sleepUntil is finer than time.Sleep, which rounds up to a millisecond.
func sleepUntil(when time.Time) {
	for time.Now().Before(when) {
		pause := unix.NsecToTimespec(int64(time.Until(when)))
		_ = unix.Nanosleep(&pause, nil) // the loop makes up for an interruption
	}
}
