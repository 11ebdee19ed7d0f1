package tables

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"unsafe"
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

// Chunks have pins of their own, as to reach them through their map takes CAP_SYS_ADMIN.
func (t *Tables) pinOfChunk(p *pool, index int) string {
	return filepath.Join(t.pinDir, fmt.Sprintf("%s-chunk-%d", p.name, index))
}

func (t *Tables) openChunks(p *pool) error {
	for {
		chunk, err := openRegion(t.pinOfChunk(p, len(p.chunks)))
		if errors.Is(err, os.ErrNotExist) {
			return nil
		}
		if err != nil {
			return err
		}
		p.chunks = append(p.chunks, chunk)
	}
}

// addChunks leaves room to spare, as each addition waits for an RCU grace period.
// A chunk is pinned once the programs can reach it, and used once it is pinned.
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
	for _, chunk := range fresh {
		if err == nil {
			err = pin(chunk.kernelMap, t.pinOfChunk(p, len(p.chunks)))
		}
		if err == nil {
			p.chunks = append(p.chunks, chunk)
		} else {
			err = errors.Join(err, chunk.close())
		}
	}
	return err
}
