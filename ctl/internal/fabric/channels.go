package fabric

import (
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/wire/aal"
)

// ChannelLoad is the bits a second that AAL2 packets take of a path, with their headers.
type ChannelLoad uint64

// LoadOf returns what admission sets aside for a channel.
func LoadOf(c config.ChannelContract) ChannelLoad {
	if c.Rate == 0 {
		return 0
	}
	payload := ChannelLoad(c.PacketOctets)
	return (ChannelLoad(c.Rate)*(payload+aal.HeaderSize) + payload - 1) / payload
}

// AAL2Path is a path with the permanent channels that were admitted to it.
type AAL2Path struct {
	*config.Bearer
	Capacity ChannelLoad // each way; 0 for no limit
	Reserved ChannelLoad
	Channels int

	holders map[hal.CID]*config.Bearer
	packets uint64 // a second, of the channels with a rate
}

// Holder returns the permanent connection that has a CID, or nil.
func (p *AAL2Path) Holder(cid hal.CID) *config.Bearer { return p.holders[cid] }

// AAL2Path returns the path at a VCC, or nil.
func (p *Plan) AAL2Path(at hal.Endpoint) *AAL2Path { return p.aal2Paths[at] }

const cellLoad = 8 * aal.Room

// sustainedRate is how many cells a second a path may send for ever, or 0 for any number.
func (p *Plan) sustainedRate(path *config.Bearer) hal.CellRate {
	end := &path.Ends[config.AToB]
	switch c := end.Contract; {
	case c.Conformance.HasSCR():
		return c.SCR
	case c.Conformance.HasPCR0():
		return c.PCR0
	case c.Conformance != hal.Unpoliced:
		return c.PCR
	}
	return p.ports[end.Port].Rate
}

// admitChannels gives each channel its CIDs, and its share of its paths.
func (p *Plan) admitChannels(problems *config.Problems) {
	p.aal2Paths = map[hal.Endpoint]*AAL2Path{}
	for i := range p.Config.Bearers { // the paths come first
		switch b := &p.Config.Bearers[i]; {
		case b.IsAAL2Path():
			capacity := ChannelLoad(p.sustainedRate(b)) * cellLoad
			p.aal2Paths[b.Ends[config.AToB].Endpoint] = &AAL2Path{Bearer: b, Capacity: capacity, holders: map[hal.CID]*config.Bearer{}}
		case b.IsChannel():
			for _, d := range b.Directions() {
				path := p.aal2Paths[b.Ends[d].Endpoint]
				path.claim(b, d, problems)
				path.reserve(b, b.Ends[d].At, problems)
			}
		}
	}
	for i := range p.Config.Bearers {
		if b := &p.Config.Bearers[i]; b.IsAAL2Path() {
			p.checkPadding(p.aal2Paths[b.Ends[config.AToB].Endpoint])
		}
	}
}

func (p *AAL2Path) claim(b *config.Bearer, d config.Direction, problems *config.Problems) {
	at := b.Ends[d].At
	for offset := range b.Len() {
		channel := b.Member(d, offset)
		switch holder := p.holders[channel.CID]; holder {
		case nil:
			p.holders[channel.CID] = b
			p.Channels++
			continue
		case b:
			problems.Addf(at, "connection %q: both ends use %v; give each end its own CID", b.Name, channel)
		default:
			problems.Addf(at, "connection %q: %v is already used by %q (%s); choose a free CID",
				b.Name, channel, holder.Name, holder.Ends[config.AToB].At.SeenFrom(at))
		}
		return
	}
}

// reserve reports an overbooked path once, at the channel that first does not fit.
func (p *AAL2Path) reserve(b *config.Bearer, at config.Position, problems *config.Problems) {
	if b.Rate == 0 {
		return
	}
	if b.PacketOctets > p.AAL2.MaxPacket {
		problems.Addf(at, "connection %q: AAL2 path %q carries packets of at most %d octets, not %d; give it max_packet: 64 under aal2_paths",
			b.Name, p.Name, p.AAL2.MaxPacket, b.PacketOctets)
	}
	fitted, packetBits := p.Reserved <= p.Capacity, 8*uint64(b.PacketOctets)
	p.Reserved += ChannelLoad(b.Len()) * LoadOf(b.ChannelContract)
	p.packets += uint64(b.Len()) * ((uint64(b.Rate) + packetBits - 1) / packetBits)
	if p.Capacity > 0 && fitted && p.Reserved > p.Capacity {
		problems.Addf(at, "connection %q: AAL2 path %q (%s) cannot carry it: its channels would take %d bit/s with their headers, "+
			"and its %d cells/s hold %d; lower their rates, or raise the path's", b.Name, p.Name, p.Ends[config.AToB].At.SeenFrom(at),
			p.Reserved, p.Capacity/cellLoad, p.Capacity)
	}
}

// checkPadding warns of a path whose channels fit only in full cells, if so few
// packets come within Timer_CU that evenly spread ones leave in padded cells.
func (p *Plan) checkPadding(path *AAL2Path) {
	if path.Reserved == 0 || path.Reserved > path.Capacity {
		return
	}
	packetBits := (uint64(path.Reserved) + path.packets - 1) / path.packets
	together := 1 + uint64(path.AAL2.TimerCU)*path.packets/uint64(time.Second)
	// With no time to wait each packet ends a cell. Otherwise only a timer that runs out does.
	if together > 1 && together*packetBits >= cellLoad {
		return
	}
	cells := path.packets * ((together*packetBits + cellLoad - 1) / cellLoad) / together
	if limit := uint64(path.Capacity / cellLoad); cells > limit {
		p.warn(path.Ends[config.AToB].At, "AAL2 path %q: with timer_cu %v its channels may take %d padded cells/s, and its rate is %d; raise either",
			path.Name, path.AAL2.TimerCU, cells, limit)
	}
}
