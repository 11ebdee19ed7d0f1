package testbed

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/wire/aal"
)

// A phone sends 5 ms of G.711 A-law in each packet.
const (
	phoneOctets = 40
	phonePeriod = 5 * time.Millisecond
)

// Phone is the far end of an RTP termination.
type Phone struct {
	conn *net.UDPConn
	to   netip.AddrPort
	sent uint32 // packets
}

// NewPhone listens at an address in a namespace, and sends to another.
func (b *Bed) NewPhone(in *sandbox.Namespace, at, to netip.AddrPort) (*Phone, error) {
	p := &Phone{to: to}
	err := in.Do(func() (err error) {
		p.conn, err = net.ListenUDP("udp4", net.UDPAddrFromAddrPort(at))
		return err
	})
	if err != nil {
		return nil, err
	}
	b.onClose(p.conn.Close)
	return p, nil
}

// Say sends audio, no faster than it would be spoken. A little more follows,
// to push out what waits on the way for a cell or a packet to fill.
func (p *Phone) Say(ctx context.Context, audio []byte) error {
	for payload := range slices.Chunk(slices.Concat(audio, make([]byte, 3*phoneOctets)), phoneOctets) {
		packet := aal.RTP{PayloadType: aal.PCMA, Sequence: uint16(p.sent), Timestamp: p.sent * phoneOctets, SSRC: 1, Payload: payload}
		if _, err := p.conn.WriteToUDPAddrPort(packet.Append(nil), p.to); err != nil {
			return err
		}
		p.sent++
		if err := Sleep(ctx, phonePeriod); err != nil {
			return err
		}
	}
	return nil
}

// pause is what stands on AAL1 for 80 ms in which an AAL2 channel had no packet.
// A busy machine may stop a speaker for so long.
var pause = bytes.Repeat([]byte{aal.IdlePCMA}, aal.VoiceCycle*phoneOctets)

// Hear returns once audio has arrived octet for octet, with nothing in it but the speaker's pauses.
func (p *Phone) Hear(audio []byte) error {
	if err := p.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
		return err
	}
	var heard []byte
	for datagram := make([]byte, 2048); !bytes.Contains(bytes.ReplaceAll(heard, pause, nil), audio); {
		n, err := p.conn.Read(datagram)
		if err != nil {
			return fmt.Errorf("%x was said, and %x heard: %w", audio, heard, err)
		}
		packet, err := aal.ParseRTP(datagram[:n])
		if err != nil {
			return err
		}
		heard = append(heard, packet.Payload...)
	}
	return nil
}

// AwaitCircuits waits until all of the nodes' CICs, AAL2 paths and virtual paths take calls.
func AwaitCircuits(ctx context.Context, nodes ...*Node) error {
	err := Await(ctx, "the CICs and AAL2 paths", func() (bool, error) {
		for _, node := range nodes {
			peers, err := node.Circuits(ctx)
			if err != nil || slices.ContainsFunc(peers, func(c api.Circuits) bool { return c.State != "available" }) {
				return false, err
			}
			paths, err := node.AAL2Paths(ctx)
			if err != nil || slices.ContainsFunc(paths, func(p api.ALCAPPath) bool { return p.State != "available" }) {
				return false, err
			}
		}
		return true, nil
	})
	if err != nil {
		return err
	}
	return AwaitPaths(ctx, true, nodes...)
}
