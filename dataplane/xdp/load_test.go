package xdp_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/ethtool"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

func vc(port string, vci int) hal.Endpoint {
	return hal.Endpoint{Port: port, VPI: 1, VCI: hal.VCI(vci)}
}

func cellOn(e hal.Endpoint) cell.Cell { return cell.Cell{VPI: e.VPI, VCI: e.VCI} }

// jumboMTU is more than XDP takes on a veth.
const jumboMTU = 16000

// newWidePort has a queue for each of two CPUs, as a network card would, and
// returns what sends a frame to the calling CPU's.
func (r *rig) newWidePort(name string, queues, mtu int) (hal.Port, func([]byte) error) {
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.PeerName, veth.MTU, veth.NumTxQueues, veth.NumRxQueues = name, name+"-far", mtu, queues, queues
	must(r.t, r.near.Netlink.LinkAdd(veth))
	must(r.t, errors.Join(r.near.SetUp(name, true), r.near.SetUp(veth.PeerName, true), r.near.AwaitCarrier(name), r.near.AwaitCarrier(veth.PeerName)))
	far, err := r.near.Netlink.LinkByName(veth.PeerName)
	must(r.t, err)
	var fd int
	must(r.t, r.near.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		return err
	}))
	r.t.Cleanup(func() { unix.Close(fd) })
	must(r.t, errors.Join(unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_QDISC_BYPASS, 1),
		unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: far.Attrs().Index})))

	port := hal.Port{Name: name, Pseudowire: hal.Pseudowire{Interface: name, InLabel: 100, OutLabel: 200, ControlWord: true}}
	return port, func(frame []byte) error {
		for start := time.Now(); ; runtime.Gosched() {
			if _, err := unix.Write(fd, frame); !errors.Is(err, unix.ENOBUFS) || time.Since(start) > sandboxtest.Patience {
				return err
			}
		}
	}
}

// onTwoCPUs runs work on threads that are bound to different CPUs, if there are two.
func onTwoCPUs(t testing.TB, work func(sender int) error) {
	var allowed unix.CPUSet
	must(t, unix.SchedGetaffinity(0, &allowed))
	var cpus []int
	for cpu := 0; len(cpus) < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	var senders sync.WaitGroup
	var errs [2]error
	for i := range errs {
		senders.Go(func() {
			runtime.LockOSThread() // the thread ends with the goroutine
			var own unix.CPUSet
			own.Set(cpus[i%len(cpus)])
			if errs[i] = unix.SchedSetaffinity(0, &own); errs[i] == nil {
				errs[i] = work(i)
			}
		})
	}
	senders.Wait()
	must(t, errors.Join(errs[:]...))
}

// numbered sends numbered cells as fast as the far ends take them, and checks
// that each channel's arrive in order with none missing.
type numbered struct {
	port hal.Port
	put  func([]byte) error

	// room holds a token for each cell on its way: fewer than a veth has places for.
	room chan struct{}

	sent, arrived [64]atomic.Uint32 // by VCI
	fault         atomic.Pointer[error]
}

func (r *rig) newNumbered(port hal.Port, put func([]byte) error, lines ...string) *numbered {
	n := &numbered{port: port, put: put, room: make(chan struct{}, 200)}
	for _, name := range lines {
		line := r.lines[name]
		go func() {
			for { // until the line is closed
				octets, err := line.Receive(time.Hour)
				if err != nil {
					return
				}
				n.check(octets)
			}
		}()
	}
	return n
}

func (n *numbered) check(octets []byte) {
	frame, err := pseudowire.Parse(octets)
	for _, c := range frame.Cells {
		if got, want := binary.BigEndian.Uint32(c.Payload[:]), n.arrived[c.VCI].Add(1); got != want {
			err = fmt.Errorf("VCI %d: cell %d came in the place of %d", c.VCI, got, want)
		}
		<-n.room
	}
	if err != nil {
		n.fault.CompareAndSwap(nil, &err)
	}
}

