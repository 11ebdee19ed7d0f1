package host

import (
	"errors"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// Watcher signals that interfaces, addresses, routes or neighbours may have
// changed. It does not say how: looking again is simpler, and survives an overrun.
type Watcher struct {
	Changes chan struct{}

	sockets []*os.File
	readers sync.WaitGroup
}

// Watch starts a watcher. Call it in the namespace.
func (h *Host) Watch() (*Watcher, error) {
	w := &Watcher{Changes: make(chan struct{}, 1)}
	var featureGroups []uint32
	for _, group := range h.netdevFamily.Groups {
		if group.Name == "mgmt" {
			featureGroups = append(featureGroups, group.ID)
		}
	}
	err := errors.Join(
		w.listen(unix.NETLINK_ROUTE, unix.RTNLGRP_LINK, unix.RTNLGRP_NEIGH, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV4_ROUTE),
		w.listen(unix.NETLINK_GENERIC, featureGroups...))
	if err != nil {
		w.Close()
		return nil, fmt.Errorf("watch interfaces: %w", err)
	}
	return w, nil
}

func (w *Watcher) listen(protocol int, groups ...uint32) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return err
	}
	socket := os.NewFile(uintptr(fd), "netlink")
	w.sockets = append(w.sockets, socket)
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return err
	}
	for _, group := range groups {
		if err := unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, int(group)); err != nil {
			return err
		}
	}
	w.readers.Go(func() {
		for {
			if _, err := socket.Read(make([]byte, 1)); err != nil && !errors.Is(err, unix.ENOBUFS) {
				return
			}
			select {
			case w.Changes <- struct{}{}:
			default:
			}
		}
	})
	return nil
}

// Close stops the watcher.
func (w *Watcher) Close() {
	for _, socket := range w.sockets {
		socket.Close()
	}
	w.readers.Wait()
}
