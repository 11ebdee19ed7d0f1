package bearers

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/aal"
)

// circuit has the default packet size of its RFC.
type circuit struct {
	timeslots, packetOctets int
}

var circuits = []circuit{{1, 64}, {2, 64}, {24, 192}, {30, 240}, {31, 248}, {0, 256}}

const (
	patternPackets = 30 // that must come through; one more pushes them out of the cells
	onTrunk        = 50000
	onLine         = 51000
)

func (c circuit) vci() hal.VCI { return hal.VCI(100 + c.timeslots) }

func (c circuit) add(t *testing.T, s *side, port string, udpBase int) {
	service, format := fmt.Sprint("timeslots: ", c.timeslots), "cesopsn"
	if c.timeslots == 0 {
		service, format = "service: e1", "satop"
	}
	// The tester sends faster than the line would, which this CDVT lets pass.
	s.terminate(t, fmt.Sprintf("a: %s/1/%d, aal1: {%s, cdvt: 1s}", port, c.vci(), service), format, uint16(udpBase+c.timeslots))
}

func (c circuit) send(t *testing.T, s *side, udpBase int, random *rand.Rand) (pattern []byte) {
	for sequence := range uint16(patternPackets + 1) {
		payload := make([]byte, c.packetOctets)
		for i := range payload {
			payload[i] = byte(random.Uint32())
		}
		must(t, s.streams[uint16(udpBase+c.timeslots)].Send(aal.TDM{Sequence: sequence, Payload: payload}.Append(nil)))
		pattern = append(pattern, payload...)
	}
	return pattern[:patternPackets*c.packetOctets]
}

// expect compares packet by packet, which puts each timeslot in its place.
func (c circuit) expect(t *testing.T, s *side, udpBase int, pattern []byte) {
	t.Helper()
	for sequence, want := range slices.Collect(slices.Chunk(pattern, c.packetOctets)) {
		datagram, err := s.streams[uint16(udpBase+c.timeslots)].Receive(t.Context())
		must(t, err)
		if !bytes.Equal(datagram, append([]byte{0, 0, 0, byte(sequence)}, want...)) {
			t.Fatalf("%d timeslots, packet %d:\n got %x\nwant %x", c.timeslots, sequence, datagram, want)
		}
	}
}

// place returns which octets of the circuit a cell holds: 47, but for a pointer in every eighth.
func (c circuit) place(cell int) (from, to int) {
	before := func(cell int) int {
		if c.timeslots > 1 {
			return 47*cell - (cell+7)/8
		}
		return 47 * cell
	}
	return before(cell), before(cell + 1)
}

func TestAPatternCrossesCESoPSNAndAAL1(t *testing.T) {
	a, b := newPair(t)
	for _, s := range []*side{a, b} {
		for _, c := range circuits {
			c.add(t, s, "trunk", onTrunk)
			c.add(t, s, "line", onLine)
		}
		s.start(t)
	}
	seed := rand.Uint64()
	t.Logf("seed %d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	for _, c := range circuits {
		c.expect(t, b, onTrunk, c.send(t, a, onTrunk, random))

		// The tester carries the cells from line to line, and loses two: one with a pointer, and one without.
		pattern, needed := c.send(t, a, onLine, random), 0
		for from, _ := c.place(0); from < len(pattern); from, _ = c.place(needed) {
			needed++
		}
		cells, err := a.line.AwaitCellsOn(t.Context(), 1, c.vci(), needed)
		must(t, err)
		for i, cell := range cells[:needed] {
			from, to := c.place(i)
			if to <= len(pattern) && !bytes.HasSuffix(cell.Payload[:], pattern[from:to]) {
				t.Fatalf("%d timeslots: cell %d is %v", c.timeslots, i, cell)
			}
			if c.timeslots > 1 && i%8 == 0 && (from+int(cell.Payload[1]&0x7f))%c.timeslots != 0 {
				t.Fatalf("%d timeslots: cell %d does not point to timeslot 0: %v", c.timeslots, i, cell)
			}
			if i == 8 || i == 21 {
				copy(pattern[from:], bytes.Repeat([]byte{0xff}, to-from))
			} else {
				must(t, b.line.Send(t.Context(), cell))
			}
		}
		c.expect(t, b, onLine, pattern)
	}

	// A new daemon finds every circuit and termination as it would have set it.
	must(t, b.Restart(t.Context()))
	must(t, b.AwaitLog(t.Context(), "flows_set=0 flows_removed=0"))
	metrics := testbedtest.Scrape(t, b.Node)
	if lost, all := metrics.Sum("atm_aal1_errors_total", "reason=lost_cells"), metrics.Sum("atm_aal1_errors_total"); int(lost) != 2*len(circuits) || all != 2*lost {
		t.Errorf("%v cells were counted as lost, and %v faults in all", lost, all)
	}
	checkWithTshark(t, b)
}

func checkWithTshark(t *testing.T, s *side) {
	args := []string{"-T", "fields", "-e", "udp.dstport", "-e", "pwcesopsn.cw.seqno", "-e", "pwsatop.cw.seqno",
		"-e", "pwcesopsn.payload.len", "-e", "pwsatop.payload.len", "-e", "_ws.expert.message"}
	for _, base := range []int{onTrunk, onLine} {
		args = append(args, "-d", fmt.Sprintf("udp.port==%d,pwsatopcw", base), "-d", fmt.Sprintf("udp.port==%d-%d,pwcesopsn", base+1, base+hal.MaxTimeslots))
	}
	decoded := map[string][]string{}
	for line := range strings.Lines(s.tshark(t, 2*len(circuits)*patternPackets, args...)) {
		fields := strings.Fields(line)
		decoded[fields[0]] = append(decoded[fields[0]], strings.Join(fields[1:], " "))
	}
	for _, c := range circuits {
		var want []string
		for sequence := range patternPackets {
			want = append(want, fmt.Sprint(sequence, c.packetOctets))
		}
		for _, base := range []int{onTrunk, onLine} {
			if got := decoded[fmt.Sprint(base+c.timeslots)]; len(got) < patternPackets || !slices.Equal(got[:patternPackets], want) {
				t.Errorf("%d timeslots: tshark found %q", c.timeslots, got)
			}
		}
	}
}
