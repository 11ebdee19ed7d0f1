package fabric

import (
	"cmp"
	"fmt"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// pool is a peer's path or a subscriber: a place where calls get their VCIs.
type pool struct {
	config.Pool
	owner  string // as a message names it
	toPeer bool
}

func (p *Plan) pools() (pools []pool) {
	for name, peer := range p.Config.Signalling.Peers {
		for vpci, path := range peer.Paths {
			pools = append(pools, pool{path.Pool, fmt.Sprintf("path %q", fmt.Sprintf("%s/%d", name, vpci)), true})
		}
	}
	for number, subscriber := range p.Config.Signalling.Subscribers {
		pools = append(pools, pool{subscriber.Pool, fmt.Sprintf("subscriber %q", number), false})
	}
	slices.SortFunc(pools, func(a, b pool) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.owner, b.owner)) })
	return pools
}

// checkPools keeps pools apart where sharing cannot work. Subscribers may share
// a path with each other and with permanent VCCs, as this switch alone assigns
// its VCIs. A peer knows nothing of either.
func (p *Plan) checkPools(problems *config.Problems) {
	owners := map[hal.Endpoint]pool{} // the first on each path, and the one at each channel
	for _, pool := range p.pools() {
		at := pool.Endpoint.Endpoint
		if other, taken := owners[at.Path()]; taken && (pool.toPeer || other.toPeer) {
			problems.Addf(pool.At, "%s: %v is already used by %s (%s); a peer's path needs a VPI of its own",
				pool.owner, at.Path(), other.owner, other.At.SeenFrom(pool.At))
			continue
		} else if !taken {
			owners[at.Path()] = pool
		}
		if other, taken := owners[at]; taken && !at.IsPath() {
			problems.Addf(pool.At, "%s: %v is already used by %s (%s); choose a free endpoint", pool.owner, at, other.owner, other.At.SeenFrom(pool.At))
			continue
		} else if !taken {
			owners[at] = pool
		}
		p.checkAgainstConnections(pool, problems)
		if port := p.ports[at.Port]; port != nil && port.Rate > 0 && TotalRate(pool.Bandwidth) > port.capacity() {
			p.warn(pool.At, "%s: bandwidth %d is more than the %d cells/s that port %q admits", pool.owner, pool.Bandwidth, port.capacity(), port.Name)
		}
	}
}

func (p *Plan) checkAgainstConnections(pool pool, problems *config.Problems) {
	for _, c := range p.claims[pool.Endpoint.Path()] {
		end := c.end()
		name, line := c.connection.Name, end.At.SeenFrom(pool.At)
		switch {
		case end.IsPath():
			problems.Addf(pool.At, "%s: %v lies inside the VPC %q (%s); use another VPI", pool.owner, pool.Endpoint, name, line)
		case end.LastVCI < pool.MinVCI || end.VCI > pool.MaxVCI:
			continue
		case end.VCI <= pool.MinVCI && end.LastVCI >= pool.MaxVCI:
			problems.Addf(pool.At, "%s: %v is already used by connection %q (%s); choose a free endpoint", pool.owner, pool.Endpoint, name, line)
		case pool.toPeer:
			p.warn(pool.At, "%s: connection %q (%s) has %v, so a call fails if the peer assigns that; keep them apart with min_vci and max_vci at both ends",
				pool.owner, name, line, end.Span)
		default:
			continue
		}
		return
	}
}

// warn adds a warning once, however often the configuration is admitted.
func (p *Plan) warn(at config.Position, format string, args ...any) {
	warnings := &p.Config.Warnings
	if !slices.Contains(warnings.List, config.Problem{Position: at, Message: fmt.Sprintf(format, args...)}) {
		warnings.Addf(at, format, args...)
	}
}
