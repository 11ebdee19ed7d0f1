package describe

import (
	"fmt"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
)

// Bearer returns a configured bearer as the API shows it.
func Bearer(b *config.Bearer) api.BearerSettings {
	s := api.BearerSettings{
		Name: b.Name, Kind: api.KindAAL2Channel, Count: b.Len(), AAL1: describeAAL1(&b.Connection),
		Path:    api.AAL2Path{TimerCU: b.AAL2.TimerCU, MaxPacket: b.AAL2.MaxPacket},
		Channel: api.AAL2Channel{BitRate: b.Rate, PacketOctets: b.PacketOctets, Tolerance: b.Tolerance},
	}
	if !b.IsChannel() {
		s.Kind, s.Contract, s.UPC = api.KindAAL1Circuit, Contract(b.Ends[config.AToB].Contract), b.UPC.String()
	}
	if b.IsAAL2Path() {
		s.Kind = api.KindAAL2Path
	}
	var ends [2]string
	for _, d := range b.Directions() {
		switch cids := b.CIDs[d]; {
		case !b.IsChannel():
			ends[d] = b.Ends[d].String()
		case cids.Len() == 1:
			ends[d] = b.Member(d, 0).String()
		default:
			ends[d] = fmt.Sprintf("%v-%d", b.Member(d, 0), cids.Last)
		}
	}
	s.A, s.B = ends[config.AToB], ends[config.BToA]
	if t := b.Termination; t != nil {
		s.Termination = api.Termination{
			Format: t.Format.String(), Local: t.Local.String(), Remote: t.Remote.String(), PacketOctets: t.PacketOctets, SSRC: t.SSRC,
		}
	}
	return s
}

func describeAAL1(c *config.Connection) api.AAL1 {
	return api.AAL1{Service: c.Service.String(), Timeslots: c.AAL1.Timeslots, PartialFill: c.AAL1.Fill, DummyCells: c.AAL1.DummyCells}
}
