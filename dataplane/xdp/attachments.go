package xdp

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"atmswitch/dataplane/xdp/internal/host"
	"atmswitch/dataplane/xdp/internal/tables"
)

// The kinds of hook. A link is pinned as link-KIND-IFINDEX.
const (
	hookXDP  = "xdp"
	hookTC   = "tc"
	hookKick = "kick"
	hookTick = "tick"

	linkPinPrefix = "link-"
)

// hook is a place for one of the programs.
type hook struct {
	kind    string
	ifindex int
}

// xdpFailure is why an interface, as it then was, did not take the XDP program.
type xdpFailure struct {
	as     host.Interface
	reason string
}

// attachments are the pinned links that keep the programs on their interfaces.
type attachments struct {
	dir         string
	xdpFailures map[int]xdpFailure

	// mu lets the tables swap programs from any goroutine.
	mu       sync.Mutex
	programs map[string]*ebpf.Program
	links    map[hook]link.Link
}

func adoptAttachments(dir string) (*attachments, error) {
	a := &attachments{dir: dir, links: map[hook]link.Link{}, xdpFailures: map[int]xdpFailure{}}
	err := eachPinnedLink(dir, func(name string, l link.Link) error {
		kind, index, _ := strings.Cut(name, "-")
		ifindex, _ := strconv.Atoi(index)
		a.links[hook{kind, ifindex}] = l
		return nil
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("adopt the pinned links: %w", err), a.close())
	}
	return a, nil
}

// use swaps programs into the links, which loses no frame.
func (a *attachments) use(programs tables.Programs) (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.programs = map[string]*ebpf.Program{
		hookXDP: programs.ReceiveXDP, hookTC: programs.ReceiveTC, hookKick: programs.Kick, hookTick: programs.Tick,
	}
	for h, l := range a.links {
		if program := a.programs[h.kind]; program != nil {
			if failure := l.Update(program); failure != nil && isAttached(l) {
				err = errors.Join(err, fmt.Errorf("swap the %s program of interface %d: %w", h.kind, h.ifindex, failure))
			}
		}
	}
	return err
}

// eachPinnedLink hands visit each link to keep or close.
func eachPinnedLink(dir string, visit func(name string, l link.Link) error) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, isLink := strings.CutPrefix(entry.Name(), linkPinPrefix)
		if !isLink {
			continue
		}
		l, err := link.LoadPinnedLink(filepath.Join(dir, entry.Name()), nil)
		if err != nil {
			return err
		}
		if err := visit(name, l); err != nil {
			return fmt.Errorf("%s: %w", entry.Name(), err)
		}
	}
	return nil
}

// isAttached is false once the link's interface has gone.
func isAttached(l link.Link) bool {
	info, err := l.Info()
	if err != nil {
		return false
	}
	if xdp := info.XDP(); xdp != nil {
		return xdp.Ifindex != 0
	}
	return info.TCX() != nil && info.TCX().Ifindex != 0
}

// linksDie reports whether every pinned link has lost its interface. It allows
// for the kernel taking a namespace apart in the background.
func linksDie(dir string) bool {
	const patience, pause = 2 * time.Second, 20 * time.Millisecond
	for start := time.Now(); time.Since(start) < patience; time.Sleep(pause) {
		alive := false
		err := eachPinnedLink(dir, func(_ string, l link.Link) error {
			alive = alive || isAttached(l)
			return l.Close()
		})
		if err == nil && !alive {
			return true
		}
	}
	return false
}

// removePins detaches at once, where unpinning alone would in its own time.
func removePins(dir string) error {
	err := eachPinnedLink(dir, func(_ string, l link.Link) error { return remove(l) })
	entries, listErr := os.ReadDir(dir)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, entry.Name())))
	}
	return errors.Join(err, listErr)
}

func remove(l link.Link) error { return errors.Join(l.Detach(), l.Unpin(), l.Close()) }

func (a *attachments) attach(h hook) (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if old := a.links[h]; old != nil {
		if isAttached(old) {
			return nil
		}
		delete(a.links, h)
		if err := remove(old); err != nil {
			return err
		}
	}
	var l link.Link
	if h.kind == hookXDP {
		// Generic XDP would be no faster than tc, so the mode is never left to the kernel.
		l, err = link.AttachXDP(link.XDPOptions{Program: a.programs[h.kind], Interface: h.ifindex, Flags: link.XDPDriverMode})
	} else {
		l, err = link.AttachTCX(link.TCXOptions{
			Program: a.programs[h.kind], Interface: h.ifindex, Attach: ebpf.AttachTCXIngress, Anchor: link.Head(),
		})
	}
	if err != nil {
		return err
	}
	if err := l.Pin(filepath.Join(a.dir, fmt.Sprintf("%s%s-%d", linkPinPrefix, h.kind, h.ifindex))); err != nil {
		return errors.Join(err, l.Close())
	}
	a.links[h] = l
	return nil
}

// ensure attaches tc to an interface and, if wanted and possible, XDP.
func (a *attachments) ensure(i host.Interface, wantXDP bool) error {
	if err := a.attach(hook{hookTC, i.Index}); errors.Is(err, unix.ENODEV) {
		return host.ErrNoInterface
	} else if err != nil {
		return fmt.Errorf("attach tc to %s: %w", i.Name, err)
	}
	if failure, failed := a.xdpFailures[i.Index]; !wantXDP || failed && failure.as == i {
		return nil
	}
	delete(a.xdpFailures, i.Index)
	if err := a.attach(hook{hookXDP, i.Index}); err != nil {
		a.xdpFailures[i.Index] = xdpFailure{as: i, reason: "slower without native XDP: " + explainXDPFailure(i, err)}
	}
	return nil
}

func explainXDPFailure(i host.Interface, err error) string {
	switch {
	case i.HasXDP:
		return fmt.Sprintf("%s has another XDP program", i.Name)
	case errors.Is(err, unix.EOPNOTSUPP):
		return fmt.Sprintf("the driver of %s has none", i.Name)
	}
	return fmt.Sprintf("%s refused it, perhaps for its MTU of %d or its peer's (%v)", i.Name, i.MTU, err)
}

// xdpRefusal is empty for an interface that has the XDP program.
func (a *attachments) xdpRefusal(ifindex int) string { return a.xdpFailures[ifindex].reason }

func (a *attachments) ensureTicker(pair host.TickerPair) error {
	if err := errors.Join(a.attach(hook{hookKick, pair.Pacer}), a.attach(hook{hookTick, pair.Kick})); err != nil {
		return fmt.Errorf("attach the tick: %w", err)
	}
	return nil
}

func (a *attachments) keepOnly(needed map[hook]bool) (err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for h, l := range a.links {
		if !needed[h] {
			delete(a.links, h)
			err = errors.Join(err, remove(l))
		}
	}
	for ifindex := range a.xdpFailures {
		if !needed[hook{hookXDP, ifindex}] {
			delete(a.xdpFailures, ifindex)
		}
	}
	return err
}

// close leaves the links pinned.
func (a *attachments) close() (err error) {
	for _, l := range a.links {
		err = errors.Join(err, l.Close())
	}
	return err
}
