package signalling

import (
	"fmt"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/sigtran"
	"atmswitch/hal"
	"atmswitch/internal/wire/mtp"
)

// selection is a checked api.CallQuery.
type selection struct {
	api.CallQuery
	at     config.Span
	anyVPI bool
}

func (r *Runner) selectCalls(query api.CallQuery) (s selection, err error) {
	s.CallQuery = query
	if s.anyVPI = !strings.Contains(s.At, "/"); s.anyVPI {
		s.at.Port = s.At
	} else if s.at, err = config.ParseSpan(s.At); err != nil {
		return s, fmt.Errorf("at %.80q %w", s.At, err)
	}
	var states []string
	for state := range call.Released {
		states = append(states, state.String())
	}
	_, isPeer := r.config.Signalling.Peers[s.Peer]
	switch {
	case s.At != "" && !slices.ContainsFunc(r.config.Ports, func(p config.Port) bool { return p.Name == s.at.Port }):
		return s, fmt.Errorf("there is no port %.80q", s.at.Port)
	case s.Peer != "" && !isPeer:
		return s, fmt.Errorf("there is no peer %.80q; %s", s.Peer, choices(r.config.Signalling.Peers))
	case s.State != "" && !slices.Contains(states, s.State):
		return s, fmt.Errorf("state %.80q is unknown; use one of %s", s.State, strings.Join(states, ", "))
	}
	for _, id := range s.IDs {
		if _, err := r.exchange.Call(call.ID(id)); err != nil {
			return s, explainMissing(id, err)
		}
	}
	return s, nil
}

func (s *selection) matches(v *call.View) bool {
	return (s.IDs == nil || slices.Contains(s.IDs, api.CallID(v.ID))) &&
		strings.HasPrefix(v.From, s.From) && strings.HasPrefix(v.To, s.To) &&
		(s.Peer == "" || v.A.Peer == s.Peer || v.B.Peer == s.Peer) &&
		(s.State == "" || v.State.String() == s.State) &&
		(s.At == "" || s.covers(v.A.At) || s.covers(v.B.At) || s.coversVoice(v))
}

func (s *selection) covers(e hal.Endpoint) bool {
	return e.Port == s.at.Port && (s.anyVPI || e.VPI == s.at.VPI && (s.at.IsPath() || e.VCI >= s.at.VCI && e.VCI <= s.at.LastVCI))
}

// Calls returns the first query.Limit calls that match. describe is for the counters of those that are connected.
func (r *Runner) Calls(query api.CallQuery, describe func(*hal.Counters) *api.Counters) (api.CallPage, error) {
	var page api.CallPage
	views, counters, err := r.readCalls(query, &page)
	page.Calls = describeCalls(views, counters, describe)
	return page, err
}

func describeCalls(views []call.View, counters []hal.Counters, describe func(*hal.Counters) *api.Counters) []api.Call {
	calls := []api.Call{}
	for i := range views {
		c := describeCall(&views[i])
		if isConnected(&views[i]) {
			c.AToB.Counters, c.BToA.Counters, counters = describe(&counters[0]), describe(&counters[1]), counters[2:]
		}
		calls = append(calls, c)
	}
	return calls
}

// isConnected reports whether a call has flows of its own. A narrowband call and its bearer have none.
func isConnected(v *call.View) bool {
	return (v.State == call.Answered || v.State == call.Suspended) && v.A.At.Port != "" && v.B.At.Port != ""
}

// readCalls does no more than it must while calls wait for the lock.
func (r *Runner) readCalls(query api.CallQuery, page *api.CallPage) ([]call.View, []hal.Counters, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	selected, err := r.selectCalls(query)
	if err != nil {
		return nil, nil, err
	}
	var ids []call.ID
	for v := range r.exchange.EachCall() {
		if !selected.matches(v) {
			continue
		}
		if page.Total++; v.ID > call.ID(query.After) {
			ids = append(ids, v.ID)
		}
	}
	slices.Sort(ids)
	views := make([]call.View, min(len(ids), query.Limit))
	page.Remaining = len(ids) - len(views)
	for i := range views {
		if views[i], err = r.exchange.Call(ids[i]); err != nil {
			return nil, nil, err
		}
	}
	return r.countCalls(views)
}

