package sigtran

import (
	"context"
	"net"
	"net/netip"
	"syscall"
	"time"

	"atmswitch/internal/wire/m3ua"
)

// tcpConn finds messages in the byte stream by their length fields (RFC 4666 1.3.1).
type tcpConn struct {
	*net.TCPConn
	buffer []byte
	unread []byte // the end of buffer's contents: the start of a message
}

func dialTCP(ctx context.Context, local, remote endpoint) (conn, error) {
	var dialer net.Dialer
	if len(local.hosts) > 0 {
		address, err := net.ResolveTCPAddr("tcp", local.String())
		if err != nil {
			return nil, err
		}
		dialer.LocalAddr, dialer.Control = address, reuseAddress
	}
	c, err := dialer.DialContext(ctx, "tcp", remote.String())
	if err != nil {
		return nil, err
	}
	return &tcpConn{TCPConn: c.(*net.TCPConn)}, nil
}

// reuseAddress lets a fixed local port connect again while its last connection is in TIME-WAIT.
func reuseAddress(_, _ string, raw syscall.RawConn) error {
	return control(raw, func(fd int) error { return syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) })
}

func (c *tcpConn) read(frames []frame) ([]frame, error) {
	if c.buffer == nil {
		c.buffer = make([]byte, readSize)
	}
	for had := len(frames); ; {
		for len(c.unread) >= m3ua.HeaderSize {
			size, err := m3ua.Size(c.unread)
			if err != nil {
				return frames, err // there is no telling where the next message starts
			}
			if size > len(c.unread) {
				break
			}
			frames, c.unread = append(frames, frame{octets: c.unread[:size]}), c.unread[size:]
		}
		if len(frames) > had {
			return frames, nil
		}
		kept := copy(c.buffer, c.unread)
		n, err := c.Read(c.buffer[kept:])
		if err != nil {
			return frames, err
		}
		c.unread = c.buffer[:kept+n]
	}
}

func (c *tcpConn) write(q *queue, deadline time.Time) error {
	if err := c.SetWriteDeadline(deadline); err != nil {
		return err
	}
	_, err := c.Write(q.octets)
	return err
}

func (c *tcpConn) streams() uint16 { return 0 }

func (c *tcpConn) addresses() (local, remote netip.AddrPort) {
	return unmap(c.LocalAddr().(*net.TCPAddr).AddrPort()), unmap(c.RemoteAddr().(*net.TCPAddr).AddrPort())
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

func (c *tcpConn) closeWrite() error { return c.CloseWrite() }

func (c *tcpConn) close(abort bool) {
	if abort {
		_ = c.SetLinger(0)
	}
	c.Close()
}

type tcpListener struct{ net.Listener }

func listenTCP(ctx context.Context, local endpoint) (listener, error) {
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", local.String())
	if err != nil {
		return nil, err
	}
	return tcpListener{l}, nil
}

func (l tcpListener) accept() (conn, error) {
	c, err := l.Accept()
	if err != nil {
		return nil, err
	}
	return &tcpConn{TCPConn: c.(*net.TCPConn)}, nil
}

func (l tcpListener) close() { l.Close() }
