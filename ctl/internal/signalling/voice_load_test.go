package signalling_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"atmswitch/ctl/internal/sigtran"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

const (
	voiceCICs  = 1000
	voicePaths = 4 // to each side
	pathCIDs   = 248
)

func biwfOf(code mtp.PointCode) string {
	return fmt.Sprintf("47.0005.80ffe1000000f21a000%d.000000000001.00", code)
}

// servingConfig is a transit serving node, which ends a bearer on each side and joins the two.
const servingConfig = `ports:
  west: {rate: oc192, %s}
  east: {rate: oc192, %s}
contracts: {path: {category: cbr, pcr: 50000}}
aal2_paths: {%s}
signalling:
  biwf: {address: %s}
  links:
    west: {transport: tcp, connect: 127.0.0.1:2905}
    east: {transport: tcp, connect: 127.0.0.3:2905}
  peers:
    caller: {protocol: bicc, point_code: 1, links: west, cics: 1-%[5]d, idle_bearers: %[6]d}
    callee: {protocol: bicc, point_code: 3, links: east, cics: 1-%[5]d, idle_bearers: %[6]d}
    caller-aal2: {protocol: alcap, point_code: 1, links: west, paths: {%[7]s}}
    callee-aal2: {protocol: alcap, point_code: 3, links: east, paths: {%[8]s}}
  routes: {3: callee, 47.0005: callee-aal2}
  call_records: /dev/null
`

// voiceLoad plays the serving nodes on both sides of a transit one. Each call
// sets its bearers up forward, or takes idle ones, and none may fail. Like a
// load, it patches and reads its messages in place.
type voiceLoad struct {
	*load
	reuse bool

	iam, address, useIdle, switched, con, rel, rlc []byte // of BICC
	erq, ecf, release, released                    []byte // of ALCAP

	free    []uint32              // the caller's CICs; each has a CID of its own, and is its SAID
	said    [voiceCICs + 1]uint32 // the switch's, for each of those
	idle    [voiceCICs + 1]uint32 // the BNC-ID of the bearer that it left
	awaited [voiceCICs + 1]int    // by the callee before it answers: the bearer, and perhaps COT
}

// startServingNode returns the load on a real daemon.
func startServingNode(tb testing.TB, reuse bool) *load { return startServingNodeWith(tb, reuse, "") }

func startServingNodeWith(tb testing.TB, reuse bool, nodeKeys string) *load {
	var declared, west, east string
	for id := 1; id <= voicePaths; id++ {
		declared += fmt.Sprintf("w%d: {at: west/1/4%[1]d, contract: path}, e%[1]d: {at: east/1/4%[1]d, contract: path}, ", id)
		west, east = west+fmt.Sprintf("%d: {aal2_path: w%[1]d}, ", id), east+fmt.Sprintf("%d: {aal2_path: e%[1]d}, ", id)
	}
	idle := 0
	if reuse {
		idle = voiceCICs
	}
	node := testbedtest.Node(tb, testbedtest.New(tb), "b")
	l := newLoad(tb, node.Namespace)
	l.voice = newVoiceLoad(l, reuse)
	testbedtest.Start(tb, node, "point_code: 2, "+nodeKeys, fmt.Sprintf(servingConfig,
		testbedtest.Line(tb, node, "west"), testbedtest.Line(tb, node, "east"), declared, biwfOf(transitCode), voiceCICs, idle, west, east))
	l.awaitTransit(2 * (voiceCICs + voicePaths))
	sandboxtest.Must(tb, testbed.AwaitCircuits(tb.Context(), node))
	l.process = node.PID()
	return l
}

