package exchange_test

import (
	"encoding/hex"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/narrowtest"
)

// voiceSampleNetwork is that in which node a wrote the sample.
var voiceSampleNetwork = []string{
	"trunks x isup a bicc b bicc c", "bearers aal2 b a c", "bearers aal1 a b",
	"a: trunk x codecs=g711u,g711a echo", "a: trunk b codecs=g711u,g711a redirection",
	"a: party 300 media=aal2", "a: party 301 codecs=g711u,g711a lines=3", "a: party 303", "open", "hold",
}

// sampleDataplane is what the calls of the sample had in a's switch.
func sampleDataplane() hal.Change {
	at := func(port string, vpi hal.VPI, vci hal.VCI, cid hal.CID) hal.BearerEnd {
		return hal.BearerEnd{Endpoint: hal.Endpoint{Port: port, VPI: vpi, VCI: vci}, CID: cid}
	}
	circuit := func(end hal.BearerEnd, timeslots uint8, contract hal.Contract) hal.Flow {
		contract.Category = hal.CBR
		return hal.Flow{In: end.Endpoint, Out: end.Endpoint, Contract: contract, AAL1: hal.AAL1{Enabled: true, Timeslots: timeslots}}
	}
	const tolerance = 100 * time.Millisecond
	bearer, line, wideLine := at("b-aal1", 2, 32, 0), at("line", 2, 1200, 0), at("line", 2, 1400, 0)
	in, out := at("b-aal2", 0, 40, 10), at("c-aal2", 0, 40, 255)
	return hal.Change{
		SetFlows: []hal.Flow{
			circuit(bearer, 1, hal.Contract{Conformance: hal.CBR1, PCR: 171, CDVT: tolerance}),
			circuit(line, 1, hal.Contract{}), circuit(wideLine, 2, hal.Contract{}),
		},
		SetChannels: []hal.Channel{{In: in, Out: out, Rate: 64000, Tolerance: tolerance}, {In: out, Out: in, Rate: 64000, Tolerance: tolerance}},
		SetTerminations: []hal.Termination{
			{At: at("b-aal2", 0, 40, 255), Port: "rtp", LocalPort: 12402, RemotePort: 12402, Format: hal.RTPMuLaw, PacketOctets: 40, SSRC: 812842792},
			{At: at("line", 3, 40, 88), Port: "loop", LocalPort: 30000, RemotePort: 30001, Format: hal.RTPALaw, PacketOctets: 40, SSRC: 1966102568},
			{At: bearer, Port: "loop", LocalPort: 30001, RemotePort: 30000, Format: hal.RTPALaw, PacketOctets: 40, SSRC: 1966145568},
			{At: at("b-aal2", 0, 40, 8), Port: "loop", LocalPort: 30002, RemotePort: 30003, Format: hal.RTPMuLaw, PacketOctets: 40, SSRC: 1966213160},
			{At: line, Port: "loop", LocalPort: 30003, RemotePort: 30002, Format: hal.RTPMuLaw, PacketOctets: 40, SSRC: 1966277808},
			{At: wideLine, Port: "rtp", LocalPort: 12412, RemotePort: 12412, Format: hal.CESoPSN, PacketOctets: 16, SSRC: 813434232},
		},
	}
}

func sampleRecords() record.Memory {
	records := record.Memory{}
	for line := range strings.Lines(string(must(os.ReadFile("testdata/narrowband-1.records")))) {
		if words := strings.Fields(line); len(words) == 2 && words[0] != "#" {
			records[record.Key(must(strconv.ParseUint(words[0], 16, 64)))] = must(hex.DecodeString(words[1]))
		}
	}
	return records
}

// withSample leaves node a ready to be killed, and to start on some records. Its peers hear nothing.
func withSample(t *testing.T, records record.Memory) *script {
	s := newVoiceScript(t, new(narrowtest.Judge))
	s.run(voiceSampleNetwork)
	s.nodes["a"].journal = records
	s.nodes["a"].fabric.apply(sampleDataplane())
	return s
}

