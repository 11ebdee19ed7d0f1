package sigtran

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/ishidawataru/sctp"
	"golang.org/x/sys/unix"
)

// ErrNoSCTP is the error for an SCTP link on a kernel without SCTP.
var ErrNoSCTP = errors.New("this kernel has no SCTP: load its sctp module, or set transport: tcp at both ends")

// The kernel's defaults suit the open Internet, and take minutes to give up a path.
const (
	sctpStreams       = 17 // stream 0, and one for each value of a 4-bit SLS
	rtoInitialMillis  = 500
	rtoMinMillis      = 300 // above the 200 ms for which a peer may delay its acknowledgement
	rtoMaxMillis      = 2000
	sackDelayMillis   = 10 // a large MTU leaves room for one packet in the window, and each waits this long
	pathBeatMillis    = 1000
	pathRetransmits   = 3
	pathBeatsEnabled  = 1 // SPP_HB_ENABLE
	listenBacklog     = 16
	acceptedUpTimeout = time.Second
)

// rtoInfo is struct sctp_rtoinfo (RFC 6458 8.1.1).
type rtoInfo struct{ Association, Initial, Max, Min uint32 }

// pathParameters is Linux's packed struct sctp_paddrparams. With no address, it sets every path.
type pathParameters struct {
	Association         uint32
	Address             [128]byte
	BeatInterval        uint32
	MaxRetransmits      uint16
	MTU, SackDelay, Set uint32
	_                   uint16
}

// sctpSocket is a non-blocking socket in Go's poller, which gives it deadlines and a Close that interrupts. The
// library's own connections have neither, so it serves for binding, connecting and the kernel's types.
type sctpSocket struct {
	*os.File
	raw syscall.RawConn
}

func adopt(fd int) (sctpSocket, error) {
	file := os.NewFile(uintptr(fd), "sctp")
	raw, err := file.SyscallConn()
	return sctpSocket{file, raw}, err
}

func control(raw syscall.RawConn, f func(fd int) error) error {
	var result error
	err := raw.Control(func(fd uintptr) { result = f(int(fd)) })
	return errors.Join(err, result)
}

func newSCTPDescriptor(family int) (int, error) {
	fd, err := unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.IPPROTO_SCTP)
	if errors.Is(err, unix.EPROTONOSUPPORT) || errors.Is(err, unix.ESOCKTNOSUPPORT) {
		return 0, ErrNoSCTP
	}
	return fd, os.NewSyscallError("socket", err)
}

// CheckSCTP returns ErrNoSCTP if the kernel has none.
func CheckSCTP() error {
	fd, err := newSCTPDescriptor(unix.AF_INET)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

// openSCTP returns a socket bound to local, on which start has begun to listen or to connect to remote.
func openSCTP(ctx context.Context, local, remote endpoint, start func(fd int, remote *sctp.SCTPAddr) error) (sctpSocket, error) {
	from, err := resolve(ctx, local)
	if err != nil {
		return sctpSocket{}, err
	}
	to, err := resolve(ctx, remote)
	if err != nil {
		return sctpSocket{}, err
	}
	family := unix.AF_INET
	if slices.ContainsFunc(slices.Concat(from.IPAddrs, to.IPAddrs), func(a net.IPAddr) bool { return a.IP.To4() == nil }) {
		family = unix.AF_INET6
	}
	fd, err := newSCTPDescriptor(family)
	if err != nil {
		return sctpSocket{}, err
	}
	err = tune(fd)
	if err == nil && len(local.hosts) > 0 {
		err = os.NewSyscallError("bind", sctp.SCTPBind(fd, from, sctp.SCTP_BINDX_ADD_ADDR))
	}
	if err == nil {
		err = start(fd, to)
	}
	if err != nil {
		unix.Close(fd)
		return sctpSocket{}, err
	}
	return adopt(fd)
}

// resolve takes one address for each host, and prefers IPv4 as package net does.
func resolve(ctx context.Context, e endpoint) (*sctp.SCTPAddr, error) {
	resolved := &sctp.SCTPAddr{Port: int(e.port)}
	for _, host := range e.hosts {
		found, err := net.DefaultResolver.LookupIPAddr(ctx, cmp.Or(host, "0.0.0.0"))
		if err != nil {
			return nil, err
		}
		v4 := slices.IndexFunc(found, func(a net.IPAddr) bool { return a.IP.To4() != nil })
		resolved.IPAddrs = append(resolved.IPAddrs, found[max(v4, 0)])
	}
	return resolved, nil
}

// tune sets the options, which accepted sockets inherit.
func tune(fd int) error {
	for option, value := range map[int]any{
		sctp.SCTP_NODELAY:          int32(1),
		sctp.SCTP_INITMSG:          sctp.InitMsg{NumOstreams: sctpStreams, MaxInitTimeout: rtoMaxMillis},
		sctp.SCTP_EVENTS:           sctp.EventSubscribe{DataIO: 1, Association: 1},
		sctp.SCTP_DELAYED_SACK:     sctp.SackTimer{SackDelay: sackDelayMillis},
		sctp.SCTP_RTOINFO:          rtoInfo{Initial: rtoInitialMillis, Max: rtoMaxMillis, Min: rtoMinMillis},
		sctp.SCTP_PEER_ADDR_PARAMS: pathParameters{BeatInterval: pathBeatMillis, MaxRetransmits: pathRetransmits, Set: pathBeatsEnabled},
	} {
		octets, err := binary.Append(nil, binary.NativeEndian, value)
		if err == nil {
			err = unix.SetsockoptString(fd, sctp.SOL_SCTP, option, string(octets))
		}
		if err != nil {
			return fmt.Errorf("SCTP socket option %d: %w", option, err)
		}
	}
	return os.NewSyscallError("setsockopt", unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
}

func dialSCTP(ctx context.Context, local, remote endpoint) (conn, error) {
	socket, err := openSCTP(ctx, local, remote, func(fd int, to *sctp.SCTPAddr) error {
		if _, err := sctp.SCTPConnect(fd, to); !errors.Is(err, unix.EINPROGRESS) {
			return err
		}
		return nil
	})
	var c conn
	if err == nil {
		c, err = establish(ctx, socket)
	}
	if err != nil {
		return nil, fmt.Errorf("dial sctp %v: %w", remote, err)
	}
	return c, nil
}

type sctpListener struct{ sctpSocket }

func listenSCTP(ctx context.Context, local endpoint) (listener, error) {
	socket, err := openSCTP(ctx, local, endpoint{}, func(fd int, _ *sctp.SCTPAddr) error { return unix.Listen(fd, listenBacklog) })
	if err != nil {
		return nil, fmt.Errorf("listen sctp %v: %w", local, err)
	}
	return sctpListener{socket}, nil
}

func (l sctpListener) accept() (conn, error) {
	var accepted int
	var result error
	err := l.raw.Read(func(fd uintptr) bool {
		accepted, _, result = unix.Accept4(int(fd), unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC)
		return !errors.Is(result, unix.EAGAIN)
	})
	if err := cmp.Or(err, result); err != nil {
		return nil, err
	}
	socket, err := adopt(accepted)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), acceptedUpTimeout)
	defer cancel()
	return establish(ctx, socket)
}

func (l sctpListener) close() { l.Close() }
