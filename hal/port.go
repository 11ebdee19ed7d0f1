package hal

import "net"

// Label is an MPLS label.
type Label uint32

// The labels that a pseudowire may use; lower ones are reserved (RFC 3032 2.1).
const (
	MinLabel Label = 16
	MaxLabel Label = 1<<20 - 1
)

// Limits of a port.
const (
	MaxVLAN       = 4094
	MaxPortName   = 63 // octets
	MaxFrameCells = 64 // a longer frame is counted as FrameTooLong
)

// MAC is an Ethernet address.
type MAC [6]byte

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// Pseudowire carries cells over MPLS on Ethernet, in the N-to-one mode of RFC 4717.
type Pseudowire struct {
	Interface   string
	InLabel     Label
	OutLabel    Label
	PeerMAC     MAC
	VLAN        uint16 // 0 for untagged frames
	ControlWord bool
}

// Port is a place where cells enter and leave. Ports compare with ==.
type Port struct {
	Name       string
	Pseudowire Pseudowire
}

// PortStatus is a port as it is now.
type PortStatus struct {
	Port
	Up       bool
	Detail   string // why the port is down, or a caution about one that is up
	Mode     string // how cells are handled, such as "xdp-native" or "xdp-generic"
	Counters PortCounters
}
