package tables

import (
	"cmp"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/gcra"
	"atmswitch/internal/wire/cell"
)

// profileKey is all of a flow's settings but its endpoints.
type profileKey struct {
	contract                       hal.Contract
	upc                            hal.UPC
	heldCells                      uint8
	isPath, frameDiscard, shutdown bool
	oam                            hal.OAMPoint
	aal1                           hal.AAL1
	aal2                           hal.AAL2
	endsHere                       bool
}

// profile is a record that flows share.
type profile struct {
	ref   ref
	users int
}

// endedPath is the profile of a path whose channels are switched.
var endedPath = profileKey{isPath: true, oam: hal.OAMPoint{EndPoint: true, Segment: hal.SegmentEnd}}

func keyOf(f *hal.Flow) profileKey {
	return profileKey{f.Contract, f.UPC, f.HeldCells, f.In.IsPath(), f.FrameDiscard, f.Shutdown, f.OAM, f.AAL1, f.AAL2, f.EndsHere()}
}

func (k profileKey) flow(in, out hal.Endpoint) hal.Flow {
	return hal.Flow{
		In: in, Out: out, Contract: k.contract, UPC: k.upc, HeldCells: k.heldCells,
		FrameDiscard: k.frameDiscard, Shutdown: k.shutdown, OAM: k.oam, AAL1: k.aal1, AAL2: k.aal2,
	}
}

func (k profileKey) needsSweep() bool { return k.shutdown || k.oam.SendCC || k.oam.MonitorCC }

func (t *Tables) holdProfile(key profileKey) ref {
	p := t.profiles[key]
	if p == nil {
		p = t.addProfile(key, t.profilePool.take())
		*at[bpfProfile](t.profilePool, p.ref) = key.record()
	}
	p.users++
	return p.ref
}

func (t *Tables) addProfile(key profileKey, r ref) *profile {
	t.profiles[key] = &profile{ref: r}
	t.standing += int(flag(key.needsSweep()))
	return t.profiles[key]
}

// releaseProfile keeps an unused profile to the end of the change, which may
// want it again.
func (t *Tables) releaseProfile(r ref) {
	p := t.profiles[t.profileAt(r)]
	if p.users--; p.users == 0 {
		t.idleProfiles = append(t.idleProfiles, r)
	}
}

func (t *Tables) dropIdleProfiles() {
	for _, r := range t.idleProfiles {
		key := t.profileAt(r)
		if p := t.profiles[key]; p != nil && p.users == 0 {
			delete(t.profiles, key)
			t.standing -= int(flag(key.needsSweep()))
			t.profilePool.retire(r)
		}
	}
	t.idleProfiles = t.idleProfiles[:0]
}

func (t *Tables) profileAt(r ref) profileKey {
	record := at[bpfProfile](t.profilePool, r)
	has := func(f bpfProfileFlag) bool { return record.Flags&uint32(f) != 0 }
	return profileKey{
		contract: hal.Contract{
			Category: hal.Category(record.Category), Conformance: hal.Conformance(record.Conformance),
			PCR: hal.CellRate(record.Pcr), PCR0: hal.CellRate(record.Pcr0),
			SCR: hal.CellRate(record.Scr), MCR: hal.CellRate(record.Mcr),
			MBS: record.Mbs, CDVT: time.Duration(record.Cdvt),
		},
		upc: hal.UPC(record.Upc), heldCells: record.HeldCells,
		isPath:       has(bpfProfileFlagPROFILE_PATH),
		frameDiscard: has(bpfProfileFlagPROFILE_FRAME_DISCARD),
		shutdown:     has(bpfProfileFlagPROFILE_SHUTDOWN),
		oam: hal.OAMPoint{
			EndPoint:  record.EndPoint != 0,
			Segment:   hal.SegmentRole(record.SegmentRole),
			SendCC:    has(bpfProfileFlagPROFILE_SEND_CC),
			MonitorCC: has(bpfProfileFlagPROFILE_MONITOR_CC),
			CCLevel:   hal.Level(flag(has(bpfProfileFlagPROFILE_CC_SEGMENT))),
		},
		aal1: hal.AAL1{
			Enabled: has(bpfProfileFlagPROFILE_AAL1), DummyCells: has(bpfProfileFlagPROFILE_DUMMY_CELLS),
			Timeslots: record.Timeslots, Fill: record.Fill,
		},
		aal2:     hal.AAL2{MaxPacket: record.LongestPacket, TimerCU: time.Duration(record.TimerCu)},
		endsHere: has(bpfProfileFlagPROFILE_ENDS_HERE),
	}
}

var segmentFlags = [...]bpfProfileFlag{
	hal.InsideSegment: bpfProfileFlagPROFILE_INSIDE_SEGMENT,
	hal.SegmentEnd:    bpfProfileFlagPROFILE_ENDS_SEGMENT,
	hal.SegmentEntry:  bpfProfileFlagPROFILE_SEGMENT_ENTRY,
}

// The bits of a cell header that switching leaves alone.
const (
	keptByChannel = 0x0000f
	keptByPath    = 0xfffff
)

// How many sixteenths of a port's buffer a cell may fill. An AAL5 frame may
// start only some way below, so that it has room to finish.
var categoryMarks = [hal.CategoryCount]uint8{hal.UBR: 8, hal.ABR: 10, hal.NRTVBR: 12, hal.RTVBR: 13, hal.CBR: 16}

const (
	clp1Mark      = 6
	frameHeadroom = 2
)

