// Package describe turns the entries of a configuration into the types of the
// API, for the daemon and for atmctl check.
package describe

import (
	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Port returns a configured port as the API shows it.
func Port(port *config.Port) api.PortSettings {
	settings := api.PortSettings{
		Name: port.Name, Rate: port.Rate, Buffer: port.Buffer, Overbooking: float64(port.Overbooking) / 100,
		InPacking: port.InPacking, Shutdown: port.Shutdown,
	}
	if port.CallUPC != hal.UPCOn {
		settings.CallUPC = port.CallUPC.String()
	}
	if port.IsATM() {
		settings.ATM = api.ATM{Device: port.ATM.Device, Payload: port.ATM.Payload.String()}
	} else if port.IsUDP() {
		settings.UDP = api.UDP{Local: port.UDP.Local.String(), Remote: port.UDP.Remote.String()}
	} else {
		settings.Pseudowire = describePseudowire(port.Pseudowire)
	}
	return settings
}

func describePseudowire(wire hal.Pseudowire) api.Pseudowire {
	marks := func(of func(hal.Class) uint8) api.Marks {
		c := wire.Classes
		return api.Marks{CBR: of(c[hal.CBR]), RTVBR: of(c[hal.RTVBR]), NRTVBR: of(c[hal.NRTVBR]), ABR: of(c[hal.ABR]), UBR: of(c[hal.UBR])}
	}
	described := api.Pseudowire{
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

// Contract returns a configured contract as the API shows it.
func Contract(c *config.Contract) api.Contract {
	return api.Contract{
		Name: c.Name, Category: c.Category.String(), Conformance: c.Conformance.String(),
		PCR: c.PCR, PCR0: c.PCR0, SCR: c.SCR, MCR: c.MCR, MBS: c.MBS, CDVT: c.CDVT,
	}
}

// Connection returns a configured connection as the API shows it,
// without counters.
func Connection(c *config.Connection) api.Connection {
	a, b := &c.Ends[config.AToB], &c.Ends[config.BToA]
	described := api.Connection{
		Name: c.Name, A: a.String(), Count: c.Len(), UPC: c.UPC.String(),
		AToB: api.Flow{Contract: Contract(a.Contract)},
		BToA: api.Flow{Contract: Contract(b.Contract)},

		OneWay:       b.Contract.Conformance != hal.Unpoliced && b.Contract.PCR == 0,
		FrameDiscard: c.FrameDiscard, Shutdown: c.Shutdown, AAL1: describeAAL1(c),
		OAM: api.OAM{A: describeOAM(a.OAM), B: describeOAM(b.OAM)},
	}
	if !c.IsMultipoint() {
		described.B = b.String()
	}
	for i := range c.Leaves {
		described.Leaves = append(described.Leaves, c.Leaves[i].String())
	}
	return described
}

func describeOAM(point hal.OAMPoint) api.OAMPoint {
	described := api.OAMPoint{EndPoint: point.EndPoint, SendCC: point.SendCC, MonitorCC: point.MonitorCC}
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
