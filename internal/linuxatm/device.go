package linuxatm

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"atmswitch/hal"
)

const class = "/sys/class/atm/"

// Device is a card's line as it is now.
type Device struct {
	Name string // the driver's type and the number, such as he0

	// Serial differs for a card that has been pulled out and put back.
	Serial uint64

	Carrier  bool
	LineRate hal.CellRate // 0 if the driver does not say
	MaxVPI   hal.VPI
	MaxVCI   hal.VCI

	Cells, Frames Statistics
}

// Statistics are a driver's counts, which wrap.
type Statistics struct{ Sent, SendErrors, Received, ReceiveErrors, Dropped uint32 }

// Devices looks at the devices that are wanted, and gives the rest only their names.
func Devices(wanted func(number uint16) bool) (map[uint16]Device, error) {
	s, err := newSocket()
	if err != nil {
		return nil, err
	}
	defer s.Close()

	// Asking by number for a device that is not there would have the kernel run modprobe.
	dirs, err := filepath.Glob(class + "*")
	devices := map[uint16]Device{}
	for _, dir := range dirs {
		index, err := readNumber(dir + "/atmindex")
		if err != nil || index > hal.MaxDevice {
			continue
		}
		number, device := uint16(index), Device{Name: filepath.Base(dir)}
		if wanted(number) {
			err = device.read(s, index, dir)
		}
		switch {
		case err == nil:
			devices[number] = device
		case !errors.Is(err, unix.ENODEV) && !errors.Is(err, os.ErrNotExist): // not merely going away
			return nil, fmt.Errorf("ATM device %d: %w", number, err)
		}
	}
	return devices, err
}

func (d *Device) read(s Socket, number int, dir string) error {
	const getLinkRate, getRange, getStatistics = 0x81, 0x8a, 0x50
	var (
		rate       int32
		bits       struct{ vpi, vci int8 }
		statistics struct{ aal0, _, aal5 Statistics }
		node       unix.Stat_t
	)
	carrier, err := readNumber(dir + "/carrier")
	err = errors.Join(err, unix.Stat(dir, &node),
		ask(s, number, getLinkRate, &rate), ask(s, number, getRange, &bits), ask(s, number, getStatistics, &statistics))
	d.Serial, d.Carrier, d.LineRate = node.Ino, carrier != 0, hal.CellRate(max(rate, 0))
	d.MaxVPI, d.MaxVCI = hal.VPI(largest(bits.vpi, 8, 12)), hal.VCI(largest(bits.vci, 16, 16))
	d.Cells, d.Frames = statistics.aal0, statistics.aal5
	return err
}

// Stale cheaply reports whether the carrier has changed, or the device has gone.
func (d *Device) Stale() bool {
	carrier, err := readNumber(class + d.Name + "/carrier")
	return err != nil || (carrier != 0) != d.Carrier
}

func largest(bits, usual, most int8) int {
	if bits < 0 { // ATM_CI_MAX
		bits = usual
	}
	return 1<<min(bits, most) - 1
}

func ask[T any](s Socket, device int, request uintptr, answer *T) error {
	question := struct {
		number, length int32
		answer         *T
	}{int32(device), int32(unsafe.Sizeof(*answer)), answer}
	return ioctl(int(s), atmRequest(request, unsafe.Sizeof(question)), &question)
}

func readNumber(file string) (int, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(strings.TrimSpace(string(text)))
}

// InUse lists the permanent VCCs that any process has open, without their payloads.
func InUse() (map[Address]bool, error) {
	text, err := os.ReadFile("/proc/net/atm/pvc")
	open := map[Address]bool{}
	for line := range strings.Lines(string(text)) {
		var a Address
		if _, err := fmt.Sscanf(line, "%d %d %d", &a.Device, &a.VPI, &a.VCI); err == nil {
			open[a] = true
		}
	}
	return open, err
}