func newVoiceLoad(l *load, reuse bool) *voiceLoad {
	must := func(octets []byte, err error) []byte {
		sandboxtest.Must(l.tb, err)
		return octets
	}
	biwf := func(code mtp.PointCode) q2931.AESA {
		address, err := q2931.ParseAESA(biwfOf(code))
		sandboxtest.Must(l.tb, err)
		return address
	}
	carrying := func(m *isup.Message, action bat.Action, fill func(*bat.Data)) []byte {
		data := new(bat.Data)
		bat.ActionIndicator.Add(data, action)
		fill(data)
		app, err := isup.BearerData(data)
		sandboxtest.Must(l.tb, err)
		isup.ApplicationTransport.Add(m, app)
		return must(isup.BICC.Encode(m))
	}
	identified := func(data *bat.Data) { bat.ConnectionID.Add(data, bat.NewBNCID(1)) }

	iam, con, rel := isup.New(isup.IAM, 0), isup.New(isup.CON, 0), isup.New(isup.REL, 0)
	called := bisup.E164(bisup.NationalNumber, "3001")
	called.Complete = true
	isup.NatureOfConnection.Add(iam, 0)
	isup.ForwardCall.Add(iam, isup.ForwardAllTheWay)
	isup.CallingCategory.Add(iam, bisup.OrdinaryCaller)
	isup.MediumRequirement.Add(iam, isup.Speech)
	isup.CalledNumber.Add(iam, called)
	isup.CallingNumber.Add(iam, bisup.E164(bisup.NationalNumber, "1001"))
	isup.HopCounter.Add(iam, bisup.MaxHops)
	isup.BackwardCall.Add(con, isup.SubscriberFree)
	isup.Cause.Add(rel, q2931.Cause{Value: 16})

	erq, ecf, release := alcap.New(alcap.ERQ, 0), alcap.New(alcap.ECF, 0), alcap.New(alcap.REL, 0)
	flow := alcap.Flow{MaxRate: 64_000, AverageRate: 64_000, MaxSize: 40, AverageSize: 40}
	alcap.ConnectionElement.Add(erq, alcap.CEID{Path: 1, CID: 8})
	alcap.OriginatingSAID.Add(erq, 1)
	alcap.DestinationNSAP.Add(erq, biwf(transitCode))
	alcap.LinkCharacteristics.Add(erq, alcap.Link{Forward: flow, Backward: flow})
	alcap.ServedUserReference.Add(erq, 1)
	alcap.AudioService.Add(erq, alcap.Audio{Profile: 1})
	alcap.OriginatingSAID.Add(ecf, 1)
	alcap.Cause.Add(release, q2931.Cause{Value: 31})

	v := &voiceLoad{
		load: l, reuse: reuse,
		iam: carrying(iam, bat.ConnectForward, func(data *bat.Data) {
			bat.BIWFAddress.Add(data, biwf(callerCode))
			bat.Characteristics.Add(data, bat.AAL2)
		}),
		address: carrying(isup.New(isup.APM, 0), bat.ConnectForwardNoNotification, func(data *bat.Data) {
			identified(data)
			bat.BIWFAddress.Add(data, biwf(calleeCode))
		}),
		useIdle:  carrying(isup.New(isup.APM, 0), bat.UseIdle, identified),
		switched: carrying(isup.New(isup.APM, 0), bat.Switched, func(*bat.Data) {}),
		con:      must(isup.BICC.Encode(con)), rel: must(isup.BICC.Encode(rel)), rlc: must(isup.BICC.Encode(isup.New(isup.RLC, 0))),
		erq: must(erq.Encode()), ecf: must(ecf.Encode()), release: must(release.Encode()), released: must(alcap.New(alcap.RLC, 0).Encode()),
	}
	for cic := range uint32(voicePaths * pathCIDs) {
		v.free = append(v.free, voicePaths*pathCIDs-cic)
	}
	return v
}

// element returns the content of the first BAT element with an identifier and a size, in a BICC message.
func element(message []byte, id bat.Identifier, size byte) []byte {
	const header, lastOctet = 5, 0x80
	return message[header+bytes.Index(message[header:], []byte{byte(id), lastOctet | (1 + size)})+3:][:size]
}

func bncID(message []byte) []byte { return element(message, bat.ConnectionID.Name, 4) }

