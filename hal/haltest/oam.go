package haltest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

var elsewhere = hal.LocationOf("elsewhere")

func defect(on hal.Endpoint, level hal.Level, function cell.Function) Cell {
	return cell.OAM(on, level, function, cell.DefectFields(elsewhere))
}

var functionNames = map[cell.Function]string{cell.AIS: "ais", cell.RDI: "rdi", cell.ContinuityCheck: "cc", cell.Loopback: "loopback"}

// during lets time pass, and counts the sound OAM cells that leave, by names
// such as "b/2/200 pt5 ais".
func (b *bench) during(length time.Duration) map[string]int {
	const step = 250 * ms
	counts := map[string]int{}
	for passed := time.Duration(0); passed < length; passed += step {
		b.Advance(step)
		for port, cells := range b.sentCells() {
			for _, c := range cells {
				if cell.IsSealed(c) {
					counts[fmt.Sprintf("%s pt%d %s", at(port, c.VPI, c.VCI), c.PT, functionNames[cell.FunctionOf(c)])]++
				}
			}
		}
	}
	return counts
}

func (b *bench) alarms(want ...hal.Alarm) {
	b.Helper()
	var got []hal.Alarm
	if err := b.sw.(hal.Maintainer).Alarms(func(a hal.Alarm) { got = append(got, a) }); err != nil {
		b.Fatal(err)
	}
	b.equal("alarms", got, want)
}

func endPoint(point hal.OAMPoint) hal.Flow { return hal.Flow{In: aChannel, Out: bChannel, OAM: point} }

