package hal

import (
	"net"
	"net/netip"
	"time"
)

// Label is an MPLS label.
type Label uint32

// The labels that a pseudowire may use; lower ones are reserved (RFC 3032 2.1).
const (
	MinLabel Label = 16
	MaxLabel Label = 1<<20 - 1
)

// Limits of a port.
const (
	MaxVLAN        = 4094
	MaxPortName    = 63  // octets
	MaxFrameCells  = 255 // a longer frame is counted as FrameTooLong
	MaxClass       = 7   // of both members of a Class
	MaxPackingWait = 100 * time.Millisecond
	MinBuffer      = 16 // cells
	MaxBufferTime  = time.Hour
)

// MAC is an Ethernet address.
type MAC [6]byte

// String returns the form 02:00:00:00:00:01.
func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// Class is how frames are marked for the packet network.
type Class struct {
	TrafficClass uint8 // MPLS (RFC 5462)
	Priority     uint8 // VLAN (IEEE 802.1Q)
}

// Pseudowire carries cells over MPLS on Ethernet, in the N-to-one mode of RFC 4717.
type Pseudowire struct {
	Interface   string
	InLabel     Label
	OutLabel    Label
	PeerMAC     MAC
	NextHop     netip.Addr // if valid, its neighbour entry takes the place of PeerMAC
	VLAN        uint16     // 0 for untagged frames
	ControlWord bool
	Sequencing  bool // number frames and check their numbers; needs ControlWord

	// OutPacking is the most cells to send in a frame, and PackingWait the
	// longest that a cell waits for others. With OutPacking 0, cells that came
	// in one frame leave in one.
	OutPacking  uint8
	PackingWait time.Duration

	Classes [CategoryCount]Class
}

// UDP carries one 53-octet cell in each IPv4 datagram.
type UDP struct {
	Local, Remote netip.AddrPort
}

// Media is a pair of IPv4 addresses between which terminations exchange
// datagrams. Such a port has no flows, and counts datagrams in place of cells.
type Media struct {
	Local, Remote netip.Addr
}

// Port is a place where cells enter and leave. Exactly one of Pseudowire, UDP,
// Media and ATM is set. Ports compare with ==.
type Port struct {
	Name       string
	Pseudowire Pseudowire
	UDP        UDP
	Media      Media
	ATM        ATM

	// Rate, unless 0, bounds what the port sends: it runs ahead of Rate by at
	// most Buffer cells, and drops the least important cells first.
	Rate   CellRate
	Buffer uint32

	// Shutdown keeps the port down.
	Shutdown bool
}

// IsUDP reports whether p is of kind UDP.
func (p Port) IsUDP() bool { return p.UDP != UDP{} }

// IsMedia reports whether p is of kind Media.
func (p Port) IsMedia() bool { return p.Media != Media{} }

// PortStatus is a port as it is now.
type PortStatus struct {
	Port
	Up       bool
	Detail   string // why the port is down, or a caution about one that is up
	Mode     string // what takes its frames, such as "xdp-native" or "tc"
	Counters PortCounters
	Card     *CardCounters // nil unless the port is a card that is there
}
