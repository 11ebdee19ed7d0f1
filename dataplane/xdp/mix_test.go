package xdp_test

import (
	"slices"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
)

// mixRun uses every feature of the ATM layer at once.
type mixRun struct {
	*twins
	ingress  map[string][]hal.Endpoint
	cut      string
	sequence uint16
	defects  map[hal.Defect]bool
}

const (
	mixPackingWait = 300 * time.Microsecond
	sweepPeriod    = uint64(250 * time.Millisecond)

	// mixDrainTime empties every buffer. A sweep's cells then all fit, in whatever order.
	mixDrainTime = 10 * time.Millisecond
)

var mixPorts = []string{"plain", "rated", "numbered", "packed", "classed", "udp"}

func (m *mixRun) layPorts() {
	var ports []hal.Port
	for _, name := range mixPorts[:5] {
		ports = append(ports, m.NewPort(name))
	}
	ports = append(ports, m.newUDPPort("udp"))
	rated, numbered, packed, classed, udp := &ports[1], &ports[2], &ports[3], &ports[4], &ports[5]
	classes := [hal.CategoryCount]hal.Class{hal.NRTVBR: {TrafficClass: 2}, hal.RTVBR: {TrafficClass: 2, Priority: 4}, hal.CBR: {TrafficClass: 5, Priority: 6}}
	rated.Rate, rated.Buffer, rated.Pseudowire.ControlWord = 30_001, 160, false
	numbered.Pseudowire.Sequencing, numbered.Pseudowire.Classes = true, classes
	packed.Pseudowire.OutPacking, packed.Pseudowire.PackingWait, packed.Rate, packed.Buffer = 7, mixPackingWait, 40_000, 200
	classed.Pseudowire.VLAN, classed.Pseudowire.Classes, classed.Pseudowire.OutPacking = 4094, classes, 20
	udp.Rate, udp.Buffer = 100_000, 160
	m.change(hal.Change{SetPorts: ports})
}

func (m *mixRun) egressLike(in hal.Endpoint) hal.Endpoint {
	out := hal.Endpoint{Port: oneOf(m.twins, "rated", oneOf(m.twins, mixPorts...), oneOf(m.twins, mixPorts...)), VPI: hal.VPI(m.IntN(4096))}
	if !in.IsPath() {
		out.VCI = hal.VCI(1 + m.IntN(65535))
	}
	return out
}

// provision makes a flow anew, or alters all but its egress.
func (m *mixRun) provision(c *hal.Change, in hal.Endpoint) {
	f := hal.Flow{
		In: in, Out: m.egressLike(in), Contract: m.contract(hal.Conformance(m.IntN(int(hal.TwoPeaksTagging + 1)))),
		UPC: oneOf(m.twins, hal.UPCOn, hal.UPCOn, hal.UPCMonitor, hal.UPCOff), HeldCells: oneOf[uint8](m.twins, 0, 27),
		FrameDiscard: !in.IsPath() && m.oneIn(3), Shutdown: m.oneIn(20),
		OAM: hal.OAMPoint{EndPoint: m.oneIn(3), Segment: hal.SegmentRole(m.IntN(4)), CCLevel: hal.Level(m.IntN(2))},
	}
	if c := &f.Contract; !m.oneIn(3) { // near the rate of a burst, so that cells get as far as the port
		c.PCR, c.CDVT, c.SCR, c.PCR0, c.MBS = 150_001, 200*time.Microsecond, 20_011, 70_001, 20
	}
	if f.OAM.Ends(f.OAM.CCLevel) {
		f.OAM.SendCC, f.OAM.MonitorCC = m.oneIn(2), m.oneIn(2)
	}
	if old, exists := m.flows[in]; exists && m.oneIn(2) {
		f.Out = old.Out
	} else if m.oneIn(6) {
		f.Out = hal.Endpoint{}
	}
	c.SetFlows = append(c.SetFlows, f)
	if f.IsMultipoint() {
		tree := hal.Tree{Root: in}
		for range m.IntN(5) {
			tree.Leaves = append(tree.Leaves, m.egressLike(in))
		}
		c.SetTrees = append(c.SetTrees, tree)
	}
}

func (m *mixRun) reprovision(oneIn int) {
	var c hal.Change
	for _, port := range mixPorts {
		for _, in := range m.ingress[port] {
			if m.oneIn(oneIn) {
				m.provision(&c, in)
			}
		}
	}
	m.change(c)
}

// wait moves the clock. A sweep gets time to itself, as the order of its cells
// decides which of them wait to be packed.
func (m *mixRun) wait(d time.Duration) {
	if (m.now+uint64(d))/sweepPeriod == m.now/sweepPeriod {
		m.pass(d)
		m.follow()
		return
	}
	d += mixDrainTime
	if (m.now+uint64(d))%sweepPeriod >= sweepPeriod-uint64(mixPackingWait) {
		d += mixPackingWait
	}
	m.pass(d)
	await(m.t, "the sweep", m.sw.Settled)
	m.pass(mixPackingWait)
	m.follow()
	m.compareAll()
	for alarm := range alarmsOf(m.t, m.sw) {
		m.defects[alarm.Defect] = true
	}
}

