package host

import (
	"fmt"
	"strings"

	"golang.org/x/sys/unix"
)

// The oldest kernel that is tested. Nothing older than 6.6, which brought tcx, could work.
const oldestMajor, oldestMinor = 6, 12

// CheckRequirements says what the kernel or the process lacks.
func CheckRequirements() error {
	var name unix.Utsname
	if err := unix.Uname(&name); err != nil {
		return err
	}
	if err := checkRelease(unix.ByteSliceToString(name.Release[:])); err != nil {
		return err
	}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0]); err != nil {
		return fmt.Errorf("read this process's capabilities: %w", err)
	}
	return checkCapabilities(uint64(sets[1].Effective)<<32 | uint64(sets[0].Effective))
}

func checkRelease(release string) error {
	var major, minor int
	if _, err := fmt.Sscanf(release, "%d.%d", &major, &minor); err != nil {
		return fmt.Errorf("read the kernel's version from %q: %w", release, err)
	}
	if major < oldestMajor || major == oldestMajor && minor < oldestMinor {
		return fmt.Errorf("the dataplane needs Linux %d.%d or newer, and this is %s", oldestMajor, oldestMinor, release)
	}
	return nil
}

func checkCapabilities(effective uint64) error {
	const sysAdmin = 1 << unix.CAP_SYS_ADMIN
	var missing []string
	for _, need := range []struct {
		name  string
		anyOf uint64
	}{
		{"CAP_BPF", 1<<unix.CAP_BPF | sysAdmin},
		{"CAP_PERFMON", 1<<unix.CAP_PERFMON | sysAdmin},
		{"CAP_NET_ADMIN", 1 << unix.CAP_NET_ADMIN},
	} {
		if effective&need.anyOf == 0 {
			missing = append(missing, need.name)
		}
	}
	if len(missing) > 0 {
		return fmt.Errorf("the dataplane needs %s: run as root, or grant what is missing", strings.Join(missing, ", "))
	}
	return nil
}
