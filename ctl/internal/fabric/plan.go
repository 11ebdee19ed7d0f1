package fabric

import (
	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// Plan is a configuration that has been admitted: its identifiers do not
// collide, and its bandwidth fits. It needs no back end, and never changes.
type Plan struct {
	Config *config.Config

	ports  map[string]*portPlan
	claims map[hal.Endpoint][]claim // by virtual path, in order of VCI
	flows  int

	aal2Paths map[hal.Endpoint]*AAL2Path
	voice     voicePlan
}

type portPlan struct {
	*config.Port
	reserved Bandwidth // by permanent connections
	calls    *callLoad
}

// NewPlan admits a configuration. The plan is of no use if that adds to problems.
func NewPlan(cfg *config.Config, problems *config.Problems) *Plan {
	p := &Plan{Config: cfg, ports: map[string]*portPlan{}, claims: map[hal.Endpoint][]claim{}}
	for i := range cfg.Ports {
		p.ports[cfg.Ports[i].Name] = &portPlan{Port: &cfg.Ports[i], calls: new(callLoad)}
	}
	p.claimIdentifiers(problems)
	p.reserveBandwidth(problems)
	p.admitChannels(problems)
	p.checkPools(problems)
	p.admitVoice(problems)
	p.checkHeadroom()
	return p
}

// flow returns one of the flows that a claim stands for.
func (p *Plan) flow(c claim, offset int) hal.Flow {
	in := c.end()
	flow := hal.Flow{
		In:           in.Member(offset),
		Contract:     in.Contract.Contract,
		UPC:          c.connection.UPC,
		HeldCells:    p.ports[in.Port].InPacking - 1,
		FrameDiscard: c.connection.FrameDiscard,
		Shutdown:     c.connection.Shutdown,
		OAM:          in.OAM,
		AAL1:         c.connection.AAL1,
	}
	if c.isAAL2Path {
		flow.AAL2 = p.aal2Paths[flow.In].AAL2
	}
	if !c.connection.IsMultipoint() {
		flow.Out = c.farEnd().Member(offset)
	}
	return flow
}

// eachFlow visits every flow, as hal.Inspector's Flows does.
func (p *Plan) eachFlow(visit func(hal.Flow)) error {
	for c := range p.allClaims() {
		for offset := range c.end().Len() {
			visit(p.flow(c, offset))
		}
	}
	return nil
}
