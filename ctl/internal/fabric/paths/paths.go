// Package paths lends calls the VCIs and the bandwidth of virtual paths.
//
// A Pool is one user's share of a virtual path: a peer's VPCI, or a subscriber.
// Pools may share a path, and the Table sees to it that no VCI is lent twice.
package paths

import (
	"errors"

	"atmswitch/hal"
)

// FirstVCI is the lowest VCI that I.361 leaves to users.
const FirstVCI hal.VCI = 32

// The reasons for which a lease is refused.
var (
	ErrBandwidth = errors.New("not enough bandwidth")
	ErrNoVCI     = errors.New("no VCI is free")
	ErrVCITaken  = errors.New("the VCI is in use or out of range")
)

// Load is bandwidth, by its direction at the port.
type Load struct{ In, Out hal.CellRate }

// Max is the greater of two loads in each direction.
func (l Load) Max(other Load) Load { return Load{max(l.In, other.In), max(l.Out, other.Out)} }

func (l Load) less(other Load) Load { return Load{l.In - other.In, l.Out - other.Out} }

// Ports is what calls share with permanent connections.
type Ports interface {
	// Reserve takes bandwidth from a port, or reports that it has too little.
	Reserve(port string, load Load) bool

	// Return gives back what Reserve took.
	Return(port string, load Load)

	// Taken reports whether something other than a call uses a channel.
	Taken(channel hal.Endpoint) bool
}

// Table knows which VCIs are lent.
type Table struct {
	ports    Ports
	paths    map[hal.Endpoint]*occupancy
	withheld map[hal.Endpoint]bool
	leases   int
}

// NewTable returns a table that has lent nothing.
func NewTable(ports Ports) *Table {
	return &Table{ports: ports, paths: map[hal.Endpoint]*occupancy{}}
}

// Withhold replaces the set of channels that only a pool of that very channel may lend.
func (t *Table) Withhold(channels map[hal.Endpoint]bool) { t.withheld = channels }

// Leases counts the leases that have not ended.
func (t *Table) Leases() int { return t.leases }

// Limits bound a pool. The zero value allows any bandwidth, and every VCI from FirstVCI.
type Limits struct {
	Bandwidth      hal.CellRate // in each direction
	MinVCI, MaxVCI hal.VCI
}

// Pool lends from one path, or one channel.
type Pool struct {
	// Limits may change at any time. Leases outside the new limits go on.
	Limits Limits

	table *Table
	at    hal.Endpoint
	path  *occupancy
	usage Usage
}

// Usage is what a pool has lent.
type Usage struct {
	Channels int
	In, Out  uint64 // cells/s
}

// Pool returns a new pool at a path or a channel.
func (t *Table) Pool(at hal.Endpoint) *Pool {
	path := t.paths[at.Path()]
	if path == nil {
		path = &occupancy{}
		t.paths[at.Path()] = path
	}
	return &Pool{table: t, at: at, path: path}
}

// Usage is what p has lent.
func (p *Pool) Usage() Usage { return p.usage }

// Range is the VCIs that p may lend.
func (p *Pool) Range() (first, last hal.VCI) {
	if !p.at.IsPath() {
		return p.at.VCI, p.at.VCI
	}
	first, last = p.Limits.MinVCI, p.Limits.MaxVCI
	if first == 0 {
		first = FirstVCI
	}
	if last == 0 {
		last = 1<<16 - 1
	}
	return first, last
}

// Admit lends bandwidth if the pool and its port both have it. The lease has no VCI yet.
func (p *Pool) Admit(load Load) (Lease, error) {
	if !p.hasRoom(load) {
		return Lease{}, ErrBandwidth
	}
	lease, err := p.Record(load)
	lease.limited = err == nil
	return lease, err
}

func (p *Pool) hasRoom(load Load) bool {
	limit := uint64(p.Limits.Bandwidth)
	fits := func(used uint64, more hal.CellRate) bool { return more == 0 || used+uint64(more) <= limit }
	return limit == 0 || fits(p.usage.In, load.In) && fits(p.usage.Out, load.Out)
}