// countCalls freezes views, and reads two counters for each that is connected.
func (r *Runner) countCalls(views []call.View) ([]call.View, []hal.Counters, error) {
	var ingress []hal.Endpoint
	for i := range views {
		if r.freezeWithCounts(&views[i]); isConnected(&views[i]) {
			ingress = append(ingress, views[i].A.At, views[i].B.At)
		}
	}
	counters, err := r.fabric.Count(ingress)
	if err != nil {
		return nil, nil, fmt.Errorf("reading counters: %w", err)
	}
	return views, counters, nil
}

// Paths lists the paths to peers.
func (r *Runner) Paths() []api.Path {
	r.mu.Lock()
	defer r.mu.Unlock()
	paths := []api.Path{}
	for _, p := range r.exchange.Paths() {
		path := api.Path{
			Peer: p.Peer, VPCI: config.VPCI(p.VPCI), At: p.At.String(), State: p.State, Assigner: "remote",
			Calls: p.Usage.Channels, Bandwidth: p.Bandwidth, ReservedIn: p.Usage.In, ReservedOut: p.Usage.Out,
			BlockedLocally: p.BlockedLocally, BlockedRemotely: p.BlockedRemotely, OutOfService: p.OutOfService, Reduction: p.Reduction,
		}
		if p.Assigning {
			path.Assigner = "local"
		}
		paths = append(paths, path)
	}
	return paths
}

// Timers lists the timers.
func (r *Runner) Timers() (timers []api.Timer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, t := range r.exchange.Timers() {
		timers = append(timers, api.Timer{
			Name: t.Name, Purpose: t.Purpose, Value: t.Value, Default: t.Default, Min: t.Min, Max: t.Max,
			Running: t.Running, Expiries: t.Expiries,
		})
	}
	return timers
}

// Config returns the configuration in force.
func (r *Runner) Config() *config.Config {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.config
}

// Links lists the links in order of name.
func (r *Runner) Links() []api.Link {
	cfg, links := &r.Config().Signalling, []api.Link{}
	names := peerNames(cfg)
	peers := func(codes []mtp.PointCode) []string {
		list := []string{}
		for _, code := range codes {
			list = append(list, names[code]...)
		}
		return list
	}
	traffic := func(t sigtran.Traffic) api.LinkTraffic {
		return api.LinkTraffic{Messages: t.Messages, Data: t.Data, Octets: t.Octets}
	}
	for _, s := range r.network.Links() {
		link := api.Link{
			Name: s.Name, Transport: string(s.Transport), Role: string(s.Role), State: string(s.State), Since: s.Since,
			Local: strings.Join(cfg.Links[s.Name].Listen, ","), Remote: strings.Join(cfg.Links[s.Name].Connect, ","),
			Reachable: peers(s.Reachable), Unreachable: peers(s.Unreachable), Backlog: s.Backlog, Congested: s.Congested,
			Sent: traffic(s.Sent), Received: traffic(s.Received), Dropped: s.Dropped, Faults: s.Faults, Refused: s.Refused,
			Activations: s.Activations, LastFault: s.Fault, LastFaultAt: s.FaultAt,
		}
		if s.Remote.IsValid() {
			link.Local, link.Remote = s.Local.String(), s.Remote.String()
		}
		if s.RoutingContext.Present {
			link.RoutingContext = new(uint32(s.RoutingContext.Value))
		}
		links = append(links, link)
	}
	return links
}

func peerNames(cfg *config.Signalling) map[mtp.PointCode][]string {
	names := map[mtp.PointCode][]string{}
	for name, peer := range cfg.Peers {
		code := mtp.PointCode(peer.PointCode)
		names[code] = append(names[code], name)
		slices.Sort(names[code])
	}
	return names
}
