// Package join makes a card's raw cells look like a pseudowire, inside the kernel.
//
//	VCC = PPPoE session -> bpf/card.c -> veth pair -> a pseudowire port
//
// Each card has a private pair, which needs no process and no pin.
package join

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net"
	"strconv"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"atmswitch/hal"
	"atmswitch/internal/linuxatm"
)

//go:generate go tool bpf2go -cc clang-19 -strip llvm-strip-19 -target bpfel -no-global-types bpf ../../../../bpf/card.c -- -mcpu=v3 -Wall -Wextra -Werror -Wno-missing-field-initializers -fno-strict-aliasing -idirafter /usr/include/x86_64-linux-gnu -idirafter /usr/include/aarch64-linux-gnu

// These agree with bpf/card.c.
const label = 16

var cardEndMAC, switchEndMAC = hal.MAC{2, 0, 0, 1}, hal.MAC{2, 0, 0, 2}

// Pair is the veth pair of one node's card.
type Pair struct {
	Node   string
	Device uint16
}

func stem(node string) string { return fmt.Sprintf("atm%06x", crc32.ChecksumIEEE([]byte(node))>>8) }

func (p Pair) switchEnd() string { return fmt.Sprintf("%ss%d", stem(p.Node), p.Device) }
func (p Pair) cardEnd() string   { return fmt.Sprintf("%sc%d", stem(p.Node), p.Device) }

// Find returns the node's pair that has this interface as the switch's end.
func Find(node, name string) (Pair, bool) {
	number, ours := strings.CutPrefix(name, stem(node)+"s")
	device, err := strconv.ParseUint(number, 10, 16)
	return Pair{node, uint16(device)}, ours && err == nil
}

// Pseudowire is the port that the switch must have on the pair.
func (p Pair) Pseudowire() hal.Pseudowire {
	return hal.Pseudowire{Interface: p.switchEnd(), InLabel: label, OutLabel: label, PeerMAC: cardEndMAC, ControlWord: true, OutPacking: 1}
}

// Ensure makes the pair if it is not there, and gives it this version's
// programs. It returns the pair's Index.
func (p Pair) Ensure() (index int, err error) {
	veth := netlink.NewVeth(netlink.NewLinkAttrs())
	veth.Name, veth.HardwareAddr = p.cardEnd(), cardEndMAC[:]
	veth.PeerName, veth.PeerHardwareAddr = p.switchEnd(), switchEndMAC[:]
	if err := netlink.LinkAdd(veth); err != nil && !errors.Is(err, unix.EEXIST) {
		return 0, fmt.Errorf("make the veth pair %s: %w", veth.Name, err)
	}
	var end netlink.Link
	for _, name := range []string{p.switchEnd(), p.cardEnd()} {
		if end, err = netlink.LinkByName(name); err != nil {
			return 0, fmt.Errorf("find %s: %w", name, err)
		}
		const noLinkLocalAddress = 1                               // IN6_ADDR_GEN_MODE_NONE
		_ = netlink.LinkSetIP6AddrGenMode(end, noLinkLocalAddress) // fails only without IPv6
		if err := netlink.LinkSetAlias(end, fmt.Sprintf("atmd: ATM device %d of %s", p.Device, p.Node)); err != nil {
			return 0, fmt.Errorf("name %s: %w", name, err)
		}
	}
	index = end.Attrs().Index
	if err := errors.Join(attach(index), netlink.LinkSetUp(end)); err != nil {
		return 0, fmt.Errorf("set up %s (are sch_ingress and cls_bpf in this kernel?): %w", p.cardEnd(), err)
	}
	return index, nil
}

func attach(index int) error {
	var programs bpfObjects
	if err := loadBpfObjects(&programs, nil); err != nil {
		return err
	}
	defer programs.Close()
	hooks := &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0)}}
	if err := netlink.QdiscAdd(hooks); err != nil && !errors.Is(err, unix.EEXIST) {
		return err
	}
	replace := func(hook uint32, program *ebpf.Program) error {
		return netlink.FilterReplace(&netlink.BpfFilter{
			FilterAttrs: netlink.FilterAttrs{LinkIndex: index, Parent: hook, Handle: 1, Priority: 1, Protocol: unix.ETH_P_ALL},
			Fd:          program.FD(), Name: "atmd", DirectAction: true,
		})
	}
	return errors.Join(replace(netlink.HANDLE_MIN_EGRESS, programs.LeaveCard), replace(netlink.HANDLE_MIN_INGRESS, programs.EnterCard))
}

// Index tells one pair from the next of its name. It is 0 if the pair is
// gone or its card's end is down, either of which has ended its sessions.
func (p Pair) Index() int {
	end, err := netlink.LinkByName(p.cardEnd())
	if err != nil || end.Attrs().Flags&net.FlagUp == 0 {
		return 0
	}
	return end.Attrs().Index
}

// SetCarrier shows the switch the state of the card's line.
func (p Pair) SetCarrier(up bool) error {
	end, err := netlink.LinkByName(p.switchEnd())
	switch {
	case err != nil:
		return fmt.Errorf("find %s: %w", p.switchEnd(), err)
	case up == (end.Attrs().Flags&net.FlagUp != 0):
		return nil
	case up:
		return netlink.LinkSetUp(end)
	}
	return netlink.LinkSetDown(end)
}

// Session opens the PPP channel that stands for a VCC on the pair.
func (p Pair) Session(vpi hal.VPI, vci hal.VCI) (linuxatm.Socket, error) {
	remote := binary.BigEndian.AppendUint16([]byte{2, 0, 0, 0}, uint16(vpi))
	return linuxatm.OpenSession(p.cardEnd(), remote, uint16(vci))
}

// Remove removes the pair, if it is there.
func (p Pair) Remove() error {
	end, err := netlink.LinkByName(p.switchEnd())
	if errors.As(err, new(netlink.LinkNotFoundError)) {
		return nil
	}
	if err != nil {
		return err
	}
	return netlink.LinkDel(end)
}

// Pairs lists a node's pairs.
func Pairs(node string) (pairs []Pair, err error) {
	interfaces, err := net.Interfaces()
	for _, i := range interfaces {
		if pair, ours := Find(node, i.Name); ours {
			pairs = append(pairs, pair)
		}
	}
	return pairs, err
}
