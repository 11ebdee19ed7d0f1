package signalling

import (
	"slices"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// freeze lets a view be described outside the lock: until then, that of a
// narrowband call points into the live call.
func freeze(v *call.View) {
	if live, ok := bicc.Describe(v); ok {
		v.Service = describeNarrowband(&live)
	}
}

// narrowbandOf is for a frozen view. It is nil for a B-ISUP call.
func narrowbandOf(v *call.View) *api.NarrowbandCall {
	described, _ := v.Service.(*api.NarrowbandCall)
	return described
}

func describeNarrowband(v *bicc.View) *api.NarrowbandCall {
	n := &api.NarrowbandCall{
		Role: v.Role, Medium: v.Medium.String(), Joined: v.Joined, A: describeSide(&v.A), B: describeSide(&v.B),
		Calling: v.Calling, Connected: v.Connected, DivertedTo: v.DivertedTo, InBand: v.InBand, Signal: v.Signal, Keys: v.Keys,
	}
	if v.Codec != (bat.Codec{}) {
		n.Codec = v.Codec.String()
	}
	for _, codec := range v.Codecs {
		n.Codecs = append(n.Codecs, codec.String())
	}
	return n
}

func describeSide(s *bicc.Side) api.NarrowbandSide {
	side := api.NarrowbandSide{Protocol: s.Protocol, At: s.End.String(), BNCID: s.BNCID.String(), Reused: s.Reused}
	if _, isPeer := protocols[s.Protocol]; isPeer {
		side.CIC = new(uint32(s.CIC))
	}
	if s.Technology != bat.NoBearer {
		if side.Bearer, side.Setup = s.Technology.String(), "backward"; s.Forward {
			side.Setup = "forward"
		}
	}
	return side
}

// endsOf is where the cells or the voice of a frozen view are.
func endsOf(v *call.View) (a, b string) {
	if n := narrowbandOf(v); n != nil {
		return n.A.At, n.B.At
	}
	return showEndpoint(v.A.At), showEndpoint(v.B.At)
}

// freezeWithCounts is freeze for a list of calls.
func (r *Runner) freezeWithCounts(v *call.View) {
	live, _ := bicc.Describe(v)
	if freeze(v); live.Joined {
		// An end that is between two bearers has no counters to read.
		narrowbandOf(v).A.Received, _ = r.fabric.Heard(live.A.End, live.B.End)
		narrowbandOf(v).B.Received, _ = r.fabric.Heard(live.B.End, live.A.End)
	}
}

func (s *selection) coversVoice(v *call.View) bool {
	live, ok := bicc.Describe(v)
	return ok && (s.covers(live.A.End.At.Endpoint) || s.covers(live.B.End.At.Endpoint))
}

// Circuits lists the ISUP and BICC peers.
func (r *Runner) Circuits() []api.Circuits {
	r.mu.Lock()
	defer r.mu.Unlock()
	peers := []api.Circuits{}
	for _, p := range r.exchange.Circuits() {
		peers = append(peers, api.Circuits{
			Peer: p.Name, Protocol: p.Protocol.String(), State: p.State,
			CICs:      config.CICRange{First: uint32(p.FirstCIC), Last: uint32(p.FirstCIC) + uint32(p.Circuits-1)},
			Available: p.Available, Busy: p.Busy, Resetting: p.Resetting, Unequipped: p.Unequipped,
			BlockedLocally: p.BlockedLocally, BlockedRemotely: p.BlockedRemotely, Reduction: p.Reduction,
		})
	}
	return peers
}

// describeStates gathers neighbours that are alike.
func describeStates(first uint32, states isup.States) (runs []api.CircuitState) {
	for i, state := range states {
		cic := first + uint32(i)
		if i > 0 && state == states[i-1] {
			runs[len(runs)-1].CICs.Last = cic
			continue
		}
		run := api.CircuitState{CICs: config.CICRange{First: cic, Last: cic}, State: "transient"}
		switch processing := state & isup.ProcessingMask; {
		case state == isup.Unequipped:
			run.State = "unequipped"
		case processing != 0:
			run.State = map[isup.State]string{isup.Idle: "idle", isup.IncomingBusy: "incoming-busy", isup.OutgoingBusy: "outgoing-busy"}[processing]
			for bit, name := range map[isup.State]string{
				isup.LocallyBlocked: "locally", isup.RemotelyBlocked: "remotely",
				isup.LocallyHardwareBlocked: "locally-hardware", isup.RemotelyHardwareBlocked: "remotely-hardware",
			} {
				if state&bit != 0 {
					run.Blocked = append(run.Blocked, name)
				}
			}
			slices.Sort(run.Blocked)
		}
		runs = append(runs, run)
	}
	return runs
}

// AAL2Paths lists the paths to ALCAP peers.
func (r *Runner) AAL2Paths() []api.ALCAPPath {
	r.mu.Lock()
	defer r.mu.Unlock()
	paths := []api.ALCAPPath{}
	for _, p := range r.exchange.AAL2Paths() {
		path := api.ALCAPPath{
			Peer: p.Peer, ID: uint32(p.ID), At: p.At.String(), State: p.State, Owner: "remote", Channels: p.Channels, Relayed: p.Relayed,
			Bandwidth: p.Bandwidth, ReservedIn: p.In, ReservedOut: p.Out,
			BlockedLocally: p.BlockedLocally, BlockedRemotely: p.BlockedRemotely, OutOfService: p.OutOfService,
		}
		if p.Owned {
			path.Owner = "local"
		}
		paths = append(paths, path)
	}
	return paths
}

// CallBearers lists the bearers that end here.
func (r *Runner) CallBearers() []api.CallBearer {
	r.mu.Lock()
	views := r.exchange.Bearers()
	r.mu.Unlock()
	bearers := make([]api.CallBearer, len(views))
	for i, v := range views {
		bearers[i] = api.CallBearer{ID: v.Serial, BNCID: v.ID.String(), Bearer: v.Technology.String(), State: v.State, At: v.End.String()}
		if v.Owned {
			bearers[i].Far = v.Far.String()
		}
	}
	return bearers
}

// NarrowbandTotals counts what leaves no trace in a call record.
func (r *Runner) NarrowbandTotals() (bicc.Totals, bearer.Totals) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.exchange.NarrowbandTotals()
}

// narrowbandKind is one series of ISUP, BICC or ALCAP messages.
type narrowbandKind struct {
	peer, acronym string
	sent          bool
}

func (c *counts) addNarrowband(m adjacent.Message) {
	c.narrowband[narrowbandKind{m.Peer, m.Type, m.Sent}]++
}

func (k narrowbandKind) series() MessageKind {
	if k.sent {
		return MessageKind{k.peer, "sent", k.acronym}
	}
	return MessageKind{k.peer, "received", k.acronym}
}
