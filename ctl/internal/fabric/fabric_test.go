package fabric

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric/inherited"
	"atmswitch/hal"
	"atmswitch/internal/model"
)

// randomConfig draws from few identifiers, so that connections often collide.
func randomConfig(random *rand.Rand) *config.Config {
	cfg := &config.Config{}
	for i := range 1 + random.IntN(3) {
		wire := hal.Pseudowire{Interface: "eth1", InLabel: hal.Label(16 + i), OutLabel: hal.Label(16 + random.IntN(2))}
		cfg.Ports = append(cfg.Ports, config.Port{Port: hal.Port{Name: fmt.Sprint("p", i), Pseudowire: wire}, InPacking: uint8(1 + random.IntN(2))})
	}
	for i := range random.IntN(4) {
		c, size := config.Connection{Name: fmt.Sprint("c", i)}, hal.VCI(random.IntN(5))
		for d := range c.Ends {
			end := &c.Ends[d]
			end.Port, end.VPI = cfg.Ports[random.IntN(len(cfg.Ports))].Name, hal.VPI(random.IntN(2))
			if size > 0 {
				end.LastVCI = 65535 - hal.VCI(random.IntN(8))
				end.VCI = end.LastVCI - size + 1
			}
			end.Contract = &config.Contract{Contract: hal.Contract{Conformance: hal.UBR1, PCR: hal.CellRate(1 + random.IntN(2))}}
		}
		cfg.Connections = append(cfg.Connections, c)
	}
	return cfg
}

// expand lists a configuration's flows the slow way.
func expand(cfg *config.Config) (flows map[hal.Endpoint]hal.Flow, collides bool) {
	flows = map[hal.Endpoint]hal.Flow{}
	packing := map[string]uint8{}
	for _, port := range cfg.Ports {
		packing[port.Name] = port.InPacking
	}
	for _, c := range cfg.Connections {
		for d, end := range c.Ends {
			for i := range c.Len() {
				in := end.Member(i)
				for other := range flows {
					collides = collides || other == in || other == in.Path() || other.Path() == in
				}
				flows[in] = hal.Flow{In: in, Out: c.Ends[1-d].Member(i), Contract: end.Contract.Contract, HeldCells: packing[in.Port] - 1}
			}
		}
	}
	return flows, collides
}

func listFlows(t *testing.T, backend hal.Switch) map[hal.Endpoint]hal.Flow {
	flows := map[hal.Endpoint]hal.Flow{}
	if err := backend.Flows(func(flow hal.Flow) { flows[flow.In] = flow }); err != nil {
		t.Fatal(err)
	}
	return flows
}

func TestAnyPlanFollowsAnyOtherWithTheLeastWork(t *testing.T) {
	seed := rand.Uint64()
	t.Log("seed", seed)
	random, backend := rand.New(rand.NewPCG(seed, 0)), model.New()
	var f *Fabric
	for range 5000 {
		cfg := randomConfig(random)
		want, collides := expand(cfg)
		var problems config.Problems
		plan := NewPlan(cfg, &problems)
		if collides != (problems.Count() > 0) {
			t.Fatalf("collision is %v, but the problems are %q in %+v", collides, problems.Error(), cfg)
		}
		if collides {
			continue
		}
		var least, work Work
		for in, flow := range listFlows(t, backend) {
			if next, stays := want[in]; !stays {
				least.FlowsRemoved++
			} else if next == flow {
				least.FlowsKept++
			}
		}
		least.FlowsSet = len(want) - least.FlowsKept
		var err error
		if restart := f == nil || random.IntN(4) == 0; restart {
			f = New(backend, plan)
			work, err = f.Adopt(new(inherited.Dataplane))
		} else {
			work, err = f.Apply(plan)
		}
		if got := listFlows(t, backend); err != nil || work != least || !maps.Equal(got, want) {
			t.Fatalf("got %v, %+v, %v; want %+v, %v", err, work, got, least, want)
		}
	}
}

func TestApplyLeavesFlowsThatNoPlanMade(t *testing.T) {
	wire := hal.Pseudowire{Interface: "eth1", InLabel: 16, OutLabel: 16}
	cfg := &config.Config{Ports: []config.Port{{Port: hal.Port{Name: "p", Pseudowire: wire}, InPacking: 1}}}
	backend, plan := model.New(), NewPlan(cfg, new(config.Problems))
	f := New(backend, plan)
	_, err := f.Adopt(new(inherited.Dataplane))
	if err != nil {
		t.Fatal(err)
	}
	other := hal.Flow{In: hal.Endpoint{Port: "p", VCI: 32}, Out: hal.Endpoint{Port: "p", VCI: 33}}
	if err := backend.Apply(hal.Change{SetFlows: []hal.Flow{other}}); err != nil {
		t.Fatal(err)
	}
	if _, err := f.Apply(plan); err != nil || listFlows(t, backend)[other.In] != other {
		t.Errorf("the flow is gone; error %v", err)
	}
}