func (m *mixRun) oamCell(on hal.Endpoint) cell.Cell {
	here, elsewhere := hal.LocationOf(nodeName), hal.LocationOf("elsewhere")
	function := oneOf(m.twins, cell.AIS, cell.AIS, cell.RDI, cell.ContinuityCheck, cell.Loopback, cell.Loopback, 0x20)
	loopback := cell.LoopbackFields{
		Request: !m.oneIn(4), Tag: m.Uint32(), Target: oneOf(m.twins, cell.EndPoint, here, elsewhere), Source: oneOf(m.twins, here, elsewhere),
	}
	c := cell.OAM(oneOf(m.twins, on, on, on.Path()), hal.Level(m.IntN(2)), function, loopback.Octets())
	c.CLP, c.Payload[originAt] = uint8(m.IntN(2)), fromTester
	if function == cell.Loopback && loopback.Request {
		c.Payload[originAt] = asRequest
	}
	if cell.Seal(&c); m.oneIn(15) {
		c.Payload[10] ^= 1 << m.IntN(8)
	}
	return c
}

func (m *mixRun) anyCell(on hal.Endpoint, oamOneIn int) cell.Cell {
	if m.oneIn(oamOneIn) {
		return m.oamCell(on)
	}
	c := m.userCell(on)
	c.PT, c.CLP = oneOf(m.twins, 0, 0, 0, 0, 0, 0, cell.EFCI, cell.EndOfFrame), oneOf[uint8](m.twins, 0, 0, 0, 1)
	switch m.IntN(100) {
	case 0:
		c.PT = cell.PayloadType(4 + m.IntN(4))
	case 1:
		c.VCI = hal.VCI(m.IntN(8))
	case 2:
		c.VPI ^= 1024
	}
	return c
}

// burst is some frames on one port, of one flow or of all.
func (m *mixRun) burst() {
	port := oneOf(m.twins, mixPorts...)
	if port == m.cut {
		return
	}
	flows, oamOneIn := m.ingress[port], oneOf(m.twins, 1, 10, 50, 1000, 1000)
	if m.oneIn(2) {
		flows = []hal.Endpoint{oneOf(m.twins, flows...)}
	}
	for range 1 + m.IntN(20) {
		cells := make([]cell.Cell, oneOf(m.twins, 1, 1+m.IntN(6), 1+m.IntN(28)))
		for i := range cells {
			cells[i] = m.anyCell(oneOf(m.twins, flows...), oamOneIn)
		}
		if port == "numbered" {
			m.sequence++
			if m.oneIn(30) {
				m.sequence += oneOf[uint16](m.twins, 1, 5, 20_000, 32_767, 32_768, 65_533, -m.sequence)
			}
			m.arrive(port, m.sequence, cells...)
		} else {
			m.arrive(port, 0, cells...)
		}
		m.wait(oneOf(m.twins, 0, time.Duration(m.IntN(50_000)), time.Duration(m.IntN(50_000)), mixPackingWait-1, mixPackingWait))
	}
}

func (m *mixRun) setLine(port string, up bool) {
	m.SetLine(port, up)
	m.model.SetLink(port, up)
	if m.cut = port; up {
		m.cut = ""
	}
}

func (m *mixRun) disturb(round int) {
	switch round % 8 {
	case 1:
		m.setLine(oneOf(m.twins, mixPorts[:5]...), false)
	case 3:
		m.setLine(m.cut, true)
	case 4, 6:
		port := m.ports[mixPorts[round/8%len(mixPorts)]]
		port.Shutdown = !port.Shutdown
		m.change(hal.Change{SetPorts: []hal.Port{port}})
	}
	switch round {
	case 9:
		m.grow("plain", 5000)
	case 18:
		m.adopt()
	}
	m.reprovision(5)
}

func TestEveryFeatureAgreesWithTheModel(t *testing.T) {
	t.Parallel()
	const rounds, cellsInRound = 24, 2500
	// The clock wraps in mid-run.
	m := &mixRun{twins: newTwins(t, 1<<64-40e9), ingress: map[string][]hal.Endpoint{}, defects: map[hal.Defect]bool{}}
	m.layPorts()
	for _, port := range mixPorts {
		for _, id := range [][2]int{{0, 5}, {0, 32}, {0, 33}, {1, 4}, {1, 100}, {1, 65535}, {2, 0}, {4095, 0}} {
			m.ingress[port] = append(m.ingress[port], hal.Endpoint{Port: port, VPI: hal.VPI(id[0]), VCI: hal.VCI(id[1])})
		}
	}
	m.reprovision(1)

	var seen hal.Counters
	for round := range rounds {
		for end := m.cells + cellsInRound; m.cells < end; {
			if m.burst(); m.oneIn(3) {
				m.wait(time.Duration(m.Int64N(int64(oneOf(m.twins, time.Millisecond, time.Second/4, time.Second/2, 3*time.Second)))))
			}
		}
		m.wait(time.Duration(sweepPeriod))
		total := m.compareAll()
		seen.Add(&total)
		m.disturb(round)
	}
	m.finish()

	t.Logf("in all: %+v", seen)
	if slices.ContainsFunc(seen.Discarded[:hal.ReasonShutdown+1], func(c hal.ByCLP) bool { return c.Total() == 0 }) ||
		seen.OAMSent == 0 || seen.OAMReceived == 0 || len(m.defects) != 3 {
		t.Errorf("the traffic left something untried; its defects were %v", m.defects)
	}
}
