package cards_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

var must = sandboxtest.Must

const edgeFile = `ports:
  left:   {atm: {device: 0}}
  right:  {atm: {device: 2}}
  left5:  {atm: {device: 0, payload: aal5}}
  right5: {atm: {device: 2, payload: aal5}}
  wire:   {%s}
  # more ports
contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 250us}
  five:  {category: cbr, pcr: 1, cdvt: 4s}
  video: {category: rt-vbr, pcr: 9000, scr: 100, mbs: 20}
connections:
  cells:  {a: left/1/100, b: right/2/200}
  frames: {a: left5/3/300, b: right5/4/400, contract: voice, upc: off}
  joined: {a: left/5/500, b: wire/600/60000, contract: five}
  # more connections
`

// edge is a daemon on the devices 0 and 2, and the far ends of its connections.
type edge struct {
	*testing.T
	node          *testbed.Node
	wire          *testbed.Line
	file          string
	cells, frames [2]*cards.VCC
}

func newNode(t testing.TB, bed *testbed.Bed, name string) *testbed.Node {
	node, err := bed.NewNodeIn(cards.Require(t), name)
	must(t, err)
	return node
}

func equal(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	must(t, testbed.Await(t.Context(), what, func() (bool, error) { return holds(), nil }))
}

func TestConnectionsOnCards(t *testing.T) {
	cards.Require(t)
	e := edge{node: newNode(t, testbedtest.New(t), "edge")}
	e.wire = testbedtest.Line(t, e.node, "wire")
	e.file = fmt.Sprintf(edgeFile, e.wire)
	e.cells = [2]*cards.VCC{cards.Open(t, 1, hal.RawCells, 1, 100), cards.Open(t, 3, hal.RawCells, 2, 200)}
	e.frames = [2]*cards.VCC{cards.Open(t, 1, hal.AAL5Frames, 3, 300), cards.Open(t, 3, hal.AAL5Frames, 4, 400)}
	testbedtest.Start(t, e.node, "", e.file)
	for _, step := range []struct {
		name string
		run  func(edge)
	}{
		{"cells and frames cross", edge.crosses},
		{"the driver has the contract", edge.hasQoS},
		{"a card is policed on its way to a pseudowire", edge.joins},
		{"ports and counters are shown", edge.shows},
		{"a busy card takes two frames", edge.stalls},
		{"bad input is refused", edge.refuses},
		{"a live contract changes", edge.retunes},
		{"carrier loss raises alarms", edge.losesCarrier},
		{"a card goes and comes back", edge.losesCard},
		{"restart", edge.restarts},
	} {
		t.Run(step.name, func(t *testing.T) {
			e.T = t
			step.run(e)
		})
	}
}

func (e edge) userCell(from *cards.VCC) cell.Cell {
	for {
		if c := from.ReceiveCell(); c.PT < cell.F5Segment {
			return c
		}
	}
}

func (e edge) crosses() {
	e.Helper()
	for _, port := range []string{"left", "right"} {
		must(e, e.node.AwaitPort(e.Context(), port, true))
	}
	e.crossesNow()
}

func (e edge) crossesNow() {
	e.Helper()
	headers := [2]cell.Cell{{VPI: 1, VCI: 100}, {VPI: 2, VCI: 200}}
	for from := range 2 {
		for bits := range uint8(8) {
			in, out := headers[from], headers[from^1]
			in.PT, in.CLP, in.Payload = cell.PayloadType(bits>>1), bits&1, [48]byte{0: bits, 47: 0xff}
			out.PT, out.CLP, out.Payload = in.PT, in.CLP, in.Payload
			e.cells[from].SendCell(in)
			equal(e, "cell", e.userCell(e.cells[from^1]), out)
		}
		for _, frame := range [][]byte{{0}, {0xff, 3, 0xc0, 0x21}, bytes.Repeat([]byte{0, 1, 2}, 3060), bytes.Repeat([]byte{7}, 65535)} {
			e.frames[from].Send(frame)
			if got := e.frames[from^1].Receive(); !bytes.Equal(got, frame) {
				e.Errorf("a frame of %d octets arrived as another, of %d", len(frame), len(got))
			}
		}
	}
}