func (n *numbered) send(vcis ...int) error {
	frame := pseudowire.Towards(n.port.Pseudowire)
	for _, vci := range vcis {
		select {
		case n.room <- struct{}{}:
		default:
			select {
			case n.room <- struct{}{}:
			case <-time.After(sandboxtest.Patience):
				return errors.New("cells have stopped arriving")
			}
		}
		c := cellOn(vc(n.port.Name, vci))
		binary.BigEndian.PutUint32(c.Payload[:], n.sent[vci].Add(1))
		frame.Cells = append(frame.Cells, c)
	}
	if fault := n.fault.Load(); fault != nil {
		return *fault
	}
	return n.put(frame.Append(nil))
}

// finish waits for every cell, and checks that each was counted.
func (n *numbered) finish(r *rig) {
	await(r.t, "every cell to arrive", func() bool { return len(n.room) == 0 || n.fault.Load() != nil })
	if fault := n.fault.Load(); fault != nil {
		r.t.Fatal(*fault)
	}
	total := uint64(0)
	for vci := range n.sent {
		if sent := uint64(n.sent[vci].Load()); sent > 0 {
			total += sent
			await(r.t, fmt.Sprintf("VCI %d to count %d cells", vci, sent), func() bool {
				return *r.counters(vc(n.port.Name, vci)) == hal.Counters{Forwarded: hal.ByCLP{sent}}
			})
		}
	}
	if got := r.status(n.port.Name).Counters; got != (hal.PortCounters{Received: total}) {
		r.t.Errorf("the port counted %+v of %d cells", got, total)
	}
	r.t.Logf("%d cells", total)
}

func TestTwoCPUsKeepToOneContract(t *testing.T) {
	const framesEach, cellsInFrame, cdvt = 20_000, 3, 2 * time.Millisecond
	for mode, mtu := range map[string]int{"xdp-native": 0, "tc": jumboMTU} {
		t.Run(mode, func(t *testing.T) {
			r := newRig(t, xdp.Options{})
			in, put := r.newWidePort("a", 2, mtu)
			contract := hal.Contract{Conformance: hal.VBR3, PCR: 3001, SCR: 1000, MBS: 20, CDVT: cdvt}
			flow := hal.Flow{In: vc("a", 32), Out: vc("b", 32), Contract: contract}
			r.apply(hal.Change{SetPorts: []hal.Port{in, r.NewPort("b")}, SetFlows: []hal.Flow{flow}})
			if got := r.status("a").Mode; got != mode {
				t.Fatalf("the mode is %s", got)
			}
			c := cellOn(flow.In)
			frames := [][]byte{pseudowire.Towards(in.Pseudowire, c).Append(nil), pseudowire.Towards(in.Pseudowire, c, c).Append(nil)}

			start := time.Now()
			onTwoCPUs(t, func(int) (err error) {
				for i := 0; i < 2*framesEach && err == nil; i++ {
					err = put(frames[i%2])
				}
				return err
			})
			const offered = 2 * framesEach * cellsInFrame
			await(t, "every cell to be counted", func() bool { return r.counters(flow.In).Received() == hal.ByCLP{offered} })
			span := (time.Since(start) + cdvt).Seconds()

			counted := r.counters(flow.In)
			passed, untagged := counted.Forwarded[0], counted.Forwarded[0]-counted.Tagged
			t.Logf("%d of %d passed in %.3f s, %d untagged", passed, offered, span, untagged)
			if float64(passed) > 1+span*float64(contract.PCR) || float64(untagged) > float64(contract.MBS)+span*float64(contract.SCR) {
				t.Error("that is more than the contract allows")
			}
			await(t, "the ports to agree with the flow", func() bool {
				return r.status("b").Counters == hal.PortCounters{Sent: passed} &&
					r.status("a").Counters == hal.PortCounters{Received: offered, Tagged: counted.Tagged, Discarded: offered - passed}
			})
		})
	}
}

// forked has even VCIs leave by b and odd ones by c.
func (r *rig) forked(queues int) *numbered {
	in, put := r.newWidePort("a", queues, 0)
	c := hal.Change{SetPorts: []hal.Port{in, r.NewPort("b"), r.NewPort("c")}}
	loose := hal.Contract{Conformance: hal.VBR2, PCR: hal.MaxCellRate, SCR: 1000, MBS: hal.MaxBurstSize, CDVT: hal.MaxCDVT}
	for vci := 32; vci < 36; vci++ {
		c.SetFlows = append(c.SetFlows, hal.Flow{In: vc("a", vci), Out: vc([]string{"b", "c"}[vci%2], vci), Contract: loose})
	}
	r.apply(c)
	return r.newNumbered(in, put, "b", "c")
}

