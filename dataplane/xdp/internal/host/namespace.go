// Package host is the XDP back end's view of Linux: interfaces, routes and
// neighbours, the BPF file system, and the devices of the tick.
package host

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Host is a network namespace. A process may run switches in several.
type Host struct {
	// Cookie tells this namespace from every other since boot.
	Cookie uint64

	namespace    netns.NsHandle
	netlink      *netlink.Handle
	netdevFamily *netlink.GenlFamily
}

// Current returns the namespace of the calling thread.
func Current() (_ *Host, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	h := &Host{}
	if h.namespace, err = netns.Get(); err != nil {
		return nil, fmt.Errorf("open the network namespace: %w", err)
	}
	defer func() {
		if err != nil {
			h.Close()
		}
	}()
	if h.netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE, unix.NETLINK_GENERIC); err != nil {
		return nil, fmt.Errorf("open netlink: %w", err)
	}
	if h.netdevFamily, err = h.netlink.GenlFamilyGet("netdev"); err != nil {
		return nil, fmt.Errorf("find netlink's netdev family: %w", err)
	}
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(socket)
	h.Cookie, err = unix.GetsockoptUint64(socket, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	return h, err
}

// Do runs work on a thread that is in the namespace.
func (h *Host) Do(work func() error) error {
	runtime.LockOSThread()
	own, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer own.Close()
	if own.Equal(h.namespace) {
		defer runtime.UnlockOSThread()
		return work()
	}
	if err := netns.Set(h.namespace); err != nil {
		runtime.UnlockOSThread()
		return fmt.Errorf("enter the network namespace: %w", err)
	}
	err = work()
	if back := netns.Set(own); back != nil {
		return errors.Join(err, back) // the thread stays locked, and ends with its goroutine
	}
	runtime.UnlockOSThread()
	return err
}

// Close lets go of the namespace.
func (h *Host) Close() error {
	if h.netlink != nil {
		h.netlink.Close()
	}
	return h.namespace.Close()
}