func (e edge) hasQoS() {
	e.Helper()
	equal(e, "device 0", cards.VCCs(e, 0), []string{
		"1/100 aal0 tx ubr pcr=0 cdv=9999 rx ubr pcr=0 cdv=9999",
		"3/300 aal5 tx cbr pcr=5000 cdv=250 rx cbr pcr=5000 cdv=250",
		"5/500 aal0 tx cbr pcr=1 cdv=4000000 rx cbr pcr=1 cdv=4000000",
	})
	equal(e, "device 2", cards.VCCs(e, 2), []string{
		"2/200 aal0 tx ubr pcr=0 cdv=9999 rx ubr pcr=0 cdv=9999",
		"4/400 aal5 tx cbr pcr=5000 cdv=250 rx cbr pcr=5000 cdv=250",
	})
}

func (e edge) joins() {
	far := cards.Open(e, 1, hal.RawCells, 5, 500)
	_, err := e.wire.Play(e.Context(), testbed.Traffic{VPI: 600, VCI: 60000, Burst: 20, Bursts: 1})
	must(e, err)
	var arrived []cell.Cell
	for range 5 { // 1 + CDVT/T
		arrived = append(arrived, far.ReceiveCell())
	}
	must(e, testbed.CheckNumbers(arrived, 5))

	for range 100 {
		far.SendCell(cell.Cell{VPI: 5, VCI: 500})
	}
	var joined api.Connection
	await(e, "the cells to be counted", func() bool {
		joined, err = e.node.Connection(e.Context(), "joined")
		must(e, err)
		return joined.AToB.Counters.Received.Total == 100
	})
	equal(e, "discarded on the way to the card", joined.BToA.Counters.Discarded.Total, uint64(15))
	passed := int(joined.AToB.Counters.Forwarded.Total) // and one more for each second that the sending took
	if passed < 5 || passed > 65 {
		e.Errorf("%d of 100 cells passed the policer", passed)
	}
	_, err = e.wire.AwaitCellsOn(e.Context(), 600, 60000, passed)
	must(e, err)
}

func (e edge) shows() {
	await(e, "the driver's counts", func() bool {
		return testbedtest.Scrape(e, e.node).Sum("atm_card_frames_total", "port=left5", "result=received") >= 4
	})
	metrics := testbedtest.Scrape(e, e.node)
	equal(e, "cells", metrics.Sum("atm_cells_received_total", "connection=cells"), 16.0)
	equal(e, "a series for frames", metrics.Sum("atm_cells_received_total", "connection=frames"), -1.0)
	equal(e, "a series for their port", metrics.Sum("atm_port_cells_total", "port=left5"), -1.0)

	shown := strings.Join(strings.Fields(testbedtest.Atmctl(e, e.node, "show", "ports")+testbedtest.Atmctl(e, e.node, "show", "connections")), " ")
	for _, want := range []string{
		"left up atm0:cells - vatm0 1 1 353207", "atmnic+xdp upc,oam,aal,counters VPI 0-15, VCI 1-4095",
		"left5 up atm0:aal5 - vatm0 5000 5000 353207 - - - - atmnic - VPI", "voice off - - - - -",
	} {
		if !strings.Contains(shown, want) {
			e.Errorf("%q is not in %q", want, shown)
		}
	}
}

// stalls shows the limit that the manual states: the kernel's bridge has no queue.
func (e edge) stalls() {
	cards.Set(e, "stall", 2, 1)
	for i := range byte(5) {
		e.frames[0].Send([]byte{i})
	}
	cards.Flush(e)
	cards.Set(e, "stall", 2, 0)
	cards.Flush(e)
	equal(e, "frames", [][]byte{e.frames[1].Poll(), e.frames[1].Poll(), e.frames[1].Poll()}, [][]byte{{0}, {1}, nil})
}

func (e edge) apply(dryRun bool, replacements ...string) error {
	must(e, e.node.Configure("", strings.NewReplacer(replacements...).Replace(e.file)))
	_, err := e.node.Apply(e.Context(), dryRun)
	return err
}

func (e edge) wantRefusal(err error, want string) {
	e.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		e.Errorf("got %v\nwant %s", err, want)
	}
}

