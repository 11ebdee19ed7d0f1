package api

import "atmswitch/ctl/config"

// DescribePort returns a configured port as the API shows it.
func DescribePort(port *config.Port) PortSettings {
	wire := port.Pseudowire
	return PortSettings{
		Name: port.Name,
		Pseudowire: Pseudowire{
			Interface: wire.Interface, VLAN: wire.VLAN, InLabel: wire.InLabel, OutLabel: wire.OutLabel,
			PeerMAC: wire.PeerMAC.String(), ControlWord: wire.ControlWord,
		},
		Rate:        port.Rate,
		Overbooking: float64(port.Overbooking) / 100,
		InPacking:   port.InPacking,
	}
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
	return Connection{
		Name: c.Name, A: a.String(), B: b.String(), Count: c.Len(), UPC: c.UPC.String(),
		AToB: Flow{Contract: DescribeContract(a.Contract)},
		BToA: Flow{Contract: DescribeContract(b.Contract)},
	}
}
