package config

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
)

func loadLines(t *testing.T, text string) (*Config, error) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("f", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load("f")
}

func TestLineAndOAMSettings(t *testing.T) {
	cfg, err := loadLines(t, `ports:
  p: {udp: {local: 010001, remote: "127.000.000.010:2"}, rate: e1}
  q: {pseudowire: {interface: e, in_label: 16, out_label: 16, next_hop: 192.0.2.1, out_packing: 4}, traffic_class: {VBR-rt: 4}, rate: 10000, buffer: 25ms}
connections:
  c: {a: p/0/32, leaves: [q/1/32-33], oam: {a: {segment: end, send_cc: true}}}`)
	if err != nil {
		t.Fatal(err)
	}
	p, q, c := cfg.Ports[0], cfg.Ports[1], cfg.Connections[0]
	for _, pair := range [][2]any{
		{fmt.Sprint(p.UDP), "{0.0.0.0:10001 127.0.0.10:2}"}, {p.Buffer, uint32(680)}, {q.Buffer, uint32(250)},
		{q.Pseudowire.PackingWait, time.Millisecond}, {q.Pseudowire.Classes[hal.RTVBR], hal.Class{TrafficClass: 4}},
		{c.Ends[AToB].OAM, hal.OAMPoint{Segment: hal.SegmentEnd, SendCC: true, CCLevel: hal.Segment}},
		{c.Leaves[1].OAM, hal.OAMPoint{Segment: hal.SegmentEntry}}, {c.Leaves[1].String(), "q/1/33"},
	} {
		if pair[0] != pair[1] {
			t.Errorf("got %v, want %v", pair[0], pair[1])
		}
	}
}

func TestLineAndOAMMistakes(t *testing.T) {
	const udp = "udp: {local: 1, remote: localhost:2}"
	const wire = "pseudowire: {interface: e, in_label: 16, out_label: 16, next_hop: 192.0.2.1}"
	port := func(keys string) string { return "ports: {p: {" + keys + "}}" }
	connection := func(keys string) string { return port(udp) + "\nconnections: {c: {" + keys + "}}" }
	for text, want := range map[string]string{
		port(udp + ", " + wire):                                             "not both",
		port("udp: {local: 1, remote: 2}"):                                  "names no host",
		port(`udp: {local: "[::1]:1", remote: localhost:2}`):                "not an IPv4 unicast address",
		port(udp + "}, q: {" + udp):                                         `belongs to port "p"`,
		port(udp + ", out_packing: 2"):                                      "is for pseudowires",
		port(udp + ", buffer: 99"):                                          "buffer needs a rate",
		port(udp + ", rate: e1, buffer: 1ms"):                               "use 16 to 16300800 cells",
		port(wire + ", sequence_numbers: true"):                             "control_word: true",
		port(wire + ", packing_wait: 1ms"):                                  "needs out_packing",
		port(wire + ", traffic_class: {cbr: 8}"):                            "use 0 to 7",
		connection("a: p/1, b: p/2, frame_discard: true"):                   "is for VCCs",
		connection("a: p/1, b: [p/2, p/3]"):                                 `write "leaves:"`,
		connection("a: p/1/32, leaves: p/2/32-287"):                         "more than 255 leaves",
		connection("a: p/1/32, leaves: q/2/32-40"):                          `unknown port "q"`,
		connection("a: p/1, b: p/2, oam: {send_cc: true}"):                  "needs a flow that ends",
		connection("a: p/1, b: p/2, one_way: yes, b_to_a: {category: ubr}"): "leave b_to_a out",
	} {
		_, err := loadLines(t, text)
		if wantOneProblem(t, err, "f:"); err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %s", text, err, want)
		}
	}
}