func (e edge) refuses() {
	const ports, connections = "# more ports", "# more connections"
	e.Run("by a dry run", func(t *testing.T) {
		e := e
		e.T = t
		cards.Open(t, 0, hal.AAL5Frames, 9, 99)
		for _, bad := range [][3]string{
			{ports, "x: {atm: {device: 9}}", `port "x": ATM device 9: not found; the kernel has 0 (vatm0), 1`},
			{ports, "x: {atm: {device: 4, payload: aal5}, rate: oc3}", `port "x" cannot be held to a rate`},
			{connections, "x: {a: left/1/4096, b: right/1/40}", `port "left" has VPIs 0 to 15 and VCIs 1 to 4095`},
			{connections, "x: {a: left/9/99, b: right/1/40}", `connection "x": port "left": 9/99: conflict: the VCC is already in use`},
			{connections, "x: {a: left/9, b: wire/9}", `port "left" cannot switch a whole path; list its VCCs`},
			{connections, "x: {a: left5/1/40, b: right5/1/40, contract: voice}", "has no policer; say `upc: off`"},
			{connections, "x: {a: left5/1/40, b: right5/1/40, contract: video, upc: off}", "Linux gives a card no SCR"},
			{connections, "x: {a: left5/1/40, b: wire/1/40}", `port "left5" carries AAL5 frames and port "wire" carries cells`},
			{connections, "x: {a: left/1/40, b: wire/1/40, contract: {category: cbr, pcr: 400000}}", `port "left" is overbooked`},
		} {
			e.wantRefusal(e.apply(true, bad[0], bad[1]), bad[2])
			e.wantRefusal(e.apply(false, bad[0], bad[1]), bad[2])
		}
	})

	// The driver speaks last, when one connection has gone and another has changed.
	cards.Set(e, "refuse", 2, 41)
	defer cards.Set(e, "refuse", 2, 0)
	e.wantRefusal(e.apply(false, connections, "x: {a: left5/1/40-41, b: right5/1/40-41}", "  cells:", "  #", "pcr: 5000", "pcr: 6000"),
		`connection "x": port "right5": 1/41: the driver refused it`)
	e.hasQoS()
	e.crosses()
}

func (e edge) retunes() {
	must(e, e.apply(false, "pcr: 5000", "pcr: 7000"))
	const faster = "4/400 aal5 tx cbr pcr=7000 cdv=250 rx cbr pcr=7000 cdv=250"
	equal(e, "changed", slices.Contains(cards.VCCs(e, 2), faster), true)

	cards.Set(e, "fixed", 2, 1)
	e.wantRefusal(e.apply(false), `connection "frames": port "right5": 4/400: changing a live contract is not supported by the driver`)
	equal(e, "the other card, undone", slices.Contains(cards.VCCs(e, 0), strings.Replace(faster, "4/400", "3/300", 1)), true)
	cards.Set(e, "fixed", 2, 0)
	must(e, e.apply(false))
	e.hasQoS()
}

func (e edge) losesCarrier() {
	cards.Set(e, "carrier", 0, 0)
	ais := e.cells[1].ReceiveCell()
	equal(e, "downstream", []any{ais.VCI, ais.PT, cell.FunctionOf(ais)}, []any{hal.VCI(200), cell.F5EndToEnd, cell.AIS})
	page, err := e.node.Alarms(e.Context(), api.Query{}, "line_down")
	must(e, err)
	for _, port := range []string{"left", "left5"} {
		if !slices.ContainsFunc(page.Alarms, func(a api.Alarm) bool { return a.At == port && a.Detail == "no carrier on vatm0" }) {
			e.Errorf("no alarm for %s in %+v", port, page.Alarms)
		}
	}
	cards.Set(e, "carrier", 0, 1)
	e.crosses()
}

func (e edge) losesCard() {
	cards.Set(e, "present", 2, 0)
	must(e, e.node.AwaitPort(e.Context(), "right5", false))
	port, err := e.node.Port(e.Context(), "right")
	must(e, err)
	equal(e, "the port", []any{port.Up, port.Detail}, []any{false, "ATM device 2 has gone"})
	cards.Set(e, "present", 2, 1)
	must(e, e.node.AwaitPort(e.Context(), "right5", true))
	e.hasQoS()
	e.crosses()
}
