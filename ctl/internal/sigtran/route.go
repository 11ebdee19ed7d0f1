package sigtran

import "atmswitch/internal/wire/mtp"

// destination is a point code and the ways to it.
type destination struct {
	links  []*link
	homes  []*association // for each link, its association if that reaches the destination
	usable []*association // the homes that are not nil
	warned uint64         // the last batch with a Congested indication from our own queues
}

// refresh follows a change in any link, and tells the user of a change in the destination.
func (n *Network) refresh(pc mtp.PointCode, d *destination) {
	was := len(d.usable) > 0
	d.homes, d.usable = make([]*association, len(d.links)), nil
	for i, l := range d.links {
		if a := l.association; a != nil && a.machine.Reaches(pc) {
			d.homes[i], d.usable = a, append(d.usable, a)
		}
	}
	switch is := len(d.usable) > 0; {
	case is && !was:
		n.post(Event{Indication: mtp.Indication{Kind: mtp.Resume, Affected: pc}})
	case was && !is:
		n.post(Event{Indication: mtp.Indication{Kind: mtp.Pause, Affected: pc}})
	}
}

// choose shares traffic by SLS. Each value has a home link, so a failure moves only the traffic that it hits.
func (d *destination) choose(sls uint8) *association {
	if a := d.homes[int(sls)%len(d.homes)]; a != nil {
		return a
	}
	return d.usable[int(sls)/len(d.homes)%len(d.usable)]
}

func (n *Network) route(t mtp.Transfer) error {
	d := n.destinations[t.DPC]
	if d == nil || len(d.usable) == 0 {
		return ErrUnreachable
	}
	a := d.choose(t.SLS)
	if a.link.Bare && (t.SI != mtp.BICC || len(t.Data) == 0) {
		return ErrUnreachable
	}
	backlog := a.backlog()
	if backlog >= congestionOnset && d.warned != n.batch {
		d.warned = n.batch
		n.post(Event{Indication: mtp.Indication{Kind: mtp.Congested, Affected: t.DPC}})
	}
	if backlog >= queueLimit {
		a.link.counters.Dropped++
		return ErrQueueFull
	}
	message := a.machine.Data(t)
	a.enqueue(&message)
	return nil
}
