package host

import (
	"errors"
	"fmt"
	"hash/crc32"
	"net"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"atmswitch/internal/ethtool"
)

// TickerPair is a node's private veth pair. Frames sent on Pacer are paced, and
// arrive on Kick; those sent on Kick arrive on Pacer at once.
type TickerPair struct{ Pacer, Kick int }

func tickerNames(node string) (pacer, kick string) {
	stem := fmt.Sprintf("atm%08x", crc32.ChecksumIEEE([]byte(node)))
	return stem + "tick", stem + "kick"
}

// EnsureTicker makes or mends the pair, so that it passes one frame of frameSize
// each period. Call it in the namespace.
func (h *Host) EnsureTicker(node string, frameSize int, period time.Duration) (TickerPair, error) {
	pacerName, kickName := tickerNames(node)
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.PeerName = pacerName, kickName
	if err := h.netlink.LinkAdd(veth); err != nil && !errors.Is(err, unix.EEXIST) {
		return TickerPair{}, fmt.Errorf("make the veth pair for the tick (is veth in this kernel?): %w", err)
	}
	pacer, err := h.netlink.LinkByName(pacerName)
	if err != nil {
		return TickerPair{}, fmt.Errorf("find %s: %w", pacerName, err)
	}
	kick, err := h.netlink.LinkByName(kickName)
	if err != nil {
		return TickerPair{}, fmt.Errorf("find %s: %w", kickName, err)
	}

	const queuedFrames, burstSlack = 3, 5
	rate := uint64(time.Duration(frameSize) * time.Second / period)
	queue := &netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: pacer.Attrs().Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0)},
		Rate:       rate,
		Limit:      uint32(queuedFrames * frameSize),
		Buffer:     netlink.Xmittime(rate, uint32(frameSize+burstSlack)),
	}
	if err := h.netlink.QdiscReplace(queue); err != nil {
		return TickerPair{}, fmt.Errorf("pace %s (is sch_tbf in this kernel?): %w", pacerName, err)
	}
	if err := ethtool.Set(kickName, unix.ETHTOOL_STXCSUM, false); err != nil {
		return TickerPair{}, err
	}
	for _, end := range []netlink.Link{pacer, kick} {
		if end.Attrs().Flags&net.FlagUp != 0 {
			continue
		}
		const noLinkLocalAddress = 1 // IN6_ADDR_GEN_MODE_NONE
		err := h.netlink.LinkSetIP6AddrGenMode(end, noLinkLocalAddress)
		if errors.Is(err, unix.EAFNOSUPPORT) {
			err = nil // no IPv6, so no chatter from it
		}
		if err := errors.Join(err, h.netlink.LinkSetAlias(end, "atmd timers of "+node), h.netlink.LinkSetUp(end)); err != nil {
			return TickerPair{}, fmt.Errorf("bring up %s: %w", end.Attrs().Name, err)
		}
	}
	return TickerPair{Pacer: pacer.Attrs().Index, Kick: kick.Attrs().Index}, nil
}

// RemoveTicker removes the pair, if it is there.
func (h *Host) RemoveTicker(node string) error {
	name, _ := tickerNames(node)
	pacer, err := h.netlink.LinkByName(name)
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return nil
	}
	if err != nil {
		return err
	}
	return h.netlink.LinkDel(pacer)
}
