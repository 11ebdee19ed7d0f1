package exchange

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
)

// narrowband is the part of an exchange that carries ISUP and BICC calls, and their bearers.
type narrowband struct {
	network  adjacent.Network
	bearers  *bearer.Control
	circuits *bearer.Circuits
	alcap    *alcap.Signalling
	bicc     *bicc.UserPart
}

// noBearers stands for a missing Environment.Bearers.
type noBearers struct{}

func (noBearers) Program(hal.Change) error { return fmt.Errorf("bearers: %w", hal.ErrUnsupported) }

func (n *narrowband) init(calls *call.Control, env *Environment) {
	n.network = adjacent.Network{Control: calls, Send: env.Send, Trace: env.Narrowband}
	n.bearers = bearer.New(calls, cmp.Or[bearer.Fabric](env.Bearers, noBearers{}), uint32(env.LastSID))
	n.circuits = bearer.NewCircuits(n.bearers)
	n.alcap = alcap.New(&n.network, n.bearers, alcapwire.SAID(env.LastSID))
	n.bearers.AAL1, n.bearers.AAL2 = n.circuits, n.alcap
	n.bicc = bicc.New(&n.network, n.bearers)
}

func (c *Config) isPeer(name string) bool { return c.protocolsOf(name) > 0 }

func (c *Config) protocolsOf(name string) (count int) {
	_, isBISUP := c.BISUP.Peers[name]
	_, isBICC := c.BICC.Peers[name]
	_, isALCAP := c.ALCAP.Peers[name]
	for _, is := range [...]bool{isBISUP, isBICC, isALCAP} {
		if is {
			count++
		}
	}
	return count
}

func (c *Config) checkNarrowband() error {
	for _, name := range slices.AppendSeq(slices.Sorted(maps.Keys(c.BICC.Peers)), maps.Keys(c.ALCAP.Peers)) {
		if name == "" || c.protocolsOf(name) > 1 {
			return fmt.Errorf("peer %q: each peer needs a name of its own", name)
		}
	}
	for _, written := range slices.Sorted(maps.Keys(c.Calls.Subscribers)) {
		address, _ := call.ParseAddress(written)
		if _, twice := c.BICC.Subscribers[address]; twice || c.Bearers.HasAddress() && address == c.Bearers.Address.String() {
			return fmt.Errorf("subscriber %q: a narrowband subscriber or the BIWF has that address", written)
		}
	}
	own := c.BISUP.PointCode
	return errors.Join(c.Bearers.Check(), c.ALCAP.Check(own), c.BICC.Check(own, c.Bearers.HasAddress()))
}

// withParties adds to the subscribers of call control those that others attend to.
func (n *narrowband) withParties(config *Config) call.Config {
	calls := config.Calls
	if len(config.BICC.Subscribers) == 0 && !config.Bearers.HasAddress() {
		return calls
	}
	calls.Subscribers = map[string]call.Subscriber{}
	maps.Copy(calls.Subscribers, config.Calls.Subscribers)
	for number := range config.BICC.Subscribers {
		calls.Subscribers[number] = call.Subscriber{Attendant: n.bicc.Attendant(number)}
	}
	if config.Bearers.HasAddress() {
		calls.Subscribers[config.Bearers.Address.String()] = call.Subscriber{Attendant: n.circuits}
	}
	return calls
}

func (n *narrowband) apply(config *Config) {
	renumbered := config.BISUP.PointCode != n.network.PointCode
	if renumbered {
		n.alcap.Apply(alcap.Config{})
	}
	n.network.PointCode, n.circuits.HasPeers = config.BISUP.PointCode, len(config.BISUP.Peers) > 0
	n.bicc.Apply(config.BICC, renumbered)
	n.bearers.Apply(config.Bearers)
	n.alcap.Apply(config.ALCAP)
}

// restore follows that of the calls. Each step may release some, so the resets come last.
func (n *narrowband) restore(from *call.Inheritance) {
	n.bearers.Sweep()
	n.bicc.Restore(from)
	n.alcap.RestorePaths(from)
}

func (n *narrowband) indicate(i mtp.Indication) {
	if n.network.Indicate(i) {
		n.alcap.Indicate(i)
		n.bicc.Indicate(i)
	}
}

// PlaceNarrowband is Place for a narrowband subscriber. The other commands on a
// call, but for Modify and ManageResources, serve for it too.
func (x *Exchange) PlaceNarrowband(now time.Time, r bicc.Request) (call.View, error) {
	x.Advance(now)
	c, err := x.narrowband.bicc.Place(&r)
	if err != nil {
		return call.View{}, err
	}
	return c.View(), nil
}