// parameter returns the content of a parameter of an ALCAP message.
func parameter(message []byte, name alcap.Name) []byte {
	rest := message[6:]
	for rest[0] != byte(name) {
		rest = rest[3+rest[2]:]
	}
	return rest[3:]
}

func (v *voiceLoad) transfer(from *sigtran.Network, si mtp.ServiceIndicator, data []byte) {
	if err := from.Send(mtp.Transfer{DPC: transitCode, SI: si, SLS: 1, Data: data}); err != nil {
		v.tb.Fatal(err)
	}
}

func (v *voiceLoad) sendBICC(from *sigtran.Network, message []byte, cic uint32) {
	binary.LittleEndian.PutUint32(message, cic)
	v.transfer(from, mtp.BICC, message)
}

func (v *voiceLoad) sendALCAP(from *sigtran.Network, message []byte, dsaid uint32) {
	binary.BigEndian.PutUint32(message, dsaid)
	v.transfer(from, mtp.ALCAP, message)
}

func (v *voiceLoad) place() {
	last := len(v.free) - 1
	v.sendBICC(v.caller, v.iam, v.free[last])
	v.free = v.free[:last]
}

func (v *voiceLoad) finish(cic uint32) {
	v.free = append(v.free, cic)
	v.completed++
}

func (v *voiceLoad) receive(at *sigtran.Network, t *mtp.Transfer) {
	handle := v.asCallee
	if at == v.caller {
		handle = v.asCaller
	}
	if v.placed == 0 {
		v.acknowledgeReset(at, t)
	} else if !handle(t.SI == mtp.ALCAP, t.Data) {
		v.tb.Fatalf("unexpected %v message %x", t.SI, t.Data)
	}
}

func actionOf(apm []byte) bat.Action {
	return bat.Action(element(apm, bat.ActionIndicator.Name, 1)[0])
}

func (v *voiceLoad) asCaller(isALCAP bool, m []byte) (expected bool) {
	be := binary.BigEndian
	switch cic, kind := binary.LittleEndian.Uint32(m), isup.Type(m[4]); {
	case isALCAP && alcap.Type(m[4]) == alcap.ECF:
		v.said[be.Uint32(m)] = be.Uint32(parameter(m, alcap.OriginatingSAID.Name))
	case isALCAP && alcap.Type(m[4]) == alcap.RLC && len(m) == len(v.released): // with a cause, it refuses an ERQ
		v.finish(be.Uint32(m))
	case isALCAP:
		return false
	case kind == isup.APM && actionOf(m) == bat.Switched:
	case kind == isup.APM && v.reuse && v.idle[cic] != 0:
		be.PutUint32(bncID(v.useIdle), v.idle[cic])
		v.sendBICC(v.caller, v.useIdle, cic)
	case kind == isup.APM:
		v.idle[cic] = be.Uint32(bncID(m))
		ceid := parameter(v.erq, alcap.ConnectionElement.Name)
		be.PutUint32(ceid, 1+(cic-1)/pathCIDs)
		ceid[4] = byte(8 + (cic-1)%pathCIDs)
		be.PutUint32(parameter(v.erq, alcap.OriginatingSAID.Name), cic)
		be.PutUint32(parameter(v.erq, alcap.ServedUserReference.Name), v.idle[cic])
		v.sendALCAP(v.caller, v.erq, 0)
	case kind == isup.CON:
		v.sendBICC(v.caller, v.rel, cic)
	case kind == isup.RLC && v.reuse:
		v.finish(cic)
	case kind == isup.RLC:
		v.sendALCAP(v.caller, v.release, v.said[cic])
	default:
		return false
	}
	return true
}