// Admits reports whether Admit would succeed.
func (p *Pool) Admits(load Load) bool { return p.hasRoom(load) && p.Records(load) }

// Records reports whether Record would succeed.
func (p *Pool) Records(load Load) bool {
	if !p.take(load) {
		return false
	}
	p.giveBack(load)
	return true
}

func (p *Pool) take(load Load) bool {
	if load != (Load{}) && !p.table.ports.Reserve(p.at.Port, load) {
		return false
	}
	p.usage.In += uint64(load.In)
	p.usage.Out += uint64(load.Out)
	return true
}

func (p *Pool) giveBack(load Load) {
	if load != (Load{}) {
		p.table.ports.Return(p.at.Port, load)
	}
	p.usage.In -= uint64(load.In)
	p.usage.Out -= uint64(load.Out)
}

// Record is Admit for a path whose bandwidth the far end manages: only the port can refuse.
func (p *Pool) Record(load Load) (Lease, error) {
	if !p.take(load) {
		return Lease{}, ErrBandwidth
	}
	p.table.leases++
	return Lease{pool: p, load: load}, nil
}

// Assign lends bandwidth and a free VCI.
func (p *Pool) Assign(load Load) (Lease, error) {
	lease, err := p.Admit(load)
	if err != nil {
		return Lease{}, err
	}
	vci, found := p.path.next(p)
	if !found {
		lease.End()
		return Lease{}, ErrNoVCI
	}
	lease.take(vci)
	return lease, nil
}

// Reclaim lends again what a call had before a restart. As for any lease that
// exists, the pool's limits may have changed: only the port can refuse it.
func (p *Pool) Reclaim(channel hal.Endpoint, load Load, limited bool) (Lease, error) {
	if channel.IsPath() || channel.Path() != p.at.Path() || p.path.has(channel.VCI) || p.table.ports.Taken(channel) {
		return Lease{}, ErrVCITaken
	}
	lease, err := p.Record(load)
	if err == nil {
		lease.limited = limited
		lease.take(channel.VCI)
		p.path.latest = max(p.path.latest, channel.VCI)
	}
	return lease, err
}

// offers reports whether a VCI that no lease holds may be lent.
func (p *Pool) offers(vci hal.VCI) bool {
	channel := p.at
	channel.VCI = vci
	return (channel == p.at || !p.table.withheld[channel]) && !p.table.ports.Taken(channel)
}

// Lease is bandwidth, and usually a VCI, that a call holds. The zero value holds nothing.
type Lease struct {
	pool *Pool
	load Load
	vci  hal.VCI

	limited bool // by the pool's bandwidth, and not by the port alone
}

// VCI is the lease's VCI, or 0.
func (l *Lease) VCI() hal.VCI { return l.vci }

// At is the lease's channel; its path while it has no VCI.
func (l *Lease) At() hal.Endpoint {
	if l.pool == nil {
		return hal.Endpoint{}
	}
	at := l.pool.at
	at.VCI = l.vci
	return at
}

// Claim adds the VCI that the far end assigned.
func (l *Lease) Claim(vci hal.VCI) error {
	p := l.pool
	if first, last := p.Range(); vci < first || vci > last || p.path.has(vci) || !p.offers(vci) {
		return ErrVCITaken
	}
	l.take(vci)
	return nil
}

func (l *Lease) take(vci hal.VCI) {
	l.vci = vci
	l.pool.path.add(vci)
	l.pool.usage.Channels++
}

// Resize changes the bandwidth under the limits that it was lent by, wholly or not at all.
func (l *Lease) Resize(load Load) bool {
	p, both := l.pool, l.load.Max(load)
	if more := both.less(l.load); l.limited && !p.hasRoom(more) || !p.take(more) {
		return false
	}
	p.giveBack(both.less(load))
	l.load = load
	return true
}

// End gives back whatever l holds.
func (l *Lease) End() {
	p := l.pool
	if p == nil {
		return
	}
	if l.vci != 0 {
		p.path.remove(l.vci)
		p.usage.Channels--
	}
	p.giveBack(l.load)
	p.table.leases--
	*l = Lease{}
}