func TestVoiceSampleOpens(t *testing.T) {
	s := withSample(t, sampleRecords())
	expect := func(commands string, want ...string) {
		t.Helper()
		if got := s.run(strings.Split(commands, "; ")); !linesMatch(want, got) {
			t.Fatalf("%s\n---- want\n%s\n---- got\n%s", commands, strings.Join(want, "\n"), strings.Join(got, "\n"))
		}
	}
	expect("watch flows records; a: crash")
	clear(s.watching)
	expect("a: calls; a: bearers; a: paths; a: circuits",
		"a: call 1 answered interface to=201 a=isup:rtp:12402 b=bicc:b-aal2/0/40/255 joined=true codec=g711u codecs=g711u,g711a medium=speech echo=true/false",
		"a: call 2 answered interface to=201 a=subscriber:line/3/40/88 b=bicc:b-aal1/2/32 joined=true codec=g711a codecs=g711a connected=201",
		"a: call 4 suspended interface to=301 a=bicc:b-aal2/0/40/8 b=subscriber:line/2/1200 joined=true codec=g711u calling=201 diverted=unconditional:301 signal=7 keys=7",
		"a: call 5 answered exchange to=303 a=isup:rtp:12412 b=subscriber:line/2/1400 joined=true codecs= medium=2x64k",
		"a: bearer 201 aal2 busy owned=true at=b-aal2/0/40/255",
		"a: bearer 101 structured-aal1 busy owned=false at=b-aal1/2/32",
		"a: bearer 102 aal2 busy owned=false at=b-aal2/0/40/8",
		"a: bearer 103 aal2 idle owned=false at=b-aal2/0/40/9",
		"a: path b-aal2/1 here=true there=false channels=4 relayed=1 in=732 out=732",
		"a: path c-aal2/1 here=false there=true channels=1 relayed=1 in=183 out=183",
		"a: peer b busy=3 here=2 there=1",
		"a: peer x busy=3 here=0 there=0")
	a := s.nodes["a"]
	for i, want := range []bicc.Side{
		{CIC: 1, Technology: bat.AAL2, BNCID: bat.NewBNCID(201), Forward: true},
		{CIC: 3, Technology: bat.StructuredAAL1, BNCID: bat.NewBNCID(101)},
	} {
		d, _ := bicc.Describe(&a.Calls()[i])
		if want.Protocol, want.End = "bicc", a.Bearers()[i].End; d.B != want {
			t.Errorf("call %d has %+v, want %+v", i+1, d.B, want)
		}
	}
	if far := a.Bearers()[0].Far; far != biwfOf("b") {
		t.Errorf("the first bearer leads to %s", far)
	}

	// The rest shows in messages.
	expect("mute alcap isup; a: reconnect b c x; unmute alcap isup",
		"...", "a -> b bicc CGB cic=1 range=2:11", "a -> b bicc CQM", "a -> b bicc CGU cic=3 range=1:1", "a -> b bicc GRS cic=4 range=5")
	expect("a: modify 1 g711a; a: redirect 4 calling",
		"a -> b bicc APM cic=1 action=modify-codec codec=g711a", "a -> b bicc APM cic=2 action=bearer-redirect")
	expect("a: release 3; a: release 5; a: release-idle",
		"a -> b bisup REL dsid=205", "a -> b bicc REL cic=3", "a -> x isup REL cic=7", "a -> b alcap REL dsaid=204")
	s.inFlight = nil
	expect("deliver; c -> a alcap REL dsaid=107 cause=16", "a -> c alcap RLC dsaid=302", "a -> b alcap REL dsaid=205")
	s.tearDown()
}

// FuzzNarrowbandRecords restores the sample with one value replaced. Nothing may be left once the node is emptied.
func FuzzNarrowbandRecords(f *testing.F) {
	saved := sampleRecords().Saved()
	for i, r := range saved {
		f.Add(uint8(i), r.Value[:len(r.Value)/2])
		f.Add(uint8(i), saved[(i+1)%len(saved)].Value)
	}
	f.Fuzz(func(t *testing.T, index uint8, value []byte) {
		records := sampleRecords()
		records[saved[int(index)%len(saved)].Key] = value
		s := withSample(t, records)
		s.run([]string{"a: crash", "a: calls", "a: bearers", "a: modify 1 g711a", "a: redirect 4 calling", "wait 2m"})
		s.tearDown()
	})
}
