package tables

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"unsafe"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// ref is a record's offset in its pool. 0 is nothing.
type ref = uint32

// maxRegionSize is as far as the verifier lets a program index a map's value.
const maxRegionSize = 1 << 29

// region is an array map with one large value, mapped into the daemon.
type region struct {
	kernelMap *ebpf.Map
	memory    []byte
}

func sizeOf[T any]() uint32 {
	var record T
	return uint32(unsafe.Sizeof(record))
}

func newRegion(name string, size uint32) (*region, error) {
	kernelMap, err := ebpf.NewMap(&ebpf.MapSpec{
		Name: name, Type: ebpf.Array, Flags: unix.BPF_F_MMAPABLE, KeySize: 4, ValueSize: size, MaxEntries: 1,
	})
	if err != nil {
		return nil, fmt.Errorf("get %d bytes of kernel memory for %s: %w", size, name, err)
	}
	return mapRegion(kernelMap)
}

func openRegion(pin string) (*region, error) {
	kernelMap, err := ebpf.LoadPinnedMap(pin, nil)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", filepath.Base(pin), err)
	}
	return mapRegion(kernelMap)
}

// mapRegion takes over kernelMap, and closes it on failure.
func mapRegion(kernelMap *ebpf.Map) (*region, error) {
	memory, err := unix.Mmap(kernelMap.FD(), 0, int(kernelMap.ValueSize()), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("map %s: %w", kernelMap, err), kernelMap.Close())
	}
	return &region{kernelMap, memory}, nil
}

// pin replaces what a daemon that died may have left under the name.
func pin(kernelMap *ebpf.Map, path string) error {
	if err := os.RemoveAll(path); err != nil {
		return err
	}
	return kernelMap.Pin(path)
}

// close may be called on nil.
func (r *region) close() error {
	if r == nil {
		return nil
	}
	return errors.Join(unix.Munmap(r.memory), r.kernelMap.Close())
}
