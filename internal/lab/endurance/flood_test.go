package endurance

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

// stencil is an M3UA message that was encoded once. Only its SIDs change, so that a flood costs little to make.
type stencil struct {
	from   *neighbour
	octets []byte
	places []int // of the SIDs
}

// blankSID marks the places of SIDs. In ASCII it is "SID?".
const blankSID bisup.SID = 0x5349443F

func newStencil(t *testing.T, from *neighbour, m *bisup.Message) *stencil {
	data, err := bisup.DefaultCodes().Encode(m)
	sandboxtest.Must(t, err)
	transfer := mtp.Transfer{OPC: from.code, DPC: transitCode, SI: mtp.BISUP, SLS: 1, Data: data}
	s := &stencil{from: from, octets: (&m3ua.Message{Type: m3ua.DATA, Transfer: transfer}).Append(nil)}
	for i := range s.octets {
		if bytes.HasPrefix(s.octets[i:], []byte("SID?")) {
			s.places = append(s.places, i)
		}
	}
	return s
}

// send gives every SID of the message one value.
func (s *stencil) send(sid bisup.SID) {
	for _, at := range s.places {
		binary.BigEndian.PutUint32(s.octets[at:], uint32(sid))
	}
	s.from.send(s.octets)
}

func reply(kind bisup.Type) *bisup.Message {
	m := bisup.New(kind)
	bisup.DestinationSID.Add(m, blankSID)
	return m
}

// roomy is a CDVT that no pause of a busy machine exceeds.
var roomy = q2931.Tolerances{PCR: q2931.Some(hal.MaxCDVT)}

func initialAddress() *bisup.Message {
	iam, called := bisup.New(bisup.IAM), bisup.E164(bisup.NationalNumber, "3001")
	called.Complete = true
	voice := q2931.Rates{PCR: q2931.Some[hal.CellRate](170)}
	bisup.OriginationSID.Add(iam, blankSID)
	bisup.CalledNumber.Add(iam, called)
	bisup.CallingNumber.Add(iam, bisup.E164(bisup.NationalNumber, "1001"))
	bisup.CallingCategory.Add(iam, bisup.OrdinaryCaller)
	bisup.BearerCapability.Add(iam, q2931.Bearer{Class: q2931.ClassX, ATC: q2931.Some(q2931.CBRCLR)})
	bisup.CellRate.Add(iam, q2931.Traffic{Forward: voice, Backward: voice})
	bisup.CDVT.Add(iam, q2931.CDVT{Forward: roomy, Backward: roomy})
	bisup.PropagationDelay.Add(iam, 0)
	return iam
}

// refusal is what an IAR says.
type refusal struct {
	cause q2931.CauseValue
	level bisup.Congestion
}

// tally counts the calls of a flood. Each that is sent ends as completed, refused or cleared.
type tally struct {
	sent, heldBack int
	completed      int // answered, and then released by the caller
	refused        int
	cleared        int // taken, and then released by the switch
	resets         int
	mostTaken      int // at once
	newestAnswered int // calls are numbered from 1
}

func (t tally) pending() int { return t.sent - t.completed - t.refused - t.cleared }

// flood plays the exchanges on both sides of a transit switch. The callee
// answers at once, and the caller then hangs up. Neither heeds a congestion level.
type flood struct {
	caller, callee *neighbour

	mu                 sync.Mutex
	iam, rel, rlc, ram *stencil // the caller's
	calleeSends        map[bisup.Type][]*stencil
	tally              tally
	window             int                     // of calls in progress, which each end of a call tops up
	held               bisup.SID               // the calls up to this one are not hung up
	far                map[bisup.SID]bisup.SID // the switch's SID of each call that it has taken
	refusals           map[refusal]int
	lastIAR            []byte // past its SID
	lastRefusal        refusal
}

