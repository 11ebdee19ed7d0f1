package decode

import (
	"bytes"
	"encoding/hex"
	"errors"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/isup"
)

func TestRealCallsEncodeToTheSameOctets(t *testing.T) {
	for protocol, c := range map[isup.Protocol]struct {
		file string
		want []string
	}{
		isup.BICC: {"bicc.pcap", []string{"action=connect-forward bnc-id=9c88 codecs=umts-amr:8080,g711a bearer=ip tunnelled=2020763d30"}},
		isup.ISUP: {"isup.cap", []string{"0xf4?=6476c32881 param-compat=0xf4:90", "CFN cic=213 cause=99:f4", "ACM", "ANM", "REL cic=213 cause=16", "RLC"}},
	} {
		file, err := os.ReadFile("../../../shared/data/captures/" + c.file)
		if errors.Is(err, os.ErrNotExist) {
			t.Skip("the public captures are not in ../shared")
		}
		count := 0
		err = Decoder{}.Capture(bytes.NewReader(file), protocol.String(), func(seen *Captured) error {
			m, err := protocol.Decode(capturetest.Hex(t, seen.Payload.Hex))
			if err != nil {
				return err
			}
			if app, ok := isup.ApplicationTransport.Get(m); ok {
				data, err := bat.Decode(app.Data)
				if err != nil {
					return err
				}
				if app, err = isup.BearerData(data); err != nil {
					return err
				}
				isup.ApplicationTransport.Set(m, app)
			}
			again, err := protocol.Encode(m)
			if hex.EncodeToString(again) != seen.Payload.Hex || !strings.Contains(seen.Line(), c.want[count]) {
				t.Errorf("%s comes back as %x", seen.Line(), again)
			}
			count++
			return err
		})
		if err != nil || count != len(c.want) {
			t.Errorf("%s: %d messages, %v", c.file, count, err)
		}
	}
}

func TestBICCStraightOverSCTP(t *testing.T) {
	var file bytes.Buffer
	w, err := capture.NewWriter(&file)
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Write(capture.Message{
		Time: time.Unix(1, 0), From: netip.MustParseAddrPort("10.0.0.1:7000"), To: netip.MustParseAddrPort("10.0.0.2:7000"),
		BICC: true, Data: capturetest.Hex(t, "12000000 41 01 7809 8581c00000 01828308 00"),
	}); err != nil {
		t.Fatal(err)
	}
	if got := capturetest.Tshark(t, file.Bytes(), "-T", "fields", "-e", "sctp.data_payload_proto_id", "-e", "bicc.cic"); got != "8\t18\n" {
		t.Errorf("tshark reads %q", got)
	}
	for only, want := range map[string]int{"": 1, "bicc": 1, "bat": 1, "isup": 0, "m3ua": 0} {
		got, err := lines(file.Bytes(), only)
		if len(got) != want || (err == nil) != (want == 1) || want == 1 && !strings.HasSuffix(got[0], " bicc APM cic=18 app=(bat action=connected)") {
			t.Errorf("only %q: got %q, %v", only, got, err)
		}
	}
}

func TestTruncatedNarrowbandFails(t *testing.T) {
	for _, c := range [][2]string{
		{"isup", "0100 0c 0200 0283"}, {"bicc", "12000000 41 01 7808 8581c00000 018283 00"}, {"bat", "018283"}, {"alcap", "00000001 0733 011003 00"},
	} {
		if _, err := (Decoder{}).Explain(c[0], capturetest.Hex(t, c[1])); err == nil || !strings.HasPrefix(err.Error(), c[0]+": format error") {
			t.Errorf("%q: got %v", c, err)
		}
	}
}
