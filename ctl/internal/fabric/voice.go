package fabric

import (
	"fmt"
	"maps"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/hal"
)

// voice is what admission sets aside for a line or a circuit on AAL2: G.711 in packets of 5 ms.
var voice = config.ChannelContract{Rate: 64_000, PacketOctets: 40}

// voicePlan is what a plan sets aside for narrowband calls. It is theirs alone
// whether calls are up or not, so that no permanent connection can meet one.
type voicePlan struct {
	media     map[string]hal.Port
	signalled map[string]SignalledPath // by the name of the AAL2 path
	circuits  map[hal.Endpoint][]config.MediaUse
	cids      map[hal.BearerEnd]string // and their owners
	loads     map[hal.Endpoint]ChannelLoad
}

// SignalledPath is what ALCAP has of an AAL2 path.
type SignalledPath struct {
	At        hal.Endpoint
	MaxPacket uint8
	Bandwidth hal.CellRate // 0 for no limit
}

// SignalledPath returns ALCAP's share of the AAL2 path with a name.
func (p *Plan) SignalledPath(name string) SignalledPath { return p.voice.signalled[name] }

// RTPPort is the media port of some circuits or lines on RTP.
func RTPPort(m *config.Media) hal.Port {
	return MediaPort(hal.Media{Local: m.Local.Addr(), Remote: m.Remote.Addr()})
}

// HairpinPort is the media port that sends to itself.
func HairpinPort(b *config.BIWF) hal.Port {
	return RTPPort(&config.Media{Local: b.Hairpin, Remote: b.Hairpin})
}

func (p *Plan) admitVoice(problems *config.Problems) {
	p.voice = voicePlan{
		media: map[string]hal.Port{}, signalled: map[string]SignalledPath{}, circuits: map[hal.Endpoint][]config.MediaUse{},
		cids: map[hal.BearerEnd]string{}, loads: map[hal.Endpoint]ChannelLoad{},
	}
	s, pools := &p.Config.Signalling, p.pools()
	if s.BIWF.Hairpin.IsValid() {
		p.voice.media[HairpinPort(&s.BIWF).Name] = HairpinPort(&s.BIWF)
	}
	for _, use := range s.MediaUses() {
		var err error
		switch {
		case use.IsRTP():
			p.voice.media[RTPPort(&use.Media).Name] = RTPPort(&use.Media)
		case p.ports[use.Span.Port] == nil: // Load has reported it
		case use.MinCID != 0:
			err = p.admitVoiceChannels(&use)
		default:
			err = p.admitVoiceCircuits(&use, pools)
		}
		if err != nil {
			problems.Addf(use.At, "%s: %v", ownerOf(&use), err)
		}
	}
	named := map[string]*AAL2Path{}
	for _, path := range p.aal2Paths {
		named[path.Name] = path
	}
	for _, name := range slices.Sorted(maps.Keys(s.Peers)) {
		paths := s.Peers[name].AAL2Paths
		for _, id := range slices.Sorted(maps.Keys(paths)) {
			owner := fmt.Sprintf("path %q", fmt.Sprintf("%s/%d", name, id))
			if path := named[paths[id].Name]; path != nil { // or else Load has reported it
				if err := p.admitSignalledPath(path, paths[id], owner); err != nil {
					problems.Addf(paths[id].At, "%s: %v", owner, err)
				}
			}
		}
	}
}

func (p *Plan) admitVoiceCircuits(use *config.MediaUse, pools []pool) error {
	span, path := use.Span, use.Span.Path()
	meets := func(first, last hal.VCI) bool { return first <= span.LastVCI && last >= span.VCI }
	for _, c := range p.claims[path] {
		if end := c.end(); end.IsPath() || meets(end.VCI, end.LastVCI) {
			return fmt.Errorf("media %v meets connection %q (%s); choose free VCIs", span, c.connection.Name, end.At.SeenFrom(use.At))
		}
	}
	for _, pool := range pools {
		if pool.Endpoint.Path() == path && (meets(pool.MinVCI, pool.MaxVCI) || pool.toPeer && meets(0, anchorVCI)) {
			return fmt.Errorf("media %v meets the VCIs of %s (%s); use another VPI, or narrow those with min_vci and max_vci", span, pool.owner, pool.At.SeenFrom(use.At))
		}
	}
	for _, other := range p.voice.circuits[path] {
		if meets(other.Span.VCI, other.Span.LastVCI) {
			return fmt.Errorf("media %v meets that of %s (%s); choose free VCIs", span, ownerOf(&other), other.At.SeenFrom(use.At))
		}
	}
	p.voice.circuits[path] = append(p.voice.circuits[path], *use)
	port, rate := p.ports[span.Port], TotalRate(use.Count)*TotalRate(bearer.CellRate(1, false))
	port.reserved = Bandwidth{port.reserved.In + rate, port.reserved.Out + rate}
	if need := max(port.reserved.In, port.reserved.Out); port.Rate > 0 && need > port.capacity() {
		return fmt.Errorf("media %v would overbook port %q: it would reserve %d cells/s, and admits %d", span, port.Name, need, port.capacity())
	}
	return nil
}

func (p *Plan) admitVoiceChannels(use *config.MediaUse) error {
	at := use.Span.Endpoint
	path := p.aal2Paths[at]
	if path == nil {
		return fmt.Errorf("media: %v is not an AAL2 path; add it under aal2_paths", at)
	}
	p.voice.loads[at] += ChannelLoad(use.Count) * LoadOf(voice)
	if need := path.Reserved + p.voice.loads[at]; path.Capacity > 0 && need > path.Capacity {
		return fmt.Errorf("media: AAL2 path %q would have to carry %d bit/s, and holds %d; raise its rate", path.Name, need, path.Capacity)
	}
	return p.setCIDsAside(path, use.MinCID, use.MaxCID, ownerOf(use))
}