func startFlood(t *testing.T, in *sandbox.Namespace, held int) *flood {
	iaa, anm, rel := reply(bisup.IAA), reply(bisup.ANM), reply(bisup.REL)
	bisup.OriginationSID.Add(iaa, blankSID)
	bisup.CallHistory.Add(anm, 0)
	bisup.CDVT.Add(anm, q2931.CDVT{Backward: roomy})
	bisup.Cause.Add(rel, q2931.Cause{Value: normalClearing})
	caller, callee := newNeighbour(callerCode), newNeighbour(calleeCode)
	f := &flood{
		caller: caller, callee: callee, held: bisup.SID(held), far: map[bisup.SID]bisup.SID{}, refusals: map[refusal]int{},
		iam: newStencil(t, caller, initialAddress()), rel: newStencil(t, caller, rel),
		rlc: newStencil(t, caller, reply(bisup.RLC)), ram: newStencil(t, caller, reply(bisup.RAM)),
		calleeSends: map[bisup.Type][]*stencil{
			bisup.IAM: {newStencil(t, callee, iaa), newStencil(t, callee, anm)},
			bisup.REL: {newStencil(t, callee, reply(bisup.RLC))},
			bisup.RSM: {newStencil(t, callee, reply(bisup.RAM))},
		},
	}
	caller.listen(t, in, f.atCaller)
	callee.listen(t, in, f.atCallee)
	return f
}

// The switch puts a message's SIDs first, the destination's before the origination's.
// These are their offsets with the default codes.
const (
	firstSID  = 9
	secondSID = firstSID + 9
)

func sidAt(message []byte, offset int) bisup.SID {
	return bisup.SID(binary.BigEndian.Uint32(message[offset:]))
}

func unexpected(message []byte) error {
	m, err := bisup.DefaultCodes().Decode(message)
	if err != nil {
		return err
	}
	return fmt.Errorf("unexpected %v", m)
}

// atCallee keeps no state, as it gives each call the SID that the switch has for it.
func (f *flood) atCallee(message []byte) error {
	replies := f.calleeSends[bisup.DefaultCodes().TypeOf(message[0])]
	if replies == nil {
		return unexpected(message)
	}
	for _, s := range replies {
		s.send(sidAt(message, firstSID))
	}
	return nil
}

func (f *flood) atCaller(message []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch sid := sidAt(message, firstSID); bisup.DefaultCodes().TypeOf(message[0]) {
	case bisup.IAA:
		f.far[sid] = sidAt(message, secondSID)
		f.tally.mostTaken = max(f.tally.mostTaken, len(f.far))
	case bisup.ANM:
		f.tally.newestAnswered = int(sid)
		if sid > f.held {
			f.rel.send(f.far[sid])
		}
	case bisup.RLC:
		delete(f.far, sid)
		f.tally.completed++
	case bisup.IAR:
		if err := f.readRefusal(message); err != nil {
			return err
		}
		f.refusals[f.lastRefusal]++
		f.tally.refused++
	case bisup.REL:
		f.rlc.send(f.far[sid])
		delete(f.far, sid)
		f.tally.cleared++
	case bisup.RSM:
		f.ram.send(sid)
		f.tally.resets++
	default:
		return unexpected(message)
	}
	f.topUp()
	return nil
}

// readRefusal decodes an IAR only if it differs from the last.
func (f *flood) readRefusal(message []byte) error {
	if rest := message[firstSID+4:]; !bytes.Equal(rest, f.lastIAR) {
		m, err := bisup.DefaultCodes().Decode(message)
		if err != nil {
			return err
		}
		cause, _ := bisup.Cause.Get(m)
		level, _ := bisup.CongestionLevel.Get(m)
		f.lastIAR, f.lastRefusal = bytes.Clone(rest), refusal{cause.Value, level}
	}
	return nil
}

func (f *flood) place() {
	f.tally.sent++
	f.iam.send(bisup.SID(f.tally.sent))
}

func (f *flood) topUp() {
	for f.tally.pending() < f.window {
		f.place()
	}
}

// keep has this many calls in progress, the held ones among them, and so goes at the switch's own pace.
func (f *flood) keep(window int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.window = window
	f.topUp()
}

// offer places calls whatever became of the others.
func (f *flood) offer(calls int) {
	const step = 256 // between looks at the queue and at the answers
	for ; calls > 0; calls -= step {
		f.mu.Lock()
		if f.caller.congested() {
			f.tally.heldBack += min(calls, step)
		} else {
			for range min(calls, step) {
				f.place()
			}
		}
		f.mu.Unlock()
	}
}

// hangUp releases a held call.
func (f *flood) hangUp(sid bisup.SID) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.rel.send(f.far[sid])
}

// reading is a tally and its time.
type reading struct {
	tally
	at time.Time
}

func (f *flood) read() reading {
	f.mu.Lock()
	defer f.mu.Unlock()
	return reading{f.tally, time.Now()}
}

// causes counts the refusals so far by what they said.
func (f *flood) causes() map[refusal]int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.refusals)
}
