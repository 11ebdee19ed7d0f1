package signalling

import (
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/sigtran"
	"atmswitch/hal"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

func TestRecordIsTheCallsJSON(t *testing.T) {
	start := time.Date(2030, 1, 2, 3, 4, 5, 6000, time.FixedZone("", 3600))
	contract := hal.Contract{Category: hal.RTVBR, Conformance: hal.VBR3, PCR: 9, PCR0: 8, SCR: 7, MCR: 6, MBS: 5, CDVT: 4}
	for _, view := range []call.View{
		{ID: 1, State: call.Released, Started: start, Ended: start, Cause: call.Network(call.UnallocatedNumber)},
		{
			ID: 1 << 40, State: call.Released, From: "1", To: "2", Permanent: "a \"b\" \\ é\n", Forward: contract, Backward: contract, Delay: 3,
			Gateway: call.Incoming, Reroutes: 2, ABT: call.ABT{Mode: q2931.ABTDelayed}, ABR: &q2931.ABRSetup{}, Class: q2931.Some(q2931.QoS{}),
			A: call.Bearer{Peer: "x", At: hal.Endpoint{Port: "w\"", VPI: 4095, VCI: 65535}}, B: call.Bearer{Peer: "y", At: hal.Endpoint{Port: "e", VPI: 1}},
			Started: start, Answered: start.Add(time.Millisecond), Ended: start.Add(time.Hour), Cause: call.Network(call.NormalClearing),
		},
	} {
		line := appendRecord(nil, &view)
		described, _ := json.Marshal(describeCall(&view))
		var got, want any
		if err := json.Unmarshal(line, &got); err != nil || json.Unmarshal(described, &want) != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got\n%s%v\nwant\n%s", line, err, described)
		}
	}
}

func TestRecordsAreBoundedAndSurviveAStop(t *testing.T) {
	var cfg config.Config
	cfg.Signalling.CallRecords = filepath.Join(t.TempDir(), "records")
	file, err := openSink(&cfg)
	if err != nil {
		t.Fatal(err)
	}
	file.limit = 3
	r, stopped := newRecorder(slog.Default()), make(chan struct{})
	r.use(file)
	for id := range call.ID(5) {
		r.add(&call.View{ID: id, State: call.Released})
	}
	r.flush()
	close(stopped)
	r.run(stopped)
	text, _ := os.ReadFile(cfg.Signalling.CallRecords)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	var last api.Call
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &last); err != nil || len(lines) != 3 || last.ID != 2 || r.lostRecords() != 2 {
		t.Errorf("%v, with %d lost:\n%s", err, r.lostRecords(), text)
	}
}

func TestRefusalsLeaveRoomForOtherRecords(t *testing.T) {
	r := newRecorder(slog.Default())
	r.use(&sink{limit: keptRecords + 1})
	refused := call.View{Cause: call.Network(call.Congestion)}
	for range keptRecords + 5 {
		r.add(&refused)
	}
	r.add(&call.View{ID: 7, Answered: time.Unix(1, 0), Cause: refused.Cause})
	if last := r.queue[len(r.queue)-1]; last.ID != 7 || r.lostRecords() != 5 {
		t.Errorf("the last record is of call %d, and %d were lost", last.ID, r.lostRecords())
	}
}

func TestAllowanceGrowsWhileTheRunnerKeepsUp(t *testing.T) {
	var gauge loadGauge
	gauge.level = call.SevereOverload
	for i, step := range []struct{ events, steps int }{{behindEvents, 1}, {1, 2}, {1, 3}, {behindEvents, 1}} {
		if gauge.observe(time.Unix(1, 0), make([]sigtran.Event, step.events), 0); gauge.allowance != step.steps*allowanceStep {
			t.Errorf("turn %d may take %d calls, want %d", i, gauge.allowance, step.steps*allowanceStep)
		}
	}
}

func TestOnlyStayingBehindIsOverload(t *testing.T) {
	many, few := make([]sigtran.Event, behindEvents), make([]sigtran.Event, behindEvents-1)
	long := []sigtran.Event{{Transfer: mtp.Transfer{Data: make([]byte, behindOctets)}}}
	var gauge loadGauge
	now := time.Unix(1, 0)
	for i, step := range []struct {
		after time.Duration
		batch []sigtran.Event
		taken uint64
		want  call.Overload
	}{
		{0, many, 0, call.NoOverload},
		{mildAfter - 1, many, 0, call.NoOverload},
		{time.Hour, few, 0, call.NoOverload},
		{time.Hour, many, 0, call.NoOverload},
		{mildAfter, long, 0, call.MildOverload},
		{severeAfter - mildAfter, many, 0, call.SevereOverload},
		{calmAfter - 1, few, 0, call.SevereOverload}, // refusals are what let it catch up
		{0, many, 0, call.SevereOverload},
		{calmAfter, nil, 0, call.NoOverload},

		// A flood does not get its second.
		{0, many, 5, call.NoOverload},
		{0, many, 4 + burstCalls, call.NoOverload},
		{0, many, 5 + burstCalls, call.SevereOverload},
		{mildAfter, many, 5 + burstCalls, call.SevereOverload},
		{calmAfter, few, 5 + burstCalls, call.NoOverload},

		// Bursts with pauses between them do not add up.
		{0, many, 0, call.NoOverload},
		{burstGap, few, 0, call.NoOverload},
		{mildAfter, many, burstCalls, call.NoOverload},
		{burstGap - 1, few, burstCalls, call.NoOverload},
		{mildAfter, many, burstCalls, call.MildOverload},
	} {
		now = now.Add(step.after)
		if gauge.observe(now, step.batch, step.taken); gauge.level != step.want {
			t.Errorf("step %d: level %d, want %d", i, gauge.level, step.want)
		}
	}
}

func TestSlowTraceIsToldWhatItMissed(t *testing.T) {
	trace := &Trace{link: "l", queue: make(chan tapped, 2)}
	for _, link := range []string{"l", "other", "l", "l", "l"} {
		trace.offer(sigtran.Traced{Link: link})
	}
	for i, want := range []uint64{0, 0, 2} {
		if m, _ := trace.Next(t.Context()); m.Missed != want || m.Link != "l" {
			t.Errorf("message %d: got %+v, want %d missed", i, m, want)
		}
		trace.offer(sigtran.Traced{Link: "l"})
	}
}

func TestOneTopicCannotFloodTheLog(t *testing.T) {
	var log strings.Builder
	r := &Runner{log: slog.New(slog.NewTextHandler(&log, nil)), notices: map[string]*allowance{
		"protocol": {second: time.Now().Add(time.Hour)}, // a second that does not end during the test
	}}
	for range noticesPerSecond + 7 {
		r.notice(call.Notice{Topic: "protocol"})
	}
	r.notice(call.Notice{Topic: "reset"})
	r.notices["protocol"].second = time.Time{}
	r.notice(call.Notice{Topic: "protocol"})
	if text := log.String(); strings.Count(text, "\n") != noticesPerSecond+2 || !strings.HasSuffix(text, "skipped=7\n") {
		t.Errorf("got\n%s", text)
	}
}
