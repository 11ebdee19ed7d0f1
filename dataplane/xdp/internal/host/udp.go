package host

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// ReserveUDP keeps other programs off an address whose datagrams the dataplane
// takes. Nothing is read from the socket. Call it in the namespace.
func ReserveUDP(address netip.AddrPort) (io.Closer, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_FREEBIND, 1), // the address may come later
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}))
	if err != nil {
		unix.Close(fd)
		return nil, fmt.Errorf("bind %s: %w", address, err)
	}
	return os.NewFile(uintptr(fd), address.String()), nil
}

// loopbackSysctls let a datagram that was put on lo below the IP stack reach a
// local socket. Bit i of a mask stands for the i-th.
var loopbackSysctls = []string{"net.ipv4.conf.lo.route_localnet", "net.ipv4.conf.lo.accept_local"}

func sysctlPath(name string) string { return "/proc/sys/" + strings.ReplaceAll(name, ".", "/") }

// AllowLocalDatagrams turns the settings on, and adds those that were off to
// changed. Call it in the namespace.
func AllowLocalDatagrams(changed *uint32) (names []string, err error) {
	for i, name := range loopbackSysctls {
		value, err := os.ReadFile(sysctlPath(name))
		if err == nil && strings.TrimSpace(string(value)) != "0" {
			continue
		}
		if err := os.WriteFile(sysctlPath(name), []byte("1"), 0); err != nil {
			return names, fmt.Errorf("a UDP peer on this machine needs %s=1: %w", name, err)
		}
		*changed |= 1 << i
		names = append(names, name)
	}
	return names, nil
}

// RestoreSysctls turns off what AllowLocalDatagrams turned on. Call it in the namespace.
func RestoreSysctls(changed *uint32) (names []string, err error) {
	for i, name := range loopbackSysctls {
		if *changed&(1<<i) == 0 {
			continue
		}
		if err := os.WriteFile(sysctlPath(name), []byte("0"), 0); err != nil {
			return names, fmt.Errorf("restore %s: %w", name, err)
		}
		*changed &^= 1 << i
		names = append(names, name)
	}
	return names, nil
}
