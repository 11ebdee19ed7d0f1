package hal

// Reason says why a cell was discarded, or found noncompliant.
type Reason uint8

// The reasons. ReasonCount grows as reasons are added.
const (
	ReasonPCR        Reason = iota // above the peak rate
	ReasonSCR                      // above the sustainable rate
	ReasonPCR0                     // above the peak rate of CLP 0
	ReasonPortDown                 // its egress port was down
	ReasonMixedFrame               // bound for another port than the rest of its frame
	ReasonCount
)

var reasonNames = []string{"pcr", "scr", "pcr0", "port_down", "mixed_frame"}

func (r Reason) String() string { return nameOf(reasonNames, r) }

// ByCLP counts cells by the CLP bit that they arrived with.
type ByCLP [2]uint64

// Total counts CLP 0+1.
func (c ByCLP) Total() uint64 { return c[0] + c[1] }

// Counters are a flow's counts of cells, after RFC 3606.
type Counters struct {
	Forwarded    ByCLP
	Tagged       uint64 // arrived with CLP 0 and was forwarded with CLP 1
	Discarded    [ReasonCount]ByCLP
	Noncompliant [ReasonCount]uint64 // what UPCMonitor let through
}

// AllDiscarded sums the discards of every reason.
func (c *Counters) AllDiscarded() ByCLP {
	var sum ByCLP
	for _, discarded := range &c.Discarded {
		sum.add(discarded)
	}
	return sum
}

// Received is forwarded plus discarded.
func (c *Counters) Received() ByCLP {
	sum := c.AllDiscarded()
	sum.add(c.Forwarded)
	return sum
}

// Add adds other to c.
func (c *Counters) Add(other *Counters) {
	c.Forwarded.add(other.Forwarded)
	c.Tagged += other.Tagged
	for reason := range ReasonCount {
		c.Discarded[reason].add(other.Discarded[reason])
		c.Noncompliant[reason] += other.Noncompliant[reason]
	}
}

func (c *ByCLP) add(other ByCLP) {
	c[0] += other[0]
	c[1] += other[1]
}

// PortError is a kind of input that belongs to no flow.
type PortError uint8

// The port errors. PortErrorCount grows as kinds are added.
const (
	UnknownConnection PortError = iota // cells
	Malformed                          // frames that hold no whole number of cells
	FrameTooLong                       // frames of more than MaxFrameCells
	PortErrorCount
)

var portErrorNames = []string{"unknown_connection", "malformed", "too_long"}

func (e PortError) String() string { return nameOf(portErrorNames, e) }

// PortCounters are a port's counts of cells. Tagged and Discarded are parts of
// Received, and Discarded includes the cells of unknown connections.
type PortCounters struct {
	Received  uint64
	Sent      uint64
	Tagged    uint64
	Discarded uint64
	Errors    [PortErrorCount]uint64
}
