package testbed

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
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
	return p.speak(ctx, slices.Concat(audio, make([]byte, 3*phoneOctets)))
}

func (p *Phone) speak(ctx context.Context, audio []byte) error {
	for payload := range slices.Chunk(audio, phoneOctets) {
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

// Talk speaks random audio without a break until done is closed. All of it must reach the listener, as for Hear.
func (p *Phone) Talk(ctx context.Context, listener *Phone, random *rand.ChaCha8, done <-chan struct{}) error {
	var whole atomic.Pointer[[]byte]
	heard := make(chan error, 1)
	go func() { heard <- listener.hear(&whole) }()
	var said []byte
	for talking := true; talking; {
		next := make([]byte, phoneOctets)
		_, _ = random.Read(next) // it never fails
		said = append(said, next...)
		if err := p.speak(ctx, next); err != nil {
			return err
		}
		select {
		case <-done:
			talking = false
		default:
		}
	}
	whole.Store(&said)
	return errors.Join(p.Say(ctx, nil), <-heard)
}

// Hear returns once audio has arrived octet for octet.
func (p *Phone) Hear(audio []byte) error {
	var whole atomic.Pointer[[]byte]
	whole.Store(&audio)
	return p.hear(&whole)
}

// hear is Hear for audio that is nil until all of it has been spoken.
func (p *Phone) hear(whole *atomic.Pointer[[]byte]) error {
	var heard, audio []byte
	for datagram := make([]byte, 2048); ; {
		if audio == nil {
			if err := p.conn.SetReadDeadline(time.Now().Add(Patience)); err != nil {
				return err
			}
		}
		if spoken := whole.Load(); spoken != nil {
			if audio = *spoken; bytes.Contains(heard, audio) {
				return nil
			}
		}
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
			if err != nil || slices.ContainsFunc(paths, func(p api.ALCAPPath) bool { return p.State != "available" || p.OutOfService > 0 }) {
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
