package hal

// Reason says why a cell was discarded, or found noncompliant.
type Reason uint8

// The reasons. ReasonCount grows as reasons are added.
const (
	ReasonPCR        Reason = iota // above the peak rate
	ReasonSCR                      // above the sustainable rate
	ReasonPCR0                     // above the peak rate of CLP 0
	ReasonPortDown                 // its egress port was down
	ReasonCongestion               // its egress port was full
	ReasonFrame                    // part of an AAL5 frame that was given up
	ReasonShutdown                 // its flow is shut down
	ReasonCount
)

var reasonNames = []string{"pcr", "scr", "pcr0", "port_down", "congestion", "frame", "shutdown"}

// String returns the name that metrics use, such as port_down.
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

	// OAM cells that end or start here, which the counts above leave out.
	OAMReceived uint64
	OAMSent     uint64

	// Absent says that the flow is not counted, so its zeros mean nothing.
	Absent bool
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
	c.Absent = c.Absent || other.Absent
	c.Tagged += other.Tagged
	c.OAMReceived += other.OAMReceived
	c.OAMSent += other.OAMSent
	for reason := range ReasonCount {
		c.Discarded[reason].add(other.Discarded[reason])
		c.Noncompliant[reason] += other.Noncompliant[reason]
	}
}

func (c *ByCLP) add(other ByCLP) {
	c[0] += other[0]
	c[1] += other[1]
}

// PortError is a kind of fault that is counted for a port and for no flow.
type PortError uint8

// The port errors. PortErrorCount grows as kinds are added.
const (
	UnknownConnection PortError = iota // cells
	Malformed                          // frames that hold no whole number of cells
	FrameTooLong                       // frames of more than MaxFrameCells
	BadHEC                             // datagrams
	WrongSender                        // datagrams from elsewhere than UDP.Remote
	FramesLost                         // gaps in the sequence numbers
	FramesOutOfOrder                   // frames dropped for their sequence number
	PortShutDown                       // frames that came to a port that is shut down
	OAMBadCRC                          // cells
	OAMRateLimited                     // cells
	SendFailed                         // cells that the interface refused
	PortErrorCount
)

var portErrorNames = []string{
	"unknown_connection", "malformed", "too_long", "hec", "wrong_sender", "sequence_lost",
	"sequence_disorder", "shutdown", "oam_crc", "oam_rate_limited", "send_failed",
}

// String returns the name that metrics use, such as unknown_connection.
func (e PortError) String() string { return nameOf(portErrorNames, e) }

// PortCounters are a port's counts of cells. Tagged and Discarded are parts of
// Received, and Discarded includes the cells of unknown connections.
type PortCounters struct {
	Received  uint64
	Sent      uint64
	Tagged    uint64
	Discarded uint64
	Errors    [PortErrorCount]uint64
	Absent    bool // the port does not see cells, so its zeros mean nothing
}