var oam = capability{
	has:     func(can hal.Capabilities) bool { return can.OAM },
	refused: func(*bench) hal.Change { return setting(endPoint(hal.OAMPoint{EndPoint: true})) },
	checks: map[string]func(*bench){
		"a cut line sends AIS downstream once a second": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: bChannel, Out: aChannel})
			want := map[string]int{"b/2/200 pt5 ais": 3}
			if b.can.PathSwitching {
				b.set(hal.Flow{In: aPath, Out: bPath, OAM: hal.OAMPoint{Segment: hal.InsideSegment}})
				want["b/20/4 pt0 ais"], want["b/20/3 pt0 ais"] = 3, 3
			}
			b.equal("with the line whole", b.during(time.Second), map[string]int{})
			b.SetLine("a", false)
			b.equal("with it cut", b.during(3*time.Second), want)
			b.SetLine("a", true)
			b.equal("with it mended", b.during(2*time.Second), map[string]int{})
			b.equal("counters", b.counters(aChannel), hal.Counters{OAMSent: 3})
		},
		"shutdown discards and sends AIS": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel, Shutdown: true}, hal.Flow{In: cChannel, Out: at("b", 2, 201)})
			b.apply(b.altered("c", func(p *hal.Port) { p.Shutdown = true }))
			b.send("a", b.cell(aChannel))
			b.send("c", b.cell(cChannel))
			b.expect(cellsByPort{})
			b.equal("sent", b.during(2*time.Second), map[string]int{"b/2/200 pt5 ais": 2, "b/2/201 pt5 ais": 2})
			b.equal("discards", b.counters(aChannel).Discarded[hal.ReasonShutdown], hal.ByCLP{1, 0})
			b.equal("frames refused", b.status("c").Counters.Errors[hal.PortShutDown], uint64(1))
		},
		"cells for others pass unchanged": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			rm := b.cell(aChannel)
			rm.PT = cell.ResourceManagement
			for _, c := range []Cell{
				rm, defect(aChannel, hal.Segment, cell.RDI), defect(aChannel, hal.EndToEnd, cell.AIS),
				cell.Probe(hal.Probe{From: aChannel}, 1, elsewhere),
			} {
				b.send("a", c)
				b.expect(cellsByPort{"b": {moved(c, bChannel)}})
			}
			b.equal("added", b.during(time.Second), map[string]int{})
			b.alarms(hal.Alarm{At: aChannel, Defect: hal.AIS}, hal.Alarm{At: aChannel, Defect: hal.RDI, Level: hal.Segment})
		},
		"an end point answers AIS with RDI for 2.5 s": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{EndPoint: true}))
			b.send("a", defect(aChannel, hal.EndToEnd, cell.AIS))
			b.expect(cellsByPort{})
			b.equal("sent", b.during(2250*ms), map[string]int{"a/1/100 pt5 rdi": 3, "b/2/200 pt5 ais": 3})
			b.alarms(hal.Alarm{At: aChannel, Defect: hal.AIS})
			b.equal("sent after", b.during(500*ms), map[string]int{})
			b.alarms()
		},
		"a user cell ends AIS but not RDI": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{Segment: hal.SegmentEnd}))
			b.send("a", defect(aChannel, hal.Segment, cell.AIS))
			b.send("a", defect(aChannel, hal.Segment, cell.RDI))
			b.equal("sent", b.during(time.Second), map[string]int{"a/1/100 pt4 rdi": 1})
			b.send("a", b.cell(aChannel))
			b.alarms(hal.Alarm{At: aChannel, Defect: hal.RDI, Level: hal.Segment})
		},
		"a path's fault becomes AIS on its channels": onPaths(func(b *bench) {
			path := aChannel.Path()
			b.set(hal.Flow{In: aChannel, Out: bChannel}, hal.Flow{In: at("a", 1, 101), Out: cChannel}, hal.Flow{In: at("a", 2, 100), Out: at("b", 2, 201)})
			b.send("a", defect(path, hal.EndToEnd, cell.AIS))
			b.equal("sent", b.during(time.Second), map[string]int{"a/1/4 pt0 rdi": 1, "b/2/200 pt5 ais": 1, "c/3/300 pt5 ais": 1})
			b.alarms(hal.Alarm{At: path, Defect: hal.AIS})
			b.send("a", b.cell(aChannel))
			b.alarms()
		}),
		"continuity is sent, and lost after 3.5 s": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{EndPoint: true, SendCC: true, MonitorCC: true}))
			b.equal("sent", b.during(3*time.Second), map[string]int{"a/1/100 pt5 cc": 3})
			b.alarms()
			b.during(time.Second)
			b.alarms(hal.Alarm{At: aChannel, Defect: hal.LOC})
			b.equal("sent", b.during(time.Second), map[string]int{"a/1/100 pt5 cc": 1, "a/1/100 pt5 rdi": 1, "b/2/200 pt5 ais": 1})
			b.send("a", cell.OAM(aChannel, hal.EndToEnd, cell.ContinuityCheck, nil))
			b.alarms()
		},
		"loopback cells are answered": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{EndPoint: true}))
			for _, from := range []hal.Endpoint{aChannel, aChannel.Path()} {
				if from.IsPath() && !b.can.PathSwitching {
					continue
				}
				b.send("a", cell.Probe(hal.Probe{From: from}, 77, elsewhere))
				answer := cell.LoopbackFields{Tag: 77, Target: cell.EndPoint, Source: elsewhere}
				b.expect(cellsByPort{"a": {cell.OAM(from, hal.EndToEnd, cell.Loopback, answer.Octets())}})
			}
		},
		"our own loopback is timed": func(b *bench) {
			b.set(hal.Flow{In: aChannel, Out: bChannel})
			ctx, cancel := context.WithTimeout(b.Context(), time.Minute)
			defer cancel()
			outcome := make(chan string, 1)
			go func() { outcome <- fmt.Sprint(b.sw.(hal.Maintainer).Loopback(ctx, hal.Probe{From: aChannel})) }()
			var left []Cell
			for ; len(left) == 0 && ctx.Err() == nil; time.Sleep(ms) {
				b.Advance(0)
				left = b.sentCells()["a"]
			}
			for _, c := range left {
				c.Payload[1] = 0
				cell.Seal(&c)
				b.Advance(3 * ms)
				b.send("a", c)
			}
			b.equal("outcome", <-outcome, "3ms <nil>")
			b.expect(cellsByPort{})
		},
		"a bad CRC and a flood are counted and not acted on": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{EndPoint: true}))
			damaged := defect(aChannel, hal.EndToEnd, cell.AIS)
			damaged.Payload[9] ^= 1
			b.send("a", damaged)
			b.alarms()
			for range 99 {
				b.send("a", cell.Probe(hal.Probe{From: aChannel}, 1, elsewhere))
			}
			user := b.cell(aChannel)
			b.send("a", user)
			sent, errors := b.sentCells(), b.status("a").Counters.Errors
			b.equal("answered, limited and damaged",
				[]uint64{uint64(len(sent["a"])), errors[hal.OAMRateLimited], errors[hal.OAMBadCRC]}, []uint64{21, 78, 1})
			b.equal("user cell passed", slices.Equal(sent["b"], []Cell{moved(user, bChannel)}), true)
		},
		"stray segment cells stay out of a segment": func(b *bench) {
			b.set(endPoint(hal.OAMPoint{Segment: hal.SegmentEntry}))
			b.send("a", defect(aChannel, hal.Segment, cell.AIS))
			b.expect(cellsByPort{})
			b.alarms()
		},
	},
}
