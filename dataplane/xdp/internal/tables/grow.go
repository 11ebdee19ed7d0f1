package tables

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/cilium/ebpf"

	"atmswitch/hal"
)

// demand is how many records a change will take from each pool.
type demand []struct {
	pool  *pool
	count int
}

// reserve makes room for a demand: by waiting for retired records where a pool
// is mostly those, and otherwise by growing it.
func (t *Tables) reserve(needs demand) error {
	var larger []*pool
	for _, need := range needs {
		p := need.pool
		if need.count == 0 {
			continue
		}
		needed := p.slotsFor(need.count)
		if needed > p.most || needed > p.slots() && uint32(len(p.retired)) > p.slots()/2 {
			if err := t.recycleNow(); err != nil {
				return err
			}
			needed = p.slotsFor(need.count)
		}
		if needed > p.most {
			return fmt.Errorf("%w: no room for %d more %s", hal.ErrFull, need.count, p.holds)
		}
		if p.region == nil {
			if err := t.addChunks(p, needed); err != nil {
				return err
			}
			continue
		}
		for ; p != nil; p = p.shadow {
			if needed > p.slots() {
				larger = append(larger, &pool{poolShape: p.poolShape, used: p.grownTo(needed)})
			}
		}
	}
	if len(larger) == 0 {
		return nil
	}
	return t.grow(larger)
}

// grow moves pools to larger regions while cells flow. Each of larger gives the
// shape of a pool and, in used, its new number of slots.
//
// Until the swap, the running programs count and police in the old flows. The
// copies start with no counts and with buckets a moment old, and carryOver adds
// what they missed. So no cell or count is lost; at worst a source that breaks
// its contract gains one burst.
func (t *Tables) grow(larger []*pool) (err error) {
	defer func() {
		for _, p := range larger {
			err = errors.Join(err, p.close())
		}
	}()
	after := slices.Clone(t.pools)
	var outgrown []*pool
	for _, p := range larger {
		if p.region, err = newRegion(p.name, p.used*p.stride); err != nil {
			return err
		}
		i := slices.IndexFunc(t.pools, func(old *pool) bool { return old.id == p.id })
		outgrown, after[i] = append(outgrown, t.pools[i]), p
	}
	programs, err := t.load(switchingPrograms, after)
	if err != nil {
		return err
	}
	generations := map[*uint32]uint32{}
	for i, p := range larger {
		t.copyPool(p, outgrown[i])
		word := t.generationOf(outgrown[i])
		generations[word] = *word + 1
		if err := pin(p.kernelMap, t.pinOf(p, *word+1)); err != nil {
			programs.close()
			return err
		}
	}

	for word, next := range generations {
		store(word, next)
	}
	for i, p := range larger {
		outgrown[i].region, p.region = p.region, outgrown[i].region
	}
	defer t.programs.close()
	t.programs = programs
	return t.switchOver()
}

func (t *Tables) copyPool(to, from *pool) {
	copy(to.memory, from.memory)
	for slot := range from.slots() {
		switch from {
		case t.flowPool:
			flow := at[bpfFlow](to, to.refOf(slot))
			flow.Forwarded, flow.Tagged = [2]uint64{}, 0
			if flow.Unusual&uint8(bpfUnusualUNUSUAL_AAL1) != 0 {
				flow.SecondPart = 0 // a sequence count that is a moment old would seem a loss
			}
		case t.flowPool.shadow:
			ledger := at[bpfLedger](to, to.refOf(slot))
			clear(ledger.Discarded[:])
			ledger.NoncompliantPcr, ledger.NoncompliantScr, ledger.NoncompliantPcr0 = 0, 0, 0
			ledger.OamReceived, ledger.OamSent = 0, 0
		}
	}
}

// switchOver attaches the programs, and finishes any growth, whichever daemon began it.
func (t *Tables) switchOver() error {
	if err := t.attach(t.programs.attachable()); err != nil {
		return err
	}
	if err := t.carryOver(); err != nil {
		return fmt.Errorf("carry counters over to the larger tables: %w", err)
	}
	for _, p := range t.pools {
		if err := os.RemoveAll(t.pinOf(p, *t.generationOf(p)-1)); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tables) carryOver() error {
	pools := slices.Clone(t.pools)
	for _, shape := range []struct {
		of   *pool
		id   bpfPoolId
		name string
	}{
		{t.flowPool.shadow, bpfPoolIdPOOL_OLD_LEDGERS, "old_ledgers"},
		{t.flowPool, bpfPoolIdPOOL_OLD_FLOWS, "old_flows"},
	} {
		old, err := openRegion(t.pinOf(shape.of, *t.generationOf(t.flowPool)-1))
		if errors.Is(err, os.ErrNotExist) {
			return nil
		}
		if err != nil {
			return err
		}
		defer old.close()
		pools = append(pools, &pool{region: old, poolShape: poolShape{id: shape.id, name: shape.name, stride: shape.of.stride}})
	}
	programs, err := t.load([]string{programCarryOver}, pools)
	if err != nil {
		return err
	}
	defer programs.close()
	if err := t.grace.wait(); err != nil {
		return err
	}

	const batch = uint32(bpfLimitCARRY_BATCH)
	end := min(t.flowPool.used, pools[len(pools)-1].slots())
	for first := uint32(0); first < end; first += batch {
		request := binary.NativeEndian.AppendUint32(make([]byte, ethernetHeaderSize), first)
		request = binary.NativeEndian.AppendUint32(request, min(batch, end-first))
		if _, err := programs[programCarryOver].Run(&ebpf.RunOptions{Data: request}); err != nil {
			return err
		}
	}
	return nil
}
