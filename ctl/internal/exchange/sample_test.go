package exchange_test

import (
	"log/slog"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/journal"
	"atmswitch/ctl/internal/journal/record"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// sampleNetwork is the configuration that the sample's switch, b, had.
var sampleNetwork = []string{
	"chain a b c",
	"b: path a 1 bandwidth=50000", "a: path b 1 bandwidth=50000", "b: path c 1 bandwidth=50000 delay=2ms",
	"b: set added-cdvt=10us", "b: packing a 3",
	"b: permanent backup 3002 vbr.3 from=2002 minimum=vbr.3:4000,1000 class=1 max-delay=1s category=priority",
}

func sampleCalls() []call.View {
	us := time.Microsecond
	at := func(seconds time.Duration) time.Time { return epoch.Add(seconds * time.Second) }
	trunk := func(peer string, vci hal.VCI) call.Bearer {
		return call.Bearer{Peer: peer, VPCI: 1, At: hal.Endpoint{Port: peer, VPI: 1, VCI: vci}}
	}
	line := func(number string, vpi hal.VPI, vci hal.VCI) call.Bearer {
		return call.Bearer{Subscriber: number, At: hal.Endpoint{Port: "line", VPI: vpi, VCI: vci}}
	}
	with := func(name string, cdvt time.Duration) hal.Contract {
		c := traffic(name).Forward
		c.CDVT = cdvt
		return c
	}
	class := q2931.Some(q2931.QoS{Forward: 1, Backward: 1})
	abr := q2931.ABRDirection{ICR: q2931.Some[hal.CellRate](5000), TBE: q2931.Some[uint32](hal.MaxBurstSize), RIF: q2931.Some[uint8](11), RDF: q2931.Some[uint8](11)}
	none := q2931.Some[time.Duration](0)
	qos := q2931.QoSDirection{AcceptableCDV: q2931.Some(9 * time.Millisecond), CumulativeCDV: none}
	lossy := qos
	qos.CLR = q2931.Some[uint8](6)
	return []call.View{{
		ID: 1, State: call.Answered, From: "2002", To: "3002", Permanent: "backup", A: line("2002", 0, 101), B: trunk("c", 32),
		Forward: with("vbr.3", 260*us), Backward: with("vbr.3", 270*us), Delay: 2 * time.Millisecond,
		Started: at(0), Answered: at(0), Capability: call.SBR3, Class: class,
	}, {
		ID: 2, State: call.Answered, From: "1001", To: "3005", A: trunk("a", 32), B: trunk("c", 33),
		Forward: with("two-peaks", 660*us), Backward: with("two-peaks", 670*us), Delay: 2 * time.Millisecond,
		Started: at(1), Answered: at(3), Capability: call.DBR,
		Access: parseAccess(wire.IAM, "aal=5"), Returned: parseAccess(wire.ACM, "not-delivered=no"),
		QoS: &q2931.ExtendedQoS{Forward: qos, Backward: lossy},
	}, {
		ID: 3, State: call.Suspended, From: "1001", To: "2001", A: trunk("a", 33), B: line("2001", 1, 32),
		Forward: with("abr", 660*us), Backward: with("abr", 670*us), Started: at(3), Answered: at(3),
		Capability: call.ABR, ABR: &q2931.ABRSetup{Forward: abr, Backward: abr, RoundTrip: none},
	}, {
		ID: 4, State: call.Answered, From: "2001", To: "3001", A: line("2001", 1, 33), B: trunk("c", 34),
		Forward: with("200", 260*us), Backward: with("200", 270*us), Delay: 2 * time.Millisecond, Started: at(3), Answered: at(3),
		Capability: call.ABTDelayed, ABT: call.ABT{Mode: q2931.ABTDelayed, ForwardRM: 10, BackwardRM: 10},
	}}
}

// testdata/journal-1 is a state directory in format 1, which every later version must open.
// It is never written anew. Its database has the first calls, and its log a modification and the rest.
func TestAJournalOfFormat1IsRead(t *testing.T) {
	dir := t.TempDir()
	must(0, os.CopyFS(dir, os.DirFS("testdata/journal-1")))
	j, saved, err := journal.Open(dir, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	if status := j.Status(); j.Close() != nil || status != (journal.Status{Records: 10}) {
		t.Errorf("the journal is %+v", status)
	}
	var boot string
	if record.Text(saved.Find(record.Boot.Key(0)), &boot); boot != "0b5c1e52-7d0e-4c39-9a51-2f6d8c3e4a17" {
		t.Errorf("the boot is %q", boot)
	}

	s := newScript(t)
	s.run(append(sampleNetwork, "hold", "boot"))
	b, want := s.nodes["b"], sampleCalls()
	b.journal = record.Memory{}
	for _, r := range saved {
		b.journal[r.Key] = r.Value
	}
	for _, v := range want {
		policed := v.ABT.Admitted(call.Traffic{Forward: v.Forward, Backward: v.Backward})
		b.fabric.apply(hal.Change{SetFlows: []hal.Flow{{In: v.A.At, Out: v.B.At, Contract: policed.Forward}, {In: v.B.At, Out: v.A.At, Contract: policed.Backward}}})
	}
	s.run([]string{"b: crash"})
	got := b.Calls()
	for i := range got {
		v := &got[i]
		v.Started, v.Answered = v.Started.UTC(), v.Answered.UTC()
		for _, side := range []*call.Bearer{&v.A, &v.B} {
			side.Delay, side.Capacity = 0, 0 // they come from the configuration
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the calls are\n%+v\nwant\n%+v", got, want)
	}

	// The blocking, the SIDs, the call that was alerting, and the next ID.
	// The peers are new, and their own resets are held.
	lines := s.run([]string{"b: reconnect a", "b: reconnect c", "b: release 2", "b: paths", "watch records", "b: call 2001 thin"})
	if !linesMatch(strings.Split(`b -> a RSM resource=path:2
b -> a RSM resource=local-sid:103
a -> b RSM resource=path:1
a -> b RSM resource=path:2
b -> c BLO resource=path:1
b -> c RSM resource=path:2
b -> c RSM resource=remote-sid:207
c -> b RSM resource=path:1
c -> b RSM resource=path:2
b -> a REL dsid=101
b -> c REL dsid=302
b: path a/1 here=false there=true out-of-service=1
b: path a/2 here=false there=false
b: path c/1 here=true there=false out-of-service=1
b: path c/2 here=false there=false
b: call 6 answered`, "\n"), lines) {
		t.Errorf("the switch goes on with\n%s", strings.Join(lines, "\n"))
	}
}
