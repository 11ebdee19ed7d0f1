package bisup

import "atmswitch/ctl/internal/call"

// failed reports whether a transmission alarm keeps the path out of service (3.5).
func (pa *path) failed() bool { return pa.peer.u.ctl.Failed(pa.config.At) }

// FaultsChanged follows call.Control.SetFaults.
func (u *UserPart) FaultsChanged() {
	repaired := false
	for _, p := range u.peersInOrder() {
		for _, pa := range p.paths {
			switch was, is := pa.reportedFailed, pa.failed(); {
			case is && !was:
				p.alarm("transmission", "path %d is out of service", pa.vpci)
			case was && !is:
				p.inform("transmission", "path %d is in service", pa.vpci)
				repaired = true
			}
			pa.reportedFailed = pa.failed()
		}
		p.releaseCutOff()
	}
	if repaired {
		u.ctl.Wake()
	}
}

// releaseCutOff ends the calls that have lost both their cells and their
// signalling, as 3.8 allows. No release from beyond the break could free their parties.
func (p *peer) releaseCutOff() {
	for _, pa := range p.paths {
		if p.reachable() || !pa.failed() {
			continue
		}
		for _, l := range pa.legs.inOrder() {
			if l.call != nil {
				l.call.Release(call.Network(call.NetworkOutOfOrder))
			}
		}
	}
}
