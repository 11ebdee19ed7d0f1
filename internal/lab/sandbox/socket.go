package sandbox

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	receiveBuffer = 64 << 20
	longestFrame  = 1 << 14
)

// Socket sends and receives whole Ethernet frames on an interface. One
// goroutine may receive while others send.
type Socket struct {
	file    *os.File
	raw     syscall.RawConn
	frame   [longestFrame]byte
	control [128]byte
}

// Listen opens a socket that receives what arrives at the interface.
func (n *Namespace) Listen(name string) (*Socket, error) { return n.openSocket(name, unix.ETH_P_ALL) }

// Sender opens a socket that only sends. Unlike a listener, it costs other frames nothing.
func (n *Namespace) Sender(name string) (*Socket, error) { return n.openSocket(name, 0) }

func (n *Namespace) openSocket(name string, protocol uint16) (*Socket, error) {
	link, err := n.Netlink.LinkByName(name)
	if err != nil {
		return nil, fmt.Errorf("find %s: %w", name, err)
	}
	var fd int
	err = n.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	protocol = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, protocol))
	s := &Socket{file: os.NewFile(uintptr(fd), name)}
	s.raw, err = s.file.SyscallConn()
	err = errors.Join(err,
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1),
		unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_AUXDATA, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer),
		unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: link.Attrs().Index}))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("bind to %s: %w", name, err), s.Close())
	}
	return s, nil
}

// Send sends one frame. While the interface is full the error wraps unix.ENOBUFS.
func (s *Socket) Send(frame []byte) error {
	_, err := s.file.Write(frame)
	if errors.Is(err, unix.ENETDOWN) { // reported once for each time that it has been down
		_, err = s.file.Write(frame)
	}
	return err
}

// Receive returns the next frame, which is good until the next call, or
// os.ErrDeadlineExceeded. A frame that is already there is returned whatever
// the patience.
func (s *Socket) Receive(patience time.Duration) ([]byte, error) {
	var size, controlSize int
	var err error
	read := func(fd uintptr) bool {
		size, controlSize, _, _, err = unix.Recvmsg(int(fd), s.frame[:], s.control[:], 0)
		if errors.Is(err, unix.ENETDOWN) {
			size, controlSize, _, _, err = unix.Recvmsg(int(fd), s.frame[:], s.control[:], 0)
		}
		return !errors.Is(err, unix.EAGAIN)
	}
	ready := false
	if closed := s.raw.Control(func(fd uintptr) { ready = read(fd) }); closed != nil {
		return nil, closed
	}
	if !ready {
		if late := errors.Join(s.file.SetReadDeadline(time.Now().Add(patience)), s.raw.Read(read)); late != nil {
			return nil, late
		}
	}
	if err != nil {
		return nil, err
	}
	return withVLANTag(s.frame[:size], s.control[:controlSize]), nil
}

// withVLANTag puts back the tag that the kernel takes out.
func withVLANTag(frame, control []byte) []byte {
	if len(control) < unix.CmsgLen(int(unsafe.Sizeof(unix.TpacketAuxdata{}))) {
		return frame
	}
	about := (*unix.TpacketAuxdata)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
	if about.Status&unix.TP_STATUS_VLAN_VALID == 0 {
		return frame
	}
	tag := binary.BigEndian.AppendUint32(nil, uint32(about.Vlan_tpid)<<16|uint32(about.Vlan_tci))
	return slices.Insert(frame, 12, tag...)
}

// Close closes the socket, and ends a Receive that is waiting.
func (s *Socket) Close() error { return s.file.Close() }