func (k profileKey) record() bpfProfile {
	c := k.contract
	record := bpfProfile{
		Flags: uint32(k.flags()), KeptBits: keptByChannel,
		Category: uint8(c.Category), Conformance: uint8(c.Conformance), Upc: uint8(k.upc), HeldCells: k.heldCells,
		Pcr: uint32(c.PCR), Pcr0: uint32(c.PCR0), Scr: uint32(c.SCR), Mcr: uint32(c.MCR), Mbs: c.MBS, Cdvt: uint64(c.CDVT),
		EndPoint: flag(k.oam.EndPoint), SegmentRole: uint8(k.oam.Segment),
		Timeslots: k.aal1.Timeslots, Fill: k.aal1.Fill, LongestPacket: k.aal2.MaxPacket, TimerCu: uint32(k.aal2.TimerCU),
	}
	if k.aal1.Timeslots != 0 {
		for pointer := range uint8(2) {
			record.PhaseSteps[pointer] = cmp.Or(k.aal1.Fill, cell.PayloadSize-1-pointer) % k.aal1.Timeslots
		}
	}
	if k.isPath {
		record.KeptBits = keptByPath
	}

	record.Mark = [2]uint8{categoryMarks[c.Category], clp1Mark}
	if c.Category == hal.CBR && !c.Conformance.HasPCR0() {
		record.Mark[1] = record.Mark[0] // CBR.1 takes no notice of CLP (TM 4.1 4.5.1)
	}
	record.FrameMark = [2]uint8{record.Mark[0] - frameHeadroom, record.Mark[1] - frameHeadroom}
	if k.flags()&bpfProfileFlagPROFILE_TAG_ALL != 0 {
		record.FrameMark[0] = record.FrameMark[1]
	}

	peak, second := gcra.Rules(c, k.heldCells)
	record.Peak, record.Second = bucketRule(peak), bucketRule(second)
	switch {
	case c.Conformance.HasSCR():
		record.SecondReason = uint8(bpfReasonREASON_SCR)
	case c.Conformance.HasPCR0():
		record.SecondReason = uint8(bpfReasonREASON_PCR0)
	}
	return record
}

func (k profileKey) flags() bpfProfileFlag {
	flags := segmentFlags[k.oam.Segment]
	if k.endsHere {
		flags = bpfProfileFlagPROFILE_ENDS_HERE | bpfProfileFlagPROFILE_ENDS_END_TO_END | bpfProfileFlagPROFILE_ENDS_SEGMENT
	}
	set := func(f bpfProfileFlag, wanted bool) { flags |= f * bpfProfileFlag(flag(wanted)) }
	definition := k.contract.Conformance
	set(bpfProfileFlagPROFILE_POLICED, definition != hal.Unpoliced && k.upc != hal.UPCOff)
	set(bpfProfileFlagPROFILE_MONITOR, k.upc == hal.UPCMonitor)
	set(bpfProfileFlagPROFILE_SECOND_CLP0, definition.HasSCR() || definition.HasPCR0())
	set(bpfProfileFlagPROFILE_SECOND_CLP1, definition == hal.VBR1)
	set(bpfProfileFlagPROFILE_SECOND_TAGS, definition == hal.VBR3 || definition == hal.TwoPeaksTagging)
	set(bpfProfileFlagPROFILE_TAG_ALL, definition == hal.UBR2 && k.upc == hal.UPCOn)
	set(bpfProfileFlagPROFILE_PATH, k.isPath)
	set(bpfProfileFlagPROFILE_FRAME_DISCARD, k.frameDiscard)
	set(bpfProfileFlagPROFILE_SHUTDOWN, k.shutdown)
	set(bpfProfileFlagPROFILE_ENDS_END_TO_END, k.oam.EndPoint)
	set(bpfProfileFlagPROFILE_SEND_CC, k.oam.SendCC)
	set(bpfProfileFlagPROFILE_MONITOR_CC, k.oam.MonitorCC)
	set(bpfProfileFlagPROFILE_CC_SEGMENT, k.oam.CCLevel == hal.Segment)
	set(bpfProfileFlagPROFILE_AAL1, k.aal1.Enabled)
	set(bpfProfileFlagPROFILE_DUMMY_CELLS, k.aal1.DummyCells)
	set(bpfProfileFlagPROFILE_AAL2, k.isAAL2())
	return flags
}

func (k profileKey) isAAL2() bool { return k.aal2 != hal.AAL2{} }

// unusual tells XDP, in the flow's own cache line, that it has more to do.
func (k profileKey) unusual(out ref) uint8 {
	return flag(k.shutdown || k.frameDiscard)*uint8(bpfUnusualUNUSUAL_GENERAL) |
		flag(out&isTree != 0 || k.endsHere || k.aal1.DummyCells)*uint8(bpfUnusualUNUSUAL_QUEUED) |
		flag(k.isAAL2())*uint8(bpfUnusualUNUSUAL_AAL2) |
		flag(k.aal1.Enabled)*uint8(bpfUnusualUNUSUAL_AAL1) |
		flag(k.aal1.Timeslots > 1)*uint8(bpfUnusualUNUSUAL_STRUCTURED)
}

func bucketRule(r gcra.Rule) bpfBucketRule {
	return bpfBucketRule{
		LimitWhole: int64(r.Limit.Whole), LimitPart: r.Limit.Part,
		Rate: r.Rate, StepWhole: uint32(r.Step.Whole), StepPart: r.Step.Part,
	}
}