// sendForked sends a frame on one pair of forked channels.
func (n *numbered) sendForked(pair int, split bool) error {
	even := 32 + 2*pair
	if split {
		return n.send(even, even+1, even)
	}
	return n.send(even, even)
}

func TestSplitAndUnsplitFramesKeepTheirOrder(t *testing.T) {
	const framesEach = 15_000
	t.Run("each CPU has its own channels", func(t *testing.T) {
		r := newRig(t, xdp.Options{})
		n := r.forked(2)
		onTwoCPUs(t, func(sender int) (err error) {
			for i := 0; i < framesEach && err == nil; i++ {
				err = n.sendForked(sender, i%2 == 0)
			}
			return err
		})
		n.finish(r)
	})
	t.Run("the CPUs share channels", func(t *testing.T) {
		r := newRig(t, xdp.Options{})
		n := r.forked(1)
		var turn sync.Mutex
		onTwoCPUs(t, func(sender int) (err error) {
			for i := 0; i < framesEach && err == nil; i++ {
				turn.Lock()
				err = n.sendForked(0, i == 0 || i%2 == sender)
				turn.Unlock()
			}
			return err
		})
		n.finish(r)
	})
}

// A port goes back to XDP a second after its last split frame. Here that second
// passes at a stroke, so that the lane changes hundreds of times under load.
func TestChangesOfLaneKeepTheOrder(t *testing.T) {
	const cycles, framesInCycle, splitFrom = 200, 500, 450
	r := newInjectedRig(t, uint64(time.Hour))
	n := r.forked(2)
	// Without TSO a veth has one queue for the frames of both lanes, as a network card does.
	must(t, r.near.Do(func() error {
		return errors.Join(ethtool.Set("b", unix.ETHTOOL_STSO, false), ethtool.Set("c", unix.ETHTOOL_STSO, false))
	}))
	passedUp, err := r.near.Listen("a")
	must(t, err)
	defer passedUp.Close()

	var frames, clock atomic.Uint64
	clock.Store(r.now)
	onTwoCPUs(t, func(sender int) (err error) {
		for i := frames.Add(1); i < cycles*framesInCycle && err == nil; i = frames.Add(1) {
			if step := i % framesInCycle; step%100 == 0 && step < 300 {
				r.sw.SetClock(clock.Add(uint64(1100 * time.Millisecond)))
			}
			err = n.sendForked(sender, i%framesInCycle >= splitFrom && i%2 == 0)
		}
		return err
	})
	n.finish(r)

	slow := 0
	for _, err := passedUp.Receive(0); err == nil; _, err = passedUp.Receive(0) {
		slow++
	}
	t.Logf("%d of %d frames went through tc", slow, frames.Load())
	if slow == 0 || slow > (cycles-5)*framesInCycle {
		t.Error("the port did not change lanes")
	}
}

func TestGrowthAndAdoptionLoseNothing(t *testing.T) {
	for lane, split := range map[string]bool{"xdp": false, "tc": true} {
		t.Run(lane, func(t *testing.T) {
			r := newRig(t, xdp.Options{})
			n := r.forked(2)
			var stop atomic.Bool
			sending := make(chan error, 1)
			go func() {
				var err error
				for err == nil && !stop.Load() {
					err = n.sendForked(0, split)
				}
				sending <- err
			}()
			defer stop.Store(true)

			// Ports outgrow the path tables, trees the blocks, and the rest flows, pages and profiles.
			c := ballast("b", 5000)
			for i := range 20 {
				name := fmt.Sprint("absent", i)
				c.SetPorts = append(c.SetPorts, hal.Port{Name: name, Pseudowire: hal.Pseudowire{Interface: name, InLabel: 100, OutLabel: 100}})
			}
			for i := range 100 {
				c.SetFlows = append(c.SetFlows, hal.Flow{In: vc("absent0", 32+i)})
			}
			r.apply(c)
			r.restart()
			r.apply(ballast("c", 20_000))

			stop.Store(true)
			must(t, <-sending)
			n.finish(r)
		})
	}
}
