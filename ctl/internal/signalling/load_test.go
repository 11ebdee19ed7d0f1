package signalling_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"testing"
	"time"

	"atmswitch/ctl/internal/sigtran"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// The calling exchange, the one under test, and the called one. The one under test connects to the others.
const (
	callerCode mtp.PointCode = iota + 1
	transitCode
	calleeCode
)

func addressOf(code mtp.PointCode) string { return fmt.Sprintf("127.0.0.%d:2905", code) }

// template is an encoded message whose SIDs can be read and written in place,
// so that the load costs little beside what it measures.
type template struct {
	octets     []byte
	osid, dsid int // offsets
}

func newTemplate(tb testing.TB, m *wire.Message) template {
	octets, err := wire.DefaultCodes().Encode(m)
	if err != nil {
		tb.Fatal(err)
	}
	return template{octets, bytes.Index(octets, []byte("OSID")), bytes.Index(octets, []byte("DSID"))}
}

const anyOSID, anyDSID wire.SID = 0x4F534944, 0x44534944 // OSID and DSID in ASCII

func towards(t wire.Type) *wire.Message {
	m := wire.New(t)
	wire.DestinationSID.Add(m, anyDSID)
	return m
}

func (t *template) with(osid, dsid uint32) []byte {
	if t.osid >= 0 {
		binary.BigEndian.PutUint32(t.octets[t.osid:], osid)
	}
	if t.dsid >= 0 {
		binary.BigEndian.PutUint32(t.octets[t.dsid:], dsid)
	}
	return t.octets
}

func sidAt(octets []byte, offset int) uint32 { return binary.BigEndian.Uint32(octets[offset:]) }

// ringSize exceeds the calls that exist at once. A SID is its call's serial number.
const ringSize = 1 << 18

// load plays the exchanges on both sides of a transit switch. Each call is IAM,
// IAA, ANM, REL and RLC on either side, and none may fail.
type load struct {
	tb                      testing.TB
	process                 int           // of the switch
	node                    *testbed.Node // unless the switch is the relay
	caller, callee          *sigtran.Network
	iam, iaa, anm, rel, rlc template
	voice                   *voiceLoad // unless nil, the calls are BICC

	hold                                  uint32 // how many calls stay up while others come and go
	placed, answered, released, completed uint32
	accepted                              uint32 // by the callee
	resumes, resets                       int

	callerFar, calleeFar [ringSize]uint32 // the far end's SID of each call
	placedAt             [ringSize]time.Time
	setUps               []time.Duration
}

func newLoad(tb testing.TB, ns *sandbox.Namespace) *load {
	iam, iaa, anm, rel := wire.New(wire.IAM), towards(wire.IAA), towards(wire.ANM), towards(wire.REL)
	called, peak := wire.E164(wire.NationalNumber, "3001"), q2931.Rates{PCR: q2931.Some[hal.CellRate](170)}
	called.Complete = true
	tolerance := q2931.Tolerances{PCR: q2931.Some(250 * time.Microsecond)}
	wire.OriginationSID.Add(iam, anyOSID)
	wire.CalledNumber.Add(iam, called)
	wire.CallingNumber.Add(iam, wire.E164(wire.NationalNumber, "1001"))
	wire.CallingCategory.Add(iam, wire.OrdinaryCaller)
	wire.BearerCapability.Add(iam, q2931.Bearer{Class: q2931.ClassX, ATC: q2931.Some(q2931.CBRCLR)})
	wire.CellRate.Add(iam, q2931.Traffic{Forward: peak, Backward: peak})
	wire.CDVT.Add(iam, q2931.CDVT{Forward: tolerance, Backward: q2931.Tolerances{PCR: q2931.Some(hal.MaxCDVT)}})
	wire.PropagationDelay.Add(iam, 0)
	wire.HopCounter.Add(iam, wire.MaxHops)
	wire.OriginationSID.Add(iaa, anyOSID)
	wire.CallHistory.Add(anm, 0)
	wire.CDVT.Add(anm, q2931.CDVT{Backward: tolerance})
	wire.Cause.Add(rel, q2931.Cause{Value: 16})

	listen := func(code mtp.PointCode) *sigtran.Network {
		n := sigtran.New(slog.New(slog.DiscardHandler))
		tb.Cleanup(n.Close)
		sandboxtest.Must(tb, ns.Do(func() error {
			return n.Apply(sigtran.Config{
				PointCode: code, Destinations: map[mtp.PointCode][]string{transitCode: {"link"}},
				Links: map[string]sigtran.Link{"link": {Transport: sigtran.TCP, Listen: []string{addressOf(code)}}},
			})
		}))
		return n
	}
	return &load{
		tb: tb, caller: listen(callerCode), callee: listen(calleeCode),
		iam: newTemplate(tb, iam), iaa: newTemplate(tb, iaa), anm: newTemplate(tb, anm), rel: newTemplate(tb, rel), rlc: newTemplate(tb, towards(wire.RLC)),
	}
}

