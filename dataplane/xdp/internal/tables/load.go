package tables

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"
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

// batchSizes are what is left to try for the loop of bpf/aal2_frame.h, largest first.
// Its cost to the verifier differs several times over from one kernel to the next.
type batchSizes []uint32

func allBatchSizes() batchSizes { return batchSizes{32, 8, 2} }

// loadLargest remembers what worked, so that later loads do not wait to be refused again.
func (sizes *batchSizes) loadLargest(load func(cells uint32, explain bool) (*ebpf.Collection, error)) (*ebpf.Collection, error) {
	for left := *sizes; ; left = left[1:] {
		collection, err := load(left[0], len(left) == 1)
		switch {
		case err == nil:
			*sizes = left
			return collection, nil
		case len(left) == 1:
			return nil, err
		case !errors.Is(err, unix.E2BIG):
			return load(left[0], true)
		}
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
	collection, err := t.pathBatches.loadLargest(func(cells uint32, explain bool) (*ebpf.Collection, error) {
		if err := spec.Variables["path_cells_per_lock"].Set(cells); err != nil {
			return nil, err
		}
		options := ebpf.ProgramOptions{LogDisabled: !explain} // the log of a refusal takes many seconds
		return ebpf.NewCollectionWithOptions(spec, ebpf.CollectionOptions{MapReplacements: regions, Programs: options})
	})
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
