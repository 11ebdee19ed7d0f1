package tables

import (
	"errors"
	"fmt"
	"math/bits"
	"os"
	"path/filepath"

	"github.com/cilium/ebpf"

	"atmswitch/hal"
)

// rootPin is made last, so with it every other pin is there.
const rootPin = "root"

// The maps, other than pools, that outlive a set of programs. Ring buffers need
// no pin, as nobody reads them between daemons.
var (
	pinnedMaps = []string{"queues", "aal2_paths", "aal1_circuits", "terminations"}
	ringMaps   = []string{"loopbacks", "captures"}
)

func shapeOf[T any](id bpfPoolId, name, holds string, initial uint32) poolShape {
	return poolShape{id: id, name: name, holds: holds, stride: sizeOf[T](), initial: initial, most: maxRegionSize / sizeOf[T]()}
}

func (t *Tables) describePools() error {
	cpus, err := ebpf.PossibleCPU()
	if err != nil {
		return err
	}
	add := func(shape poolShape) *pool {
		t.pools = append(t.pools, &pool{poolShape: shape})
		return t.pools[len(t.pools)-1]
	}
	fixed := func(shape poolShape) *pool {
		shape.most = shape.initial
		return add(shape)
	}
	fixed(shapeOf[bpfScratch](bpfPoolIdPOOL_SCRATCHES, "scratches", "CPUs", 1<<bits.Len(uint(cpus-1))))
	t.arrivalsPool = fixed(shapeOf[bpfArrivals](bpfPoolIdPOOL_ARRIVAL_TABLES, "arrival_tables", "tables of ports", 8))
	t.portPool = fixed(shapeOf[bpfPort](bpfPoolIdPOOL_PORTS, "ports", "ports", uint32(bpfLimitPORT_SLOTS)))
	t.portPool.shadow = add(shapeOf[bpfPathTable](bpfPoolIdPOOL_PATH_TABLES, "path_tables", "ports", 8))
	t.pagePool = add(shapeOf[bpfIndexPage](bpfPoolIdPOOL_PAGES, "pages", "pages of VCIs", 256))
	t.profilePool = add(shapeOf[bpfProfile](bpfPoolIdPOOL_PROFILES, "profiles", "distinct contracts", 512))
	t.blockPool = add(shapeOf[bpfTree](bpfPoolIdPOOL_BLOCKS, "blocks", "multipoint trees", 64))
	t.flowPool = add(shapeOf[bpfFlow](bpfPoolIdPOOL_FLOWS, "flows", "flows", 4096))
	t.flowPool.shadow = add(shapeOf[bpfLedger](bpfPoolIdPOOL_LEDGERS, "ledgers", "flows", 4096))
	t.flowPool.most = t.flowPool.shadow.most
	t.senderPool = fixed(shapeOf[bpfAal2Sender](bpfPoolIdPOOL_SENDERS, "aal2_senders", "AAL2 paths", uint32(bpfBearerLimitPATH_SLOTS)))

	t.pathPool = chunkedPool[bpfAal2Path]("aal2_paths", "AAL2 paths")
	t.pathPool.most = uint32(bpfBearerLimitPATH_SLOTS)
	t.circuitPool = chunkedPool[bpfAal1Circuit]("aal1_circuits", "AAL1 circuits")
	t.terminationPool = chunkedPool[bpfTermination]("terminations", "terminations")
	t.allPools = append([]*pool{t.pathPool, t.circuitPool, t.terminationPool}, t.pools...)
	return nil
}

// generationOf returns the word that numbers a pool's pin. Ledgers share the
// flows', so that both move at once.
func (t *Tables) generationOf(p *pool) *uint32 {
	if p == t.flowPool.shadow {
		p = t.flowPool
	}
	return &t.root.Generations[p.id]
}

func (t *Tables) pinOf(p *pool, generation uint32) string {
	return filepath.Join(t.pinDir, fmt.Sprintf("%s-%d", p.name, generation))
}

func rootOf(r *region) *bpfRoot { return at[bpfRoot](&pool{region: r}, 0) }

func openPinnedRoot(dir string) (*region, error) {
	r, err := openRegion(filepath.Join(dir, rootPin))
	if err != nil {
		return nil, err
	}
	if schema := rootOf(r).Schema; schema != schemaVersion {
		err := fmt.Errorf("%w: it has version %d, and this program reads %d", ErrOtherFormat, schema, schemaVersion)
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

// openMaps opens what is pinned, or makes and pins it.
func (t *Tables) openMaps(location hal.Location) (err error) {
	if err := t.describePools(); err != nil {
		return err
	}
	for _, name := range ringMaps {
		if t.maps[name], err = ebpf.NewMap(t.spec.Maps[name]); err != nil {
			return err
		}
	}
	t.rootRegion, err = openPinnedRoot(t.pinDir)
	if errors.Is(err, os.ErrNotExist) {
		return t.makeMaps(location)
	}
	if err != nil {
		return err
	}
	t.Adopted, t.root = true, rootOf(t.rootRegion)
	for _, p := range t.pools {
		if p.region, err = openRegion(t.pinOf(p, *t.generationOf(p))); err != nil {
			return err
		}
	}
	for _, name := range pinnedMaps {
		if t.maps[name], err = ebpf.LoadPinnedMap(filepath.Join(t.pinDir, name), nil); err != nil {
			return fmt.Errorf("open %s: %w", name, err)
		}
	}
	return errors.Join(t.openChunks(t.pathPool), t.openChunks(t.circuitPool), t.openChunks(t.terminationPool))
}

func (t *Tables) makeMaps(location hal.Location) (err error) {
	for _, p := range t.pools {
		if p.region, err = newRegion(p.name, p.initial*p.stride); err != nil {
			return err
		}
		if err := pin(p.kernelMap, t.pinOf(p, 0)); err != nil {
			return err
		}
	}
	for _, name := range pinnedMaps {
		if t.maps[name], err = ebpf.NewMap(t.spec.Maps[name]); err != nil {
			return err
		}
		if err := pin(t.maps[name], filepath.Join(t.pinDir, name)); err != nil {
			return err
		}
	}
	if t.rootRegion, err = newRegion(rootPin, sizeOf[bpfRoot]()); err != nil {
		return err
	}
	t.root = rootOf(t.rootRegion)
	t.root.Schema = schemaVersion
	t.root.Location = location
	t.root.LoopbackThrottle.Spacing = spacingOf(maxLoopbackRate)
	writeChecksumTables(t.root)
	return pin(t.rootRegion.kernelMap, filepath.Join(t.pinDir, rootPin))
}

// makeQueues gives a queue to each port slot below end that has never been used.
func (t *Tables) makeQueues(end uint32) error {
	var slots, queues []uint32
	for slot := t.portPool.used; slot < end; slot++ {
		queue, err := ebpf.NewMap(t.spec.Maps["queues"].InnerMap)
		if err != nil {
			return fmt.Errorf("make a port's queue: %w", err)
		}
		defer queue.Close()
		slots, queues = append(slots, slot), append(queues, uint32(queue.FD()))
	}
	if len(slots) == 0 {
		return nil
	}
	_, err := t.maps["queues"].BatchUpdate(slots, queues, nil)
	return err
}