func (l *load) send(from *sigtran.Network, data []byte) {
	if err := from.Send(mtp.Transfer{DPC: transitCode, SI: mtp.BISUP, SLS: 1, Data: data}); err != nil {
		l.tb.Fatal(err)
	}
}

// serve answers what arrives until done holds. After each batch, next may place calls.
func (l *load) serve(done func() bool, next func(now time.Time)) {
	watchdog := time.NewTicker(sandboxtest.Patience)
	defer watchdog.Stop()
	heard := true
	for next(time.Now()); !done(); next(time.Now()) {
		from := l.caller
		select {
		case <-l.caller.Ready():
		case <-l.callee.Ready():
			from = l.callee
		case <-watchdog.C:
			if !heard {
				l.tb.Fatalf("stalled with %d calls placed, %d answered and %d complete", l.placed, l.answered, l.completed)
			}
			heard = false
			continue
		}
		events, now := from.Receive(), time.Now()
		for i := range events {
			switch events[i].Indication.Kind {
			case mtp.Resume:
				l.resumes++
			case 0:
				if l.voice != nil {
					l.voice.receive(from, &events[i].Transfer)
				} else {
					l.receive(from, events[i].Transfer.Data, now)
				}
			}
		}
		heard = true
	}
}

func (l *load) receive(at *sigtran.Network, data []byte, now time.Time) {
	switch kind, isCaller := wire.DefaultCodes().TypeOf(data[0]), at == l.caller; {
	case kind == wire.IAM && !isCaller:
		far := sidAt(data, l.iam.osid)
		l.accepted++
		l.calleeFar[l.accepted%ringSize] = far
		l.send(at, l.iaa.with(l.accepted, far))
		l.send(at, l.anm.with(0, far))
	case kind == wire.IAA && isCaller:
		l.callerFar[sidAt(data, l.iaa.dsid)%ringSize] = sidAt(data, l.iaa.osid)
	case kind == wire.ANM && isCaller:
		l.setUps = append(l.setUps, now.Sub(l.placedAt[sidAt(data, l.anm.dsid)%ringSize]))
		if l.answered++; l.answered-l.released > l.hold {
			l.released++
			l.send(at, l.rel.with(0, l.callerFar[l.released%ringSize]))
		}
	case kind == wire.REL && !isCaller:
		l.send(at, l.rlc.with(0, l.calleeFar[sidAt(data, l.rel.dsid)%ringSize]))
	case kind == wire.RLC && isCaller:
		l.completed++
	default:
		l.acknowledgeReset(at, data)
	}
}

// acknowledgeReset takes the resets of a switch that starts. Anything else is a failure.
func (l *load) acknowledgeReset(at *sigtran.Network, data []byte) {
	m, err := wire.DefaultCodes().Decode(data)
	if err != nil || m.Type != wire.RSM || l.placed > 0 {
		l.tb.Fatalf("unexpected message: %v, %v", m, err)
	}
	sid, _ := wire.OriginationSID.Get(m)
	ram := newTemplate(l.tb, towards(wire.RAM))
	l.send(at, ram.with(0, uint32(sid)))
	l.resets++
}

// awaitTransit returns once both links are up, and this many paths have been reset.
func (l *load) awaitTransit(paths int) {
	l.serve(func() bool { return l.resumes == 2 && l.resets == paths }, func(time.Time) {})
}

// busy counts the calls that are being set up or released.
func (l *load) busy() uint32 { return l.placed - l.answered + l.released - l.completed }

// run keeps atOnce calls busy while more holds, and then lets them finish.
func (l *load) run(atOnce uint32, more func(now time.Time) bool) {
	wanted := true
	l.serve(func() bool { return !wanted && l.busy() == 0 }, func(now time.Time) {
		for wanted = wanted && more(now); wanted && l.busy() < atOnce; wanted = more(now) {
			if l.placed++; l.voice != nil {
				l.voice.place()
				continue
			}
			l.placedAt[l.placed%ringSize] = now
			l.send(l.caller, l.iam.with(l.placed, 0))
		}
	})
}

// fill sets up calls that stay.
func (l *load) fill(calls uint32) {
	l.hold = calls
	l.run(256, func(time.Time) bool { return l.placed-l.released < calls })
}

// warmUp uses every VCI of a path once, after which the dataplane's tables have stopped growing.
func (l *load) warmUp() {
	last := l.placed + 1<<16
	l.run(256, func(time.Time) bool { return l.placed < last })
	l.setUps = nil
}

// rate returns the complete calls a second over a period.
func (l *load) rate(atOnce uint32, period time.Duration) float64 {
	start, before := time.Now(), l.completed
	l.run(atOnce, func(now time.Time) bool { return now.Sub(start) < period })
	return float64(l.completed-before) / time.Since(start).Seconds()
}
