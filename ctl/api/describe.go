package api

import (
	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// DescribePort returns a configured port as the API shows it.
func DescribePort(port *config.Port) PortSettings {
	settings := PortSettings{
		Name: port.Name, Rate: port.Rate, Buffer: port.Buffer, Overbooking: float64(port.Overbooking) / 100,
		InPacking: port.InPacking, Shutdown: port.Shutdown,
	}
	if port.CallUPC != hal.UPCOn {
		settings.CallUPC = port.CallUPC.String()
	}
	if port.IsATM() {
		settings.ATM = ATM{Device: port.ATM.Device, Payload: port.ATM.Payload.String()}
	} else if port.IsUDP() {
		settings.UDP = UDP{Local: port.UDP.Local.String(), Remote: port.UDP.Remote.String()}
	} else {
		settings.Pseudowire = describePseudowire(port.Pseudowire)
	}
	return settings
}

func describePseudowire(wire hal.Pseudowire) Pseudowire {
	marks := func(of func(hal.Class) uint8) Marks {
		c := wire.Classes
		return Marks{CBR: of(c[hal.CBR]), RTVBR: of(c[hal.RTVBR]), NRTVBR: of(c[hal.NRTVBR]), ABR: of(c[hal.ABR]), UBR: of(c[hal.UBR])}
	}
	described := Pseudowire{
		Interface: wire.Interface, VLAN: wire.VLAN, InLabel: wire.InLabel, OutLabel: wire.OutLabel, ControlWord: wire.ControlWord,
		SequenceNumbers: wire.Sequencing, OutPacking: wire.OutPacking, PackingWait: wire.PackingWait,
		TrafficClass: marks(func(c hal.Class) uint8 { return c.TrafficClass }),
		VLANPriority: marks(func(c hal.Class) uint8 { return c.Priority }),
	}
	if wire.NextHop.IsValid() {
		described.NextHop = wire.NextHop.String()
	} else {
		described.PeerMAC = wire.PeerMAC.String()
	}
	return described
}

// DescribeContract returns a configured contract as the API shows it.
func DescribeContract(c *config.Contract) Contract {
	return Contract{
		Name: c.Name, Category: c.Category.String(), Conformance: c.Conformance.String(),
		PCR: c.PCR, PCR0: c.PCR0, SCR: c.SCR, MCR: c.MCR, MBS: c.MBS, CDVT: c.CDVT,
	}
}

// DescribeConnection returns a configured connection as the API shows it,
// without counters.
func DescribeConnection(c *config.Connection) Connection {
	a, b := &c.Ends[config.AToB], &c.Ends[config.BToA]
	described := Connection{
		Name: c.Name, A: a.String(), Count: c.Len(), UPC: c.UPC.String(),
		AToB: Flow{Contract: DescribeContract(a.Contract)},
		BToA: Flow{Contract: DescribeContract(b.Contract)},

		OneWay:       b.Contract.Conformance != hal.Unpoliced && b.Contract.PCR == 0,
		FrameDiscard: c.FrameDiscard, Shutdown: c.Shutdown, AAL1: describeAAL1(c),
		OAM: OAM{A: describeOAM(a.OAM), B: describeOAM(b.OAM)},
	}
	if !c.IsMultipoint() {
		described.B = b.String()
	}
	for i := range c.Leaves {
		described.Leaves = append(described.Leaves, c.Leaves[i].String())
	}
	return described
}

func describeOAM(point hal.OAMPoint) OAMPoint {
	described := OAMPoint{EndPoint: point.EndPoint, SendCC: point.SendCC, MonitorCC: point.MonitorCC}
	switch point.Segment {
	case hal.SegmentEnd:
		described.Segment = "end"
	case hal.InsideSegment:
		described.Segment = "inside"
	}
	if point.SendCC || point.MonitorCC {
		described.CCLevel = point.CCLevel.String()
	}
	return described
}
