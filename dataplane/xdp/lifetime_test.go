package xdp_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"

	"atmswitch/dataplane/xdp"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/pseudowire"
)

func (r *rig) unload() { must(r.t, r.near.Do(func() error { return xdp.Unload(r.options) })) }

func (r *rig) tickInterfaces() (found []netlink.Link) {
	all, err := r.near.Netlink.LinkList()
	must(r.t, err)
	for _, iface := range all {
		if strings.HasPrefix(iface.Attrs().Name, "atm") {
			found = append(found, iface)
		}
	}
	return found
}

func expectError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want an error with %q", err, words)
	}
}

// packedPair has a lone cell from a to b wait for the tick.
func (r *rig) packedPair() (a, b hal.Port) {
	a, b = r.NewPort("a"), r.NewPort("b")
	b.Pseudowire.OutPacking, b.Pseudowire.PackingWait = 28, 5*time.Millisecond
	r.join(a, b)
	return a, b
}

func TestPackedCellsLeaveWithNoDaemon(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a, b := r.packedPair()
	must(t, r.sw.Close())
	start := time.Now()
	r.carries(a, b, 3)
	if waited := time.Since(start); waited < b.Pseudowire.PackingWait {
		t.Errorf("the cells waited only %s for others", waited)
	}
	must(t, r.open())
	if got := r.counters(aToB.In).Forwarded.Total(); got != 3 {
		t.Errorf("the next daemon finds %d cells counted", got)
	}
}

func TestTheTickMendsItself(t *testing.T) {
	for name, damage := range map[string]func(*netlink.Handle, netlink.Link) error{
		"taken down": (*netlink.Handle).LinkSetDown, "deleted": (*netlink.Handle).LinkDel,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, xdp.Options{})
			a, b := r.packedPair()
			must(t, damage(r.near.Netlink, r.tickInterfaces()[0]))
			r.carries(a, b, 1)
		})
	}
}

func TestOpenLeavesAloneWhatIsNotItsOwn(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a, b := r.packedPair()
	expectError(t, r.open(), "another atmd is running")
	expectError(t, r.near.Do(func() error { return xdp.Unload(r.options) }), "another atmd is running")
	must(t, r.sw.Close())

	expectError(t, r.far.Do(func() error {
		_, err := xdp.Open(r.options)
		return err
	}), "loaded in another network namespace")
	r.carries(a, b, 1)

	root, err := ebpf.LoadPinnedMap(filepath.Join(r.options.PinDir, nodeName, "root"), nil)
	must(t, err)
	defer root.Close()
	value, err := root.LookupBytes(uint32(0))
	must(t, err)
	value[1] = 0x7f
	must(t, root.Put(uint32(0), value))
	expectError(t, r.open(), "in another format")
	r.carries(a, b, 1)

	r.unload()
	must(t, r.open())
	if ports, err := r.sw.Ports(); len(ports) != 0 || err != nil {
		t.Errorf("after Unload there are ports %v, %v", ports, err)
	}
}

func TestPinsOfAVanishedNamespaceAreReplaced(t *testing.T) {
	t.Parallel()
	options := xdp.Options{Node: nodeName, PinDir: sandboxtest.PinDir(t)}
	for range 2 {
		namespace, err := sandbox.NewNamespace()
		must(t, err)
		var sw *xdp.Switch
		await(t, "the last namespace to be taken apart", func() bool {
			err = namespace.Do(func() (err error) {
				sw, err = xdp.Open(options)
				return err
			})
			return err == nil || !strings.Contains(err.Error(), "another network namespace")
		})
		must(t, err)
		if ports, err := sw.Ports(); len(ports) != 0 || err != nil {
			t.Errorf("a new namespace has the ports %v, %v", ports, err)
		}
		port := hal.Port{Name: "a", Pseudowire: hal.Pseudowire{Interface: "a", InLabel: 100, OutLabel: 100}}
		must(t, errors.Join(sw.Apply(hal.Change{SetPorts: []hal.Port{port}}), sw.Close(), namespace.Close()))
	}
}

func TestUnloadLeavesNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a, b := r.NewPort("a"), r.NewPort("b")
	r.join(a, b)
	must(t, r.sw.Close())
	r.unload()
	r.unload()

	if _, err := os.Stat(filepath.Join(r.options.PinDir, nodeName)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the pins: %v", err)
	}
	if left := r.tickInterfaces(); len(left) != 0 {
		t.Errorf("interfaces are left: %v", left)
	}
	host, err := r.near.Listen("a")
	must(t, err)
	defer host.Close()
	must(t, r.lines["a"].Send(pseudowire.Towards(a.Pseudowire, cellOn(aToB.In)).Append(nil)))
	_, err = host.Receive(sandboxtest.Patience)
	must(t, err)
	r.expectSilence()
}

func TestAPortOutlivesItsInterface(t *testing.T) {
	t.Parallel()
	r := newRig(t, xdp.Options{})
	a, b := r.NewPort("a"), r.NewPort("b")
	r.apply(hal.Change{SetPorts: []hal.Port{a, b}, SetFlows: []hal.Flow{aToB}})
	gone, err := r.near.Netlink.LinkByName("b")
	must(t, err)
	must(t, r.near.Netlink.LinkDel(gone))
	await(t, "the port to go down", func() bool { return strings.Contains(r.status("b").Detail, "no such interface") })
	r.NewPort("b")
	await(t, "the port to come back", func() bool {
		status := r.status("b")
		return status.Up && status.Mode == "xdp-native"
	})
	r.carries(a, b, 2)
}

func TestPinDirMustBeABPFFileSystem(t *testing.T) {
	expectError(t, sandboxtest.Namespace(t).Do(func() error {
		_, err := xdp.Open(xdp.Options{Node: nodeName, PinDir: t.TempDir()})
		return err
	}), "mount -t bpf")
}
