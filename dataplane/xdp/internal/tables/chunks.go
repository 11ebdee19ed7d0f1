package tables

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/cilium/ebpf"
)

const chunkSize = uint32(bpfBearerLimitCHUNK_SIZE)

// chunkedPool describes a pool that grows by adding maps to a map of maps.
func chunkedPool[T any](name, holds string) *pool {
	stride := sizeOf[T]()
	return &pool{poolShape: poolShape{name: name, holds: holds, stride: stride, most: uint32(bpfBearerLimitCHUNKS) * chunkSize / stride}}
}

// inChunk returns a record of a chunked pool.
func inChunk[T any](p *pool, r ref) *T {
	return (*T)(unsafe.Pointer(&p.chunks[r/chunkSize].memory[r%chunkSize]))
}

func (t *Tables) openChunks(p *pool) error {
	for index := range uint32(bpfBearerLimitCHUNKS) {
		var inner *ebpf.Map
		if err := t.maps[p.name].Lookup(index, &inner); errors.Is(err, ebpf.ErrKeyNotExist) {
			break
		} else if err != nil {
			return fmt.Errorf("open %s: %w", p.name, err)
		}
		chunk, err := mapRegion(inner)
		if err != nil {
			return err
		}
		p.chunks = append(p.chunks, chunk)
	}
	return nil
}

// addChunks leaves room to spare, as each addition waits for
// an RCU grace period.
func (t *Tables) addChunks(p *pool, slots uint32) (err error) {
	if slots <= p.slots() {
		return nil
	}
	var fresh []*region
	var indices, descriptors []uint32
	for index := uint32(len(p.chunks)); index*chunkSize < min(slots+p.slots()/2, p.most)*p.stride && err == nil; index++ {
		var chunk *region
		if chunk, err = newRegion(p.name, chunkSize); err == nil {
			fresh = append(fresh, chunk)
			indices, descriptors = append(indices, index), append(descriptors, uint32(chunk.kernelMap.FD()))
		}
	}
	if err == nil {
		_, err = t.maps[p.name].BatchUpdate(indices, descriptors, nil)
	}
	if err != nil {
		for _, chunk := range fresh {
			err = errors.Join(err, chunk.close())
		}
		return err
	}
	p.chunks = append(p.chunks, fresh...)
	return nil
}
