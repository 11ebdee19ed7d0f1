// Package linuxatm is the kernel's interface to ATM cards: devices, permanent
// VCCs, and the PPP bridge that relays between two sockets without a process.
package linuxatm

import (
	"errors"
	"fmt"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
)

// ErrNoATM is returned where ATM sockets cannot be had.
var ErrNoATM = errors.New("there are no ATM sockets here; they need a kernel with CONFIG_ATM (modprobe atm), and the first network namespace")

// Socket is a VCC or a PPPoE session.
type Socket int

// Address is a VCC of a device.
type Address struct {
	hal.ATM
	VPI hal.VPI
	VCI hal.VCI
}

// Class is a traffic class of linux/atm.h.
type Class uint8

// The classes that drivers have in common.
const (
	Off Class = iota
	UBR
	CBR
)

// Traffic is what Linux can say of one direction.
type Traffic struct {
	Class Class
	PCR   hal.CellRate // 0 is the line's rate
	CDV   time.Duration
}

// QoS is both directions. Unless one is Off, they must be of one class.
type QoS struct{ Send, Receive Traffic }

// The structures and numbers of linux/atm.h.
type (
	trafficParameters struct {
		class                               uint8
		maxPCR, pcr, minPCR, maxCDV, maxSDU int32
		_                                   [4]uint32 // for ABR
	}
	qosOption struct {
		tx, rx trafficParameters
		aal    uint8
	}
	pvcAddress struct {
		family      uint16
		_           uint16
		device, vpi int16
		vci         int32
	}
)

const (
	aal0, aal5 = 13, 5
	lineRate   = -1 // ATM_MAX_PCR
	soATMQoS   = unix.SOL_ATM<<22 | 2<<16 | unsafe.Sizeof(qosOption{})
)

func (t Traffic) parameters() trafficParameters {
	if t.Class == Off {
		return trafficParameters{}
	}
	p := trafficParameters{class: uint8(t.Class), maxPCR: int32(t.PCR), pcr: int32(t.PCR)}
	if t.PCR != 0 {
		p.maxCDV = int32(max(t.CDV.Microseconds(), 1)) // 0 would ask for the default
	} else if t.Class == CBR {
		p.maxPCR = lineRate
	}
	return p
}

func newSocket() (Socket, error) {
	fd, err := unix.Socket(unix.AF_ATMPVC, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if errors.Is(err, unix.EAFNOSUPPORT) {
		err = ErrNoATM
	}
	return Socket(fd), err
}

// Open has the card admit a VCC.
func Open(at Address, qos QoS) (Socket, error) {
	s, err := newSocket()
	if err != nil {
		return -1, err
	}
	if err = s.SetQoS(at.Payload, qos); err == nil {
		address := &pvcAddress{family: unix.AF_ATMPVC, device: int16(at.Device), vpi: int16(at.VPI), vci: int32(at.VCI)}
		_, _, errno := unix.Syscall(unix.SYS_BIND, uintptr(s), uintptr(unsafe.Pointer(address)), unsafe.Sizeof(*address))
		err = asError(errno)
	}
	if err != nil {
		s.Close()
		return -1, err
	}
	return s, nil
}

// SetQoS changes the rates of an open VCC, if its driver can. Its classes cannot change.
func (s Socket) SetQoS(payload hal.Payload, qos QoS) error {
	option := qosOption{tx: qos.Send.parameters(), rx: qos.Receive.parameters(), aal: aal5}
	if payload == hal.RawCells {
		option.aal = aal0
	}
	octets := unsafe.String((*byte)(unsafe.Pointer(&option)), unsafe.Sizeof(option))
	return unix.SetsockoptString(int(s), unix.SOL_ATM, int(soATMQoS), octets)
}

// Orphaned reports whether a VCC's device has gone.
func (s Socket) Orphaned() bool {
	state := []unix.PollFd{{Fd: int32(s)}}
	_, _ = unix.Poll(state, 0) // a failure leaves Revents clear
	return state[0].Revents&unix.POLLHUP != 0
}

// Close cannot fail in a way that leaves the socket open.
func (s Socket) Close() { _ = unix.Close(int(s)) }

func ioctl[T any](fd int, request uintptr, argument *T) error {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(argument)))
	runtime.KeepAlive(argument)
	return asError(errno)
}

// atmRequest is _IOW('a', number, size).
func atmRequest(number, size uintptr) uintptr { return 1<<30 | size<<16 | 'a'<<8 | number }

func asError(errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}

func (a Address) String() string { return fmt.Sprintf("%d/%d of device %d", a.VPI, a.VCI, a.Device) }