// asCallee takes the switch's SAID as its own, and has the CIC in the low half of a BNC-ID.
func (v *voiceLoad) asCallee(isALCAP bool, m []byte) (expected bool) {
	const continuityBits = 0x0C
	be := binary.BigEndian
	progress := func(cic uint32) {
		if v.awaited[cic]--; v.awaited[cic] == 0 {
			v.sendBICC(v.callee, v.con, cic)
		}
	}
	switch cic, kind := binary.LittleEndian.Uint32(m), isup.Type(m[4]); {
	case isALCAP && alcap.Type(m[4]) == alcap.ERQ:
		said := be.Uint32(parameter(m, alcap.OriginatingSAID.Name))
		be.PutUint32(parameter(v.ecf, alcap.OriginatingSAID.Name), said)
		v.sendALCAP(v.callee, v.ecf, said)
		progress(be.Uint32(parameter(m, alcap.ServedUserReference.Name)) & 0xFFFF)
	case isALCAP && alcap.Type(m[4]) == alcap.REL:
		v.sendALCAP(v.callee, v.released, be.Uint32(m))
	case isALCAP:
		return false
	case kind == isup.IAM:
		if v.awaited[cic] = 1; m[5]&continuityBits != 0 {
			v.awaited[cic]++
		}
		v.accepted++
		be.PutUint32(bncID(v.address), v.accepted<<16|cic)
		v.sendBICC(v.callee, v.address, cic)
	case kind == isup.APM && actionOf(m) == bat.UseIdle:
		v.sendBICC(v.callee, v.switched, cic)
		progress(cic)
	case kind == isup.COT:
		progress(cic)
	case kind == isup.REL:
		v.sendBICC(v.callee, v.rlc, cic)
	default:
		return false
	}
	return true
}

// acknowledgeReset takes the resets of a switch that starts, and counts their CICs and paths.
func (v *voiceLoad) acknowledgeReset(at *sigtran.Network, t *mtp.Transfer) {
	var reply []byte
	if t.SI == mtp.ALCAP {
		m, err := alcap.Decode(t.Data)
		sandboxtest.Must(v.tb, err)
		said, _ := alcap.OriginatingSAID.Get(m)
		reply, err = alcap.New(alcap.RSC, said).Encode()
		sandboxtest.Must(v.tb, err)
		v.resets++
	} else {
		m, err := isup.BICC.Decode(t.Data)
		sandboxtest.Must(v.tb, err)
		group, _ := isup.RangeAndStatus.Get(m)
		ack := isup.New(isup.GRA, m.CIC)
		isup.RangeAndStatus.Add(ack, isup.Range{Count: group.Count, HasStatus: true})
		reply, err = isup.BICC.Encode(ack)
		sandboxtest.Must(v.tb, err)
		v.resets += group.Count
	}
	v.transfer(at, t.SI, reply)
}

// BenchmarkBICCCalls runs calls with an AAL2 bearer on each side through a
// transit serving node, beside B-ISUP calls through a transit exchange.
func BenchmarkBICCCalls(b *testing.B) {
	for _, atOnce := range []uint32{1, 64} {
		b.Run(fmt.Sprintf("at-once=%d", atOnce), func(b *testing.B) {
			rate, broadband, ratio := race(b, atOnce, startServingNode(b, false), startTransit(b))
			b.ReportMetric(rate, "calls/s")
			b.ReportMetric(broadband, "bisup-calls/s")
			b.ReportMetric(ratio, "of-bisup")
		})
	}
}

// BenchmarkIdleBearers compares BICC calls that reuse their bearers with those that set up their own.
func BenchmarkIdleBearers(b *testing.B) {
	rate, fresh, ratio := race(b, 64, startServingNode(b, true), startServingNode(b, false))
	b.ReportMetric(rate, "calls/s-reusing")
	b.ReportMetric(fresh, "calls/s-setting-up")
	b.ReportMetric(ratio, "gain")
}

func TestManyBICCCallsAtOnce(t *testing.T) {
	const calls = 3000
	for _, reuse := range []bool{false, true} {
		l := startServingNode(t, reuse)
		if l.run(256, func(time.Time) bool { return l.placed < calls }); l.completed != calls || l.accepted != calls {
			t.Errorf("of %d calls, %d reached the callee and %d were completed", calls, l.accepted, l.completed)
		}
	}
}
