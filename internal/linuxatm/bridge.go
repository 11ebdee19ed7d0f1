package linuxatm

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// MakeChannel hands a VCC to the kernel's PPP layer, with no encapsulation.
func (s Socket) MakeChannel() error {
	const setBackend, backendPPP, encapsulationVC = 0xf2, 1, 1
	backend := struct {
		number        uint16
		encapsulation int32
	}{backendPPP, encapsulationVC}
	if err := ioctl(int(s), atmRequest(setBackend, 2), &backend); err != nil {
		return fmt.Errorf("make a PPP channel of the VCC (modprobe pppoatm): %w", err)
	}
	return nil
}

// OpenSession opens a PPPoE session without discovery. It is a PPP channel.
func OpenSession(device string, remote []byte, number uint16) (Socket, error) {
	const protocolPPPoE = 0
	fd, err := unix.Socket(unix.AF_PPPOX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, protocolPPPoE)
	if err != nil {
		return -1, fmt.Errorf("open a PPPoE socket (modprobe pppoe): %w", err)
	}
	if err := unix.Connect(fd, &unix.SockaddrPPPoE{SID: number, Remote: remote, Dev: device}); err != nil {
		Socket(fd).Close()
		return -1, fmt.Errorf("open a PPPoE session on %s: %w", device, err)
	}
	return Socket(fd), nil
}

// DropLeadingZero has a VCC's channel take a first octet of zero off what it sends.
func (s Socket) DropLeadingZero() error {
	return s.withChannel(func(channel int) error { return ioctl(channel, unix.PPPIOCSFLAGS, new(int32(compressProtocol))) })
}

const compressProtocol = 1 // SC_COMP_PROT

// Bridge has the kernel relay between two channels until either is closed.
func (s Socket) Bridge(other Socket) error {
	var index int32
	if err := ioctl(int(other), unix.PPPIOCGCHAN, &index); err != nil {
		return fmt.Errorf("find a PPP channel: %w", err)
	}
	return s.withChannel(func(channel int) error { return ioctl(channel, unix.PPPIOCBRIDGECHAN, &index) })
}

// Unbridge stops the relay, even if another process holds the sockets too.
func (s Socket) Unbridge() error {
	err := s.withChannel(func(channel int) error { return ioctl[int32](channel, unix.PPPIOCUNBRIDGECHAN, nil) })
	if errors.Is(err, unix.EINVAL) {
		return nil // there was none
	}
	return err
}

func (s Socket) withChannel(work func(channel int) error) error {
	ppp, err := unix.Open("/dev/ppp", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("open /dev/ppp (modprobe ppp_generic): %w", err)
	}
	defer unix.Close(ppp)
	var index int32
	if err = ioctl(int(s), unix.PPPIOCGCHAN, &index); err == nil {
		err = ioctl(ppp, unix.PPPIOCATTCHAN, &index)
	}
	if err == nil {
		err = work(ppp)
	}
	if err != nil {
		return fmt.Errorf("PPP channel %d: %w", index, err)
	}
	return nil
}
