package metrics

import (
	"fmt"

	"atmswitch/ctl/internal/signalling"
)

var (
	circuits        = describe("atm_circuits", "CICs of an ISUP or BICC peer. One may be in several states.", "peer", "state")
	peerReachable   = describe("atm_circuit_peer_reachable", "Whether a link reaches an ISUP or BICC peer.", "peer")
	dualSeizures    = describe("atm_circuit_dual_seizures_total", "CICs that both ends seized at once.")
	callBearers     = describe("atm_call_bearers", "Bearers of BICC calls that end at this switch.", "bearer", "state")
	bearerEvents    = describe("atm_call_bearers_total", "Bearers of BICC calls: established, accepted, reused, refused or failed.", "event")
	codecChanges    = describe("atm_call_codec_changes_total", "Changes of codec during calls.", "outcome")
	redirections    = describe("atm_call_bearer_redirections_total", "Moves of calls to new bearers.", "outcome")
	callsForwarded  = describe("atm_calls_forwarded_total", "Calls that a narrowband subscriber forwarded.")
	aal2Available   = describe("atm_alcap_path_available", "Whether an AAL2 path takes channels.", "peer", "path")
	aal2ChannelsUp  = describe("atm_alcap_path_channels", "CIDs that ALCAP has in use on a path.", "peer", "path")
	aal2CellsBooked = describe("atm_alcap_path_reserved_cells_per_second", "Bandwidth that those channels reserve.", "peer", "path", "direction")
)

func (s sink) narrowband(runner *signalling.Runner) {
	for _, path := range runner.AAL2Paths() {
		id := fmt.Sprint(path.ID)
		s.gauge(aal2Available, truth(path.State == "available"), path.Peer, id)
		s.gauge(aal2ChannelsUp, float64(path.Channels), path.Peer, id)
		s.gauge(aal2CellsBooked, float64(path.ReservedIn), path.Peer, id, "in")
		s.gauge(aal2CellsBooked, float64(path.ReservedOut), path.Peer, id, "out")
	}
	peers := runner.Circuits()
	if len(peers)+len(runner.Config().Signalling.NarrowbandSubscribers) == 0 {
		return
	}
	for _, c := range peers {
		s.gauge(peerReachable, truth(c.State != "unreachable"), c.Peer)
		for state, count := range map[string]int{
			"available": c.Available, "busy": c.Busy, "resetting": c.Resetting,
			"blocked_locally": c.BlockedLocally, "blocked_remotely": c.BlockedRemotely, "unequipped": c.Unequipped,
		} {
			s.gauge(circuits, float64(count), c.Peer, state)
		}
	}
	held := map[[2]string]float64{}
	for _, b := range runner.CallBearers() {
		held[[2]string{b.Bearer, b.State}]++
	}
	for _, technology := range []string{"aal1", "structured-aal1", "aal2"} {
		for _, state := range []string{"expected", "connecting", "busy", "idle"} {
			s.gauge(callBearers, held[[2]string{technology, state}], technology, state)
		}
	}
	calls, bearers := runner.NarrowbandTotals()
	for event, count := range map[string]uint64{
		"established": bearers.Established, "accepted": bearers.Accepted, "reused": bearers.Reused, "refused": bearers.Refused, "failed": bearers.Failed,
	} {
		s.counter(bearerEvents, count, event)
	}
	s.counter(codecChanges, calls.CodecChanges, "done")
	s.counter(codecChanges, calls.CodecChangesFailed, "failed")
	s.counter(redirections, calls.Redirections, "done")
	s.counter(redirections, calls.RedirectionsFailed, "failed")
	s.counter(dualSeizures, calls.DualSeizures)
	s.counter(callsForwarded, calls.Diversions)
}
