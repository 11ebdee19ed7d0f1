package tables

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
)

// Programs are what must be attached for cells to flow.
type Programs struct {
	ReceiveXDP, ReceiveTC, Kick, Tick *ebpf.Program
}

const (
	programInject    = "inject"
	programCarryOver = "carry_over"
)

var switchingPrograms = []string{"receive_xdp", "receive_tc", "kick", "tick", programInject}

// loaded is a set of programs that are bound to particular regions.
type loaded map[string]*ebpf.Program

func (l loaded) attachable() Programs {
	return Programs{l["receive_xdp"], l["receive_tc"], l["kick"], l["tick"]}
}

func (l loaded) close() {
	for _, program := range l {
		program.Close()
	}
}

// load binds programs to pools, as bpf/pools.h describes.
func (t *Tables) load(names []string, pools []*pool) (loaded, error) {
	spec := t.spec.Copy()
	maps.DeleteFunc(spec.Programs, func(name string, _ *ebpf.ProgramSpec) bool { return !slices.Contains(names, name) })

	regions := map[string]*ebpf.Map{"root_pool": t.rootRegion.kernelMap}
	bounds := map[int64]int64{}
	for _, p := range pools {
		regions[p.name] = p.kernelMap
		bounds[int64(bpfPoolIdPOOL_BOUND+p.id)] = int64(p.bound())
	}
	for name, region := range regions {
		spec.Maps[name].ValueSize = region.ValueSize()
	}
	for _, program := range spec.Programs {
		for i := range program.Instructions {
			instruction := &program.Instructions[i]
			if instruction.IsLoadFromMap() && regions[instruction.Reference()] != nil {
				instruction.Src = asm.PseudoMapValue
			} else if bound, isPlaceholder := bounds[instruction.Constant]; isPlaceholder {
				instruction.Constant = bound
			}
		}
	}

	maps.Copy(regions, t.maps)
	collection, err := ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{MapReplacements: regions})
	if err != nil {
		return nil, fmt.Errorf("load the BPF programs: %w", err)
	}
	defer collection.Close()
	programs := loaded{}
	for _, name := range names {
		programs[name] = collection.DetachProgram(name)
	}
	return programs, nil
}
