// Package sandbox makes the private networks that tests, benchmarks and the
// demo run in. Nothing in it has a name outside the process, so the kernel
// clears it all away however the process ends.
package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"atmswitch/internal/ethtool"
)

// Namespace is a network namespace with its loopback interface up.
type Namespace struct {
	// Netlink works in the namespace from any goroutine.
	Netlink *netlink.Handle

	handle netns.NsHandle
}

// onOtherThread runs work on a thread that may change its namespace.
func onOtherThread(work func() error) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		own, err := netns.Get()
		if err != nil {
			done <- err
			return
		}
		defer own.Close()
		err = work()
		if netns.Set(own) == nil {
			runtime.UnlockOSThread()
		}
		done <- err
	}()
	return <-done
}

// NewNamespace makes a namespace. The error wraps os.ErrPermission if the
// process may not.
func NewNamespace() (*Namespace, error) {
	n := &Namespace{}
	err := onOtherThread(func() (err error) {
		if n.handle, err = netns.New(); err != nil {
			return fmt.Errorf("make a network namespace, which needs root: %w", err)
		}
		// Keeps the links quiet. It fails only where there is no IPv6 to be noisy.
		_ = os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0)
		n.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
		return err
	})
	if err != nil {
		return nil, err
	}
	return n, n.SetUp("lo", true)
}

// Current is the process's own namespace, which is no sandbox. It is for the
// guest, where ATM sockets exist in no other.
func Current() (*Namespace, error) {
	handle, err := netns.GetFromPid(os.Getpid())
	if err != nil {
		return nil, err
	}
	n := &Namespace{handle: handle}
	n.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE)
	return n, err
}

// Do runs work in the namespace, on another goroutine. Sockets that it opens
// stay there.
func (n *Namespace) Do(work func() error) error {
	return onOtherThread(func() error {
		if err := netns.Set(n.handle); err != nil {
			return err
		}
		return work()
	})
}

// Start starts a command in the namespace.
func (n *Namespace) Start(command *exec.Cmd) error { return n.Do(command.Start) }

// Close lets go of the namespace, which ends when its last process and socket do.
func (n *Namespace) Close() error {
	n.Netlink.Close()
	return n.handle.Close()
}

// Veth joins two namespaces, or one to itself, and brings both ends up. An MTU
// of 0 is the usual one.
func (n *Namespace) Veth(name string, other *Namespace, otherName string, mtu int) error {
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.MTU = name, mtu
	veth.PeerName, veth.PeerNamespace = otherName, netlink.NsFd(other.handle)
	if err := n.Netlink.LinkAdd(veth); err != nil {
		return fmt.Errorf("make veth %s: %w", name, err)
	}
	if err := errors.Join(n.SetUp(name, true), other.SetUp(otherName, true)); err != nil {
		return err
	}
	return errors.Join(n.AwaitCarrier(name), other.AwaitCarrier(otherName))
}

// AwaitCarrier returns once the kernel sends what an interface is given.
func (n *Namespace) AwaitCarrier(name string) error {
	for start := time.Now(); time.Since(start) < 10*time.Second; time.Sleep(time.Millisecond) {
		link, err := n.Netlink.LinkByName(name)
		if err != nil || link.Attrs().OperState == netlink.OperUp {
			return err
		}
	}
	return fmt.Errorf("%s has no carrier", name)
}

// SetUp takes an interface up or down.
func (n *Namespace) SetUp(name string, up bool) error {
	link, err := n.Netlink.LinkByName(name)
	if err != nil {
		return fmt.Errorf("find %s: %w", name, err)
	}
	if up {
		return n.Netlink.LinkSetUp(link)
	}
	return n.Netlink.LinkSetDown(link)
}

// AddAddress gives an interface an address, such as 192.0.2.1/24.
func (n *Namespace) AddAddress(name, prefix string) error {
	link, err := n.Netlink.LinkByName(name)
	if err != nil {
		return fmt.Errorf("find %s: %w", name, err)
	}
	address, err := netlink.ParseAddr(prefix)
	if err != nil {
		return err
	}
	return n.Netlink.AddrAdd(link, address)
}

// AcceptRedirects turns on GRO, without which a veth takes nothing that XDP
// redirects to its peer.
func (n *Namespace) AcceptRedirects(name string) error {
	return n.Do(func() error { return ethtool.Set(name, unix.ETHTOOL_SGRO, true) })
}

// Mount is a file system that is mounted nowhere.
type Mount struct {
	// Path reaches it from this process and its children.
	Path string

	mount int
}

// NewPinDir makes a BPF file system.
func NewPinDir() (*Mount, error) { return newMount("bpf", nil) }

// NewDisk makes a file system in memory, with room for so many octets.
func NewDisk(size int) (*Mount, error) {
	return newMount("tmpfs", map[string]string{"size": strconv.Itoa(size)})
}

func newMount(kind string, options map[string]string) (*Mount, error) {
	context, err := unix.Fsopen(kind, unix.FSOPEN_CLOEXEC)
	if err != nil {
		return nil, fmt.Errorf("make a %s file system, which needs root: %w", kind, err)
	}
	defer unix.Close(context)
	for key, value := range options {
		err = errors.Join(err, unix.FsconfigSetString(context, key, value))
	}
	if err := errors.Join(err, unix.FsconfigCreate(context)); err != nil {
		return nil, fmt.Errorf("make a %s file system: %w", kind, err)
	}
	mount, err := unix.Fsmount(context, unix.FSMOUNT_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("mount a %s file system: %w", kind, err)
	}
	return &Mount{Path: fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), mount), mount: mount}, nil
}

// Close drops the file system, with whatever is in it.
func (m *Mount) Close() error { return unix.Close(m.mount) }
