package sigtran

import (
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"atmswitch/internal/lab/stp"
	"atmswitch/internal/wire/mtp"
)

// rlc is a whole BICC message: CIC 7, release complete, and no optional part.
const rlc = "\x07\x00\x00\x00\x10\x00"

func TestBICCStraightOverSCTP(t *testing.T) {
	stp.RequireSCTP(t)
	address := freshAddress()
	a := newNode(t, 1).add("l", Link{Bare: true, Listen: address}, 2)
	far := dialPuppet(t, Link{Transport: SCTP, Connect: address}).conn.(*sctpConn)
	a.expect("resume 2")

	if err := a.Send(mtp.Transfer{DPC: 2, SI: mtp.ISUP, Data: []byte(rlc)}); !errors.Is(err, ErrUnreachable) {
		t.Errorf("sending ISUP gave %v", err)
	}
	if err := a.Send(mtp.Transfer{DPC: 2, SI: mtp.BICC, SLS: 3, Data: []byte(rlc)}); err != nil {
		t.Fatal(err)
	}
	frames, err := far.read(nil)
	if err != nil || len(frames) != 1 || string(frames[0].octets) != rlc {
		t.Fatalf("the peer read %v, %v", frames, err)
	}
	if ppid := binary.NativeEndian.AppendUint32(nil, far.received.PPID); string(ppid) != "\x00\x00\x00\x08" {
		t.Errorf("the PPID was sent as %x", ppid)
	}
	far.close(true)
	a.expect("pause 2")

	b := newNode(t, 2).add("l", Link{Bare: true, Connect: address}, 1)
	a.expect("resume 2")
	b.expect("resume 1")
	if err := b.Send(mtp.Transfer{DPC: 1, SI: mtp.BICC, Data: []byte(rlc)}); err != nil {
		t.Fatal(err)
	}
	if got := a.next().Transfer; got.OPC != 2 || got.DPC != 1 || got.SI != mtp.BICC || string(got.Data) != rlc {
		t.Errorf("received %+v", got)
	}
	if want := (Traffic{Messages: 1, Data: 1, Octets: uint64(len(rlc))}); a.status("l").Sent != want || a.status("l").Received != want {
		t.Errorf("the status is %+v", a.status("l"))
	}
}

func TestABareLinkNeedsStreamsAndOnePeer(t *testing.T) {
	link := Link{Bare: true, Connect: []string{"127.0.0.1"}}
	shared := Config{PointCode: 1, Links: map[string]Link{"l": link}, Destinations: map[mtp.PointCode][]string{2: {"l"}, 3: {"l"}}}
	link.Transport = TCP
	for want, err := range map[string]error{"leads to one peer": shared.Check(), "needs transport: sctp": link.Check()} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
