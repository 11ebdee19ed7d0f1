package sigtran

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"
	"unsafe"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"

	"atmswitch/internal/wire/m3ua"
)

// maxBundle bounds the messages held back to fill a packet. With a large MTU, they could otherwise use up the send
// buffer before the packet is full, and nothing would ever leave.
const maxBundle = 32

var errPeerRestarted = errors.New("the peer restarted")

// sendInfo is the control message that goes with each message, in either direction (RFC 6458 5.3.2).
type sendInfo struct {
	header unix.Cmsghdr
	sctp.SndRcvInfo
}

func (s *sendInfo) octets() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(s)), unsafe.Sizeof(*s))
}

// associationChange is struct sctp_assoc_change (RFC 6458 6.1.1).
type associationChange struct {
	sctp.NotificationHeader
	State             sctp.SCTPState
	Error             uint16
	Outbound, Inbound uint16
}

type sctpConn struct {
	sctpSocket
	local, remote netip.AddrPort
	outbound      uint16
	bare          bool // it sends what DATA carries, alone

	buffer   []byte
	partial  []byte // the pieces so far of a message that the kernel delivers in several
	received sendInfo
	sent     sendInfo
}

// establish waits for the notification that the association is up, which also tells how many streams it has.
func establish(ctx context.Context, socket sctpSocket) (conn, error) {
	c := &sctpConn{sctpSocket: socket}
	c.sent.header = unix.Cmsghdr{Level: unix.IPPROTO_SCTP, Type: sctp.SCTP_CMSG_SNDRCV}
	c.sent.header.SetLen(len(c.sent.octets()))
	c.sent.PPID = inNetworkOrder(m3ua.PPID)

	stop := context.AfterFunc(ctx, func() { socket.Close() })
	err := c.awaitUp()
	if !stop() {
		err = ctx.Err()
	}
	if err != nil {
		c.close(true)
		return nil, err
	}
	return c, nil
}

func (c *sctpConn) awaitUp() error {
	var result error
	notification := make([]byte, 512)
	err := c.raw.Read(func(fd uintptr) bool {
		var n int
		if n, _, _, _, result = unix.Recvmsg(int(fd), notification, nil, 0); result != nil {
			return !errors.Is(result, unix.EAGAIN)
		}
		change, ok := parseChange(notification[:n])
		if !ok || change.State != sctp.SCTP_COMM_UP {
			code, _ := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_ERROR)
			result = cmp.Or(unix.Errno(code), unix.ECONNREFUSED)
			return true
		}
		local, _ := unix.Getsockname(int(fd))
		remote, err := unix.Getpeername(int(fd))
		c.local, c.remote, c.outbound, result = addrPort(local), addrPort(remote), change.Outbound, err
		return true
	})
	if err := cmp.Or(err, result); err != nil {
		return err
	}
	if c.outbound < 2 {
		return errors.New("the peer accepts only one SCTP stream, and DATA may not use stream 0")
	}
	return nil
}

func parseChange(b []byte) (change associationChange, ok bool) {
	_, err := binary.Decode(b, binary.NativeEndian, &change)
	return change, err == nil && change.Type == uint16(sctp.SCTP_ASSOC_CHANGE)
}

func addrPort(address unix.Sockaddr) netip.AddrPort {
	switch a := address.(type) {
	case *unix.SockaddrInet4:
		return netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		return netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return netip.AddrPort{}
}

func (c *sctpConn) read(frames []frame) ([]frame, error) {
	if c.buffer == nil {
		c.buffer = make([]byte, readSize+m3ua.MaxSize)
	}
	had, start, end := len(frames), 0, copy(c.buffer, c.partial)
	var result error
	err := c.raw.Read(func(fd uintptr) bool {
		for start < readSize && result == nil {
			n, _, flags, _, err := unix.Recvmsg(int(fd), c.buffer[end:start+m3ua.MaxSize], c.received.octets(), 0)
			switch end += max(n, 0); {
			case errors.Is(err, unix.EAGAIN):
				return len(frames) > had
			case err != nil:
				result = err
			case n == 0:
				result = io.EOF
			case flags&sctp.MSG_NOTIFICATION != 0:
				end -= n
				result = ending(c.buffer[end : end+n])
			case flags&unix.MSG_EOR != 0:
				frames, start = append(frames, frame{c.buffer[start:end], c.received.Stream}), end
			case end-start == m3ua.MaxSize:
				result = fmt.Errorf("%w: a message is longer than %d octets", m3ua.ProtocolError, m3ua.MaxSize)
			}
		}
		return true
	})
	c.partial = c.buffer[start:end]
	return frames, cmp.Or(err, result)
}

// ending returns why a notification ends the association, if it does. After a restart the peer has lost all of its
// state (RFC 4666 4.3.3), and a new association is the surest way for both ends to agree again.
func ending(notification []byte) error {
	switch change, ok := parseChange(notification); {
	case !ok || change.State == sctp.SCTP_COMM_UP:
		return nil
	case change.State == sctp.SCTP_RESTART:
		return errPeerRestarted
	case change.State == sctp.SCTP_SHUTDOWN_COMP:
		return io.EOF
	}
	return errors.New("the association was aborted, or every path to the peer has failed")
}

func (c *sctpConn) write(q *queue, deadline time.Time) error {
	if err := c.SetWriteDeadline(deadline); err != nil {
		return err
	}
	for i, f := range q.frames {
		flags := unix.MSG_NOSIGNAL
		if i < len(q.streams)-1 && (i+1)%maxBundle != 0 {
			flags |= unix.MSG_MORE // lets the kernel fill a packet
		}
		if c.sent.Stream = f.stream; c.bare {
			f.octets = unwrap(f.octets)
		}
		var result error
		err := c.raw.Write(func(fd uintptr) bool {
			result = unix.Sendmsg(int(fd), f.octets, c.sent.octets(), nil, flags)
			return !errors.Is(result, unix.EAGAIN)
		})
		if err := cmp.Or(err, result); err != nil {
			return err
		}
	}
	return nil
}

func (c *sctpConn) streams() uint16 { return c.outbound }

func (c *sctpConn) addresses() (local, remote netip.AddrPort) { return c.local, c.remote }

func (c *sctpConn) closeWrite() error {
	return control(c.raw, func(fd int) error { return unix.Shutdown(fd, unix.SHUT_WR) })
}

func (c *sctpConn) close(abort bool) {
	if abort {
		_ = control(c.raw, func(fd int) error {
			return unix.SetsockoptLinger(fd, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1})
		})
	}
	c.Close()
}