// Unless one of the following commands fails, its done is called once, with the
// outcome. That may be before the command returns. It may be nil.

// ModifyCodec moves a call to another of the codecs that were negotiated.
func (x *Exchange) ModifyCodec(now time.Time, id call.ID, codec bat.Codec, done func(error)) error {
	return x.command(now, id, func(c *call.Call) error { return bicc.ModifyCodec(c, codec, done) })
}

// NegotiateCodec offers the far end of a call a new list of codecs, from which it chooses.
func (x *Exchange) NegotiateCodec(now time.Time, id call.ID, codecs bat.Codecs, done func(error)) error {
	return x.command(now, id, func(c *call.Call) error { return bicc.NegotiateCodec(c, codecs, done) })
}

// Signal starts a key or a tone, or with nil stops it. Without done, no acknowledgement is asked for.
func (x *Exchange) Signal(now time.Time, id call.ID, tone *bat.Tone, done func(error)) error {
	return x.command(now, id, func(c *call.Call) error { return bicc.Signal(c, tone, done) })
}

// Redirect moves one side of a call to a new bearer.
func (x *Exchange) Redirect(now time.Time, id call.ID, side call.Side, done func(error)) error {
	return x.command(now, id, func(c *call.Call) error { return bicc.Redirect(c, side, done) })
}

// BlockCircuits keeps new calls off some CICs, or lets them on again.
func (x *Exchange) BlockCircuits(now time.Time, g bicc.Group, blocked bool, done func(error)) error {
	x.Advance(now)
	return x.narrowband.bicc.SetBlocked(g, blocked, done)
}

// ResetCircuits idles some CICs at both ends, and releases their calls.
func (x *Exchange) ResetCircuits(now time.Time, g bicc.Group, done func(error)) error {
	x.Advance(now)
	return x.narrowband.bicc.Reset(g, done)
}

// QueryCircuits gives the state of some CICs as the peer sees them, and mends any that the ends disagree about.
func (x *Exchange) QueryCircuits(now time.Time, g bicc.Group, done func(isup.States, error)) error {
	x.Advance(now)
	return x.narrowband.bicc.Query(g, done)
}

// BlockAAL2 keeps new channels off an AAL2 path, or lets them on again.
func (x *Exchange) BlockAAL2(now time.Time, peer string, path alcapwire.PathID, blocked bool, done func(error)) error {
	x.Advance(now)
	return x.narrowband.alcap.SetBlocked(peer, path, blocked, done)
}

// ResetAAL2 idles a channel, or with CID 0 a whole AAL2 path, at both ends.
func (x *Exchange) ResetAAL2(now time.Time, peer string, path alcapwire.PathID, cid hal.CID, done func(error)) error {
	x.Advance(now)
	return x.narrowband.alcap.Reset(peer, path, cid, done)
}

// ReleaseIdleBearers releases the idle bearer with a serial, or with 0 all of them, and says how many there were.
func (x *Exchange) ReleaseIdleBearers(now time.Time, serial uint64) (int, error) {
	x.Advance(now)
	return x.narrowband.bearers.ReleaseIdle(serial)
}

// Circuits lists the ISUP and BICC peers, with the states of their CICs.
func (x *Exchange) Circuits() []bicc.PeerView { return x.narrowband.bicc.Peers() }

// AAL2Paths lists the paths to ALCAP peers.
func (x *Exchange) AAL2Paths() []alcap.PathView { return x.narrowband.alcap.Paths() }

// Bearers lists the bearers that end here, idle ones too.
func (x *Exchange) Bearers() []bearer.View { return x.narrowband.bearers.Views() }

// NarrowbandTotals counts what leaves no trace in a call record.
func (x *Exchange) NarrowbandTotals() (bicc.Totals, bearer.Totals) {
	return x.narrowband.bicc.Totals, x.narrowband.bearers.Totals
}

// Vacating is the change that takes out of the dataplane whatever calls and
// relayed channels have where gone is true. That is asked of VCCs, of AAL2
// paths, and of media ports as a Port alone. It changes nothing: the fabric adds
// it to a change that removes those, and the Apply that follows releases the calls.
func (x *Exchange) Vacating(gone func(hal.Endpoint) bool) hal.Change {
	return x.narrowband.bearers.Vacating(gone)
}
