package exchange_test

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"strconv"
	"testing"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
)

// freeFabric admits everything and keeps nothing, so that the exchange alone is measured.
type freeFabric struct{}

func (freeFabric) Reserve(string, paths.Load) bool    { return true }
func (freeFabric) Return(string, paths.Load)          {}
func (freeFabric) Taken(hal.Endpoint) bool            { return false }
func (freeFabric) Rate(c hal.Contract) hal.CellRate   { return c.PCR }
func (freeFabric) Packing(string) int                 { return 1 }
func (freeFabric) Connect(call.ID, []hal.Flow) error  { return nil }
func (freeFabric) Disconnect(call.ID, []hal.Endpoint) {}

// transit plays g and h around one exchange, by writing SIDs into messages made beforehand.
type transit struct {
	*exchange.Exchange
	iam, iaa, anm, rel, rlc []byte
	sent                    []byte // the latest message
	fromSID                 wire.SID
	answered                int
}

// messagesPerCall is what the exchange receives and sends: IAM, IAA, ANM, REL and RLC on each side.
const messagesPerCall = 10

func newTransit(b *testing.B, routes int) *transit {
	x := &transit{
		iam: compose(b, "IAM", []string{"called=8001F", "hops=31", "forward-cdvt=250us", "backward-cdvt=10s", "osid=0"}),
		iaa: compose(b, "IAA", []string{"osid=0", "dsid=0"}),
		anm: compose(b, "ANM", []string{"history=0s", "backward-cdvt=250us", "dsid=0"}),
		rel: compose(b, "REL", []string{"dsid=0"}),
		rlc: compose(b, "RLC", []string{"dsid=0"}),
	}
	x.Exchange = exchange.New(epoch, exchange.Environment{
		Fabric: freeFabric{}, Send: func(t mtp.Transfer) { x.sent = t.Data }, Answered: func(call.View) { x.answered++ },
	})
	config := exchange.Config{
		BISUP: bisup.Config{PointCode: pointCode("b"), Peers: map[string]bisup.Peer{}},
		Calls: call.Config{Routes: map[string][]string{"8": {"h"}}},
	}
	for i := range routes - 1 {
		config.Calls.Routes["9"+strconv.Itoa(i)] = []string{"h"}
	}
	for _, name := range []string{"g", "h"} {
		config.BISUP.Peers[name] = bisup.Peer{PointCode: pointCode(name), Paths: map[wire.VPCI]bisup.Path{
			1: {At: hal.Endpoint{Port: name, VPI: 1}}, 3: {At: hal.Endpoint{Port: name, VPI: 3}},
		}}
	}
	if err := x.Apply(epoch, config); err != nil {
		b.Fatal(err)
	}
	for _, name := range []string{"g", "h"} {
		x.Indicate(epoch, mtp.Indication{Kind: mtp.Resume, Affected: pointCode(name)})
		for _, path := range []string{"path:1", "path:3"} {
			x.from(name, compose(b, "RSM", []string{"resource=" + path, "osid=0"}), 0)
		}
	}
	return x
}

// from delivers a message with sid as the value of its last parameter.
func (x *transit) from(peer string, data []byte, sid wire.SID) {
	_, _ = sid.Append(data[:len(data)-4])
	x.Receive(epoch, mtp.Transfer{OPC: pointCode(peer), DPC: pointCode("b"), SI: mtp.BISUP, Data: data})
}

// setUp returns the SID of the outgoing leg. That of the incoming one is the one before.
func (x *transit) setUp() wire.SID {
	const firstValue = 9 // the offset of a message's first SID
	x.fromSID++
	x.from("g", x.iam, x.fromSID)
	sid := wire.SID(binary.BigEndian.Uint32(x.sent[firstValue:]))
	_, _ = x.fromSID.Append(x.iaa[:firstValue])
	x.from("h", x.iaa, sid)
	x.from("h", x.anm, sid)
	return sid
}

func heapInUse() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapInuse)
}

// Each operation sets up one call and releases the oldest.
func BenchmarkTransitCall(b *testing.B) {
	for _, size := range []struct{ held, routes int }{{10, 10}, {10_000, 10}, {100_000, 10}, {10_000, 100_000}} {
		b.Run(fmt.Sprintf("held=%d/routes=%d", size.held, size.routes), func(b *testing.B) {
			x := newTransit(b, size.routes)
			held := make([]wire.SID, size.held)
			empty := heapInUse()
			for i := range held {
				held[i] = x.setUp()
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i = (i + 1) % len(held) {
				x.from("g", x.rel, held[i]-1)
				x.from("h", x.rlc, held[i])
				held[i] = x.setUp()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/messagesPerCall, "ns/message")
			if size.held >= 10_000 {
				b.ReportMetric(float64(heapInUse()-empty)/float64(size.held), "heap-B/held-call")
			}
			if want := (exchange.Counts{Calls: size.held, Associations: 2 * size.held, Leases: 2 * size.held}); x.Counts() != want || x.answered != size.held+b.N {
				b.Fatalf("%d calls were answered and %+v are held, want %d and %+v", x.answered, x.Counts(), size.held+b.N, want)
			}
		})
	}
}
