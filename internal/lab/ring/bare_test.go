package ring

import (
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

// bareRing is the limit: a program that only counts and redirects.
type bareRing struct {
	t      testing.TB
	sender *sandbox.Socket
	frame  []byte
	state  *bareState
}

// bareState is shared with the program, which drops frames beyond the limit.
type bareState struct{ frames, limit atomic.Uint64 }

func newBareRing(t testing.TB, cellsInFrame int) *bareRing {
	namespace := sandboxtest.Namespace(t)
	must(t, namespace.Veth("in", namespace, "out", 0))
	in, err := namespace.Netlink.LinkByName("in")
	must(t, err)
	out, err := namespace.Netlink.LinkByName("out")
	must(t, err)

	const stateSize = int(unsafe.Sizeof(bareState{}))
	state, err := ebpf.NewMap(&ebpf.MapSpec{
		Type: ebpf.Array, Flags: unix.BPF_F_MMAPABLE, KeySize: 4, ValueSize: uint32(stateSize), MaxEntries: 1,
	})
	must(t, err)
	defer state.Close()
	memory, err := unix.Mmap(state.FD(), 0, stateSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	must(t, err)
	t.Cleanup(func() { must(t, unix.Munmap(memory)) })

	const xdpDrop = 1
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.XDP, AttachType: ebpf.AttachXDP, Instructions: asm.Instructions{
		asm.LoadMapValue(asm.R1, state.FD(), 0),
		asm.LoadMem(asm.R2, asm.R1, 0, asm.DWord),
		asm.LoadMem(asm.R3, asm.R1, 8, asm.DWord),
		asm.Add.Imm(asm.R2, 1),
		asm.StoreMem(asm.R1, 0, asm.R2, asm.DWord),
		asm.JGT.Reg(asm.R2, asm.R3, "drop"),
		asm.Mov.Imm(asm.R1, int32(out.Attrs().Index)),
		asm.Mov.Imm(asm.R2, 0),
		asm.FnRedirect.Call(),
		asm.Return(),
		asm.Mov.Imm(asm.R0, xdpDrop).WithSymbol("drop"),
		asm.Return(),
	}})
	must(t, err)
	defer program.Close()
	var attached link.Link
	must(t, namespace.Do(func() (err error) {
		attached, err = link.AttachXDP(link.XDPOptions{Program: program, Interface: in.Attrs().Index, Flags: link.XDPDriverMode})
		return err
	}))
	t.Cleanup(func() { attached.Close() })

	return &bareRing{
		t: t, sender: socketOn(t, namespace.Sender, "out"), state: (*bareState)(unsafe.Pointer(&memory[0])),
		frame: pseudowire.Frame{Label: 100, ControlWord: true, Cells: make([]cell.Cell, cellsInFrame)}.Append(nil),
	}
}

func socketOn(t testing.TB, open func(string) (*sandbox.Socket, error), name string) *sandbox.Socket {
	socket, err := open(name)
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	return socket
}

func (r *bareRing) start() {
	r.state.limit.Store(r.count() + budget)
	onCPU(r.t, 0, func() {
		for range framesInRing {
			must(r.t, r.sender.Send(r.frame))
		}
	})
}

func (r *bareRing) count() uint64 { return r.state.frames.Load() }

func (r *bareRing) stop() {
	r.state.limit.Store(0)
	awaitRest(r.t, r)
}

func awaitRest(t testing.TB, r racer) {
	await(t, "the ring to come to rest", func() bool {
		before := r.count()
		time.Sleep(10 * time.Millisecond)
		return r.count() == before
	})
}
