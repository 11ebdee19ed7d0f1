package xdp_test

import (
	"compress/gzip"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// pinnedMap is a copy of an array map that knows nothing of what it holds.
type pinnedMap struct {
	Pin              string // empty if only another map leads to it
	Flags, Entries   uint32
	Value            []byte
	Inner            map[uint32]ebpf.MapID
	ValueIsForOneCPU bool
}

type pinnedState map[ebpf.MapID]pinnedMap

// cookieAt is where the root names its network namespace.
const cookieAt = 56

func cpuSlots(t testing.TB) int {
	cpus, err := ebpf.PossibleCPU()
	must(t, err)
	return 1 << bits.Len(uint(cpus-1))
}

func (s pinnedState) add(t testing.TB, m *ebpf.Map, pin string) ebpf.MapID {
	defer m.Close()
	info, err := m.Info()
	must(t, err)
	id, _ := info.ID()
	copied := pinnedMap{Pin: max(pin, s[id].Pin), Flags: m.Flags(), Entries: m.MaxEntries()}
	switch {
	case m.Type() == ebpf.ArrayOfMaps:
		copied.Inner = map[uint32]ebpf.MapID{}
		for index := range m.MaxEntries() {
			var inner *ebpf.Map
			if err := m.Lookup(index, &inner); !errors.Is(err, ebpf.ErrKeyNotExist) {
				must(t, err)
				copied.Inner[index] = s.add(t, inner, "")
			}
		}
	case strings.HasPrefix(pin, "scratches"):
		copied.Value, copied.ValueIsForOneCPU = make([]byte, int(m.ValueSize())/cpuSlots(t)), true
	default:
		must(t, m.Lookup(uint32(0), &copied.Value))
	}
	s[id] = copied
	return id
}

func (r *rig) pinDir() string { return filepath.Join(r.options.PinDir, r.options.Node) }

// savePins never replaces a file: a sample stands for a release.
func (r *rig) savePins(name string) {
	pins, err := os.ReadDir(r.pinDir())
	must(r.t, err)
	state := pinnedState{}
	for _, pin := range pins {
		if m, err := ebpf.LoadPinnedMap(filepath.Join(r.pinDir(), pin.Name()), nil); err == nil { // others are links
			state.add(r.t, m, pin.Name())
		}
	}
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	must(r.t, err)
	packed, _ := gzip.NewWriterLevel(file, gzip.BestCompression)
	must(r.t, errors.Join(gob.NewEncoder(packed).Encode(state), packed.Close(), file.Close()))
}

// restorePins makes it seem that the saved dataplane was loaded in the rig's namespace.
func (r *rig) restorePins(name string) {
	file, err := os.Open(name)
	must(r.t, err)
	defer file.Close()
	packed, err := gzip.NewReader(file)
	must(r.t, err)
	var state pinnedState
	must(r.t, errors.Join(gob.NewDecoder(packed).Decode(&state), os.MkdirAll(r.pinDir(), 0o700)))

	made := map[ebpf.MapID]*ebpf.Map{}
	create := func(id ebpf.MapID, spec *ebpf.MapSpec) *ebpf.Map {
		m, err := ebpf.NewMap(spec)
		must(r.t, err)
		r.t.Cleanup(func() { m.Close() })
		if pin := state[id].Pin; pin != "" {
			must(r.t, m.Pin(filepath.Join(r.pinDir(), pin)))
		}
		made[id] = m
		return m
	}
	for id, saved := range state {
		if saved.ValueIsForOneCPU {
			saved.Value = make([]byte, len(saved.Value)*cpuSlots(r.t))
		}
		if saved.Pin == "root" {
			binary.LittleEndian.PutUint64(saved.Value[cookieAt:], r.namespaceCookie())
		}
		if saved.Inner == nil {
			must(r.t, create(id, saved.spec()).Put(uint32(0), saved.Value))
		}
	}
	for id, saved := range state {
		var outer *ebpf.Map
		for index, inner := range saved.Inner {
			if outer == nil {
				outer = create(id, &ebpf.MapSpec{
					Type: ebpf.ArrayOfMaps, KeySize: 4, ValueSize: 4, MaxEntries: saved.Entries, InnerMap: state[inner].spec(),
				})
			}
			must(r.t, outer.Put(index, made[inner]))
		}
	}
}

func (m pinnedMap) spec() *ebpf.MapSpec {
	return &ebpf.MapSpec{Type: ebpf.Array, Flags: m.Flags, KeySize: 4, ValueSize: uint32(len(m.Value)), MaxEntries: m.Entries}
}

func (r *rig) namespaceCookie() (cookie uint64) {
	must(r.t, r.near.Do(func() error {
		socket, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(socket)
		cookie, err = unix.GetsockoptUint64(socket, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
		return err
	}))
	return cookie
}