func (p *Plan) setCIDsAside(path *AAL2Path, first, last hal.CID, owner string) error {
	for cid := int(first); cid <= int(last); cid++ {
		end := hal.BearerEnd{Endpoint: path.Ends[config.AToB].Endpoint, CID: hal.CID(cid)}
		other := p.voice.cids[end]
		if holder := path.Holder(end.CID); holder != nil {
			other = fmt.Sprintf("connection %q", holder.Name)
		}
		if other != "" {
			return fmt.Errorf("CID %d of AAL2 path %q belongs to %s; give each its own range of CIDs", cid, path.Name, other)
		}
		p.voice.cids[end] = owner
	}
	return nil
}

func (p *Plan) admitSignalledPath(path *AAL2Path, wanted config.SignalledPath, owner string) error {
	if _, taken := p.voice.signalled[path.Name]; taken {
		return fmt.Errorf("AAL2 path %q is signalled twice; give each identifier a path of its own", path.Name)
	}
	share := SignalledPath{path.Ends[config.AToB].Endpoint, path.AAL2.MaxPacket, wanted.Bandwidth}
	if path.Capacity > 0 {
		left := hal.CellRate((path.Capacity - min(path.Capacity, path.Reserved+p.voice.loads[share.At])) / cellLoad)
		if left == 0 || share.Bandwidth > left {
			return fmt.Errorf("AAL2 path %q has only %d cells/s left for calls; raise its rate, or lower bandwidth", path.Name, left)
		}
		if share.Bandwidth == 0 {
			share.Bandwidth = left
		}
	}
	p.voice.signalled[path.Name] = share
	return p.setCIDsAside(path, wanted.MinCID, wanted.MaxCID, owner)
}

// isPermanent reports whether a connection of the plan has a VCC or an AAL2 channel.
func (p *Plan) isPermanent(end hal.BearerEnd) bool {
	if end.CID == 0 {
		return p.holder(end.Endpoint) != nil
	}
	path := p.aal2Paths[end.Endpoint]
	return path != nil && path.Holder(end.CID) != nil
}

// Program joins and parts the ends of narrowband calls. A bearer may outlive
// the apply that gave its place to a permanent connection, and must not touch that.
func (c *Calls) Program(change hal.Change) error {
	taken := c.plan.isPermanent
	if slices.ContainsFunc(change.SetFlows, func(f hal.Flow) bool { return c.Taken(f.In) }) ||
		slices.ContainsFunc(change.SetChannels, func(ch hal.Channel) bool { return taken(ch.In) }) ||
		slices.ContainsFunc(change.SetTerminations, func(t hal.Termination) bool { return taken(t.At) }) {
		return fmt.Errorf("%w: a permanent connection has one of its ends", hal.ErrConflict)
	}
	gone := func(end hal.BearerEnd) bool { return c.plan.ports[end.Port] == nil || taken(end) }
	change.RemoveFlows = slices.DeleteFunc(change.RemoveFlows, func(in hal.Endpoint) bool { return gone(hal.BearerEnd{Endpoint: in}) })
	change.RemoveChannels = slices.DeleteFunc(change.RemoveChannels, gone)
	change.RemoveTerminations = slices.DeleteFunc(change.RemoveTerminations, gone)
	return c.fabric.backend.Apply(change)
}

// vacated is the removal of the voice of calls from the places that next
// takes away, and from the VCCs of the B-ISUP calls that it ends.
func (c *Calls) vacated(next *Plan, ending []hal.Endpoint) hal.Change {
	if c.Vacating == nil {
		return hal.Change{}
	}
	ends := make(map[hal.Endpoint]bool, len(ending))
	for _, at := range ending {
		ends[at] = true
	}
	return c.Vacating(func(at hal.Endpoint) bool {
		switch {
		case ends[at]:
			return true
		case c.plan.ports[at.Port] == nil:
			_, stays := next.voice.media[at.Port]
			return !stays
		case c.plan.aal2Paths[at] != nil:
			return next.aal2Paths[at] == nil
		}
		return next.ports[at.Port] == nil || next.holder(at) != nil
	})
}

// Heard counts what has arrived at one end of a joined call: cells of AAL1,
// packets of AAL2, or datagrams, which are counted at the other end.
func (c *Calls) Heard(end, other bearer.End) (uint64, error) {
	backend, ok := c.fabric.backend.(hal.BearerInspector)
	switch {
	case !ok:
		return 0, hal.ErrUnsupported
	case end.Kind == bearer.RTP:
		var counters [1]hal.TerminationCounters
		err := backend.ReadTerminationCounters([]hal.BearerEnd{other.At}, counters[:])
		return counters[0].Received, err
	case end.Kind == bearer.AAL2:
		var counters [1]hal.ChannelCounters
		err := backend.ReadChannelCounters([]hal.BearerEnd{end.At}, counters[:])
		return counters[0].Packets + counters[0].Discarded, err
	}
	counters, err := c.Count([]hal.Endpoint{end.At.Endpoint})
	return counters[0].Received().Total(), err
}

// ownerOf is how a message names the peer or the subscriber.
func ownerOf(use *config.MediaUse) string { return fmt.Sprintf("%s %q", use.Kind, use.Name) }
