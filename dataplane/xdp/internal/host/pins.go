package host

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	standardMount = "/sys/fs/bpf"
	ownDirectory  = "atmd"
)

// ErrBusy is returned while another process holds a node's pins.
var ErrBusy = errors.New("another atmd is running")

// Pins is a node's directory in a BPF file system, held against other daemons.
type Pins struct {
	// Dir is a path to the directory that stays good until Close.
	Dir string

	// Shown is the path that an operator would use.
	Shown string

	// Fleeting is set if the file system will go when this process does.
	Fleeting bool

	parent, dir *os.File
}

// OpenPins makes and locks the node's directory below parent, which must be in
// a BPF file system. With parent empty it uses the standard one.
func OpenPins(parent, node string) (_ *Pins, err error) {
	p := &Pins{}
	below := ""
	if parent == "" {
		parent, below = standardMount, ownDirectory
		p.parent, p.Fleeting, err = openStandardMount()
	} else {
		p.parent, err = openChosenDirectory(parent)
	}
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			p.Close()
		}
	}()
	below = filepath.Join(below, directoryName(node))
	p.Shown = filepath.Join(parent, below)
	p.Dir = filepath.Join("/proc/self/fd", strconv.Itoa(int(p.parent.Fd())), below)
	if err := os.MkdirAll(p.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("make %s: %w", p.Shown, errors.Unwrap(err))
	}
	if p.dir, err = os.Open(p.Dir); err != nil {
		return nil, err
	}
	if err := unix.Flock(int(p.dir.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, fmt.Errorf("node %q: %w (it holds %s); stop it, or choose another node name", node, ErrBusy, p.Shown)
	}
	return p, nil
}

// directoryName escapes what a BPF file system refuses in a name, such as a dot.
func directoryName(node string) string {
	var name strings.Builder
	for _, c := range []byte(node) {
		if c == '-' || c == '_' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' {
			name.WriteByte(c)
		} else {
			fmt.Fprintf(&name, "%%%02x", c)
		}
	}
	return name.String()
}

// Close releases the lock and leaves the pins.
func (p *Pins) Close() error {
	if p.dir != nil {
		p.dir.Close()
	}
	return p.parent.Close()
}

func isBPFFileSystem(path string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(path, &fs) == nil && uint32(fs.Type) == unix.BPF_FS_MAGIC
}

func openChosenDirectory(path string) (*os.File, error) {
	if !isBPFFileSystem(path) && !isBPFFileSystem(filepath.Dir(path)) {
		return nil, fmt.Errorf("%s is not in a BPF file system: mount one with `mount -t bpf bpf %[1]s`", path)
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return nil, err
	}
	return os.Open(path)
}

// openStandardMount mounts the file system if nothing has. `ip netns exec` gives
// its command a /sys of its own, where a mount would end with the process and
// take the pins along; the one that its caller sees is used instead.
func openStandardMount() (dir *os.File, fleeting bool, err error) {
	if !isBPFFileSystem(standardMount) {
		if caller, found := callerOutsideNetnsExec(); found {
			if dir, err = inMountNamespaceOf(caller, mountAndOpen); err == nil {
				return dir, false, nil
			}
			fleeting = true
		}
	}
	dir, err = mountAndOpen()
	return dir, fleeting, err
}

func mountAndOpen() (*os.File, error) {
	// Daemons that start together must not mount over each other.
	if above, err := os.Open(filepath.Dir(standardMount)); err == nil {
		defer above.Close()
		if err := unix.Flock(int(above.Fd()), unix.LOCK_EX); err != nil {
			return nil, err
		}
	}
	if !isBPFFileSystem(standardMount) {
		if err := unix.Mount("bpf", standardMount, "bpf", unix.MS_NOSUID|unix.MS_NODEV|unix.MS_NOEXEC, "mode=700"); err != nil {
			return nil, fmt.Errorf("%s is not mounted, and mounting it failed (%w): run `mount -t bpf bpf %[1]s` as root", standardMount, err)
		}
	}
	return os.Open(standardMount)
}

// callerOutsideNetnsExec finds the nearest ancestor that has our root directory
// but another /sys.
func callerOutsideNetnsExec() (pid int, found bool) {
	same := func(pid int, path string) (same, known bool) {
		ours, err := os.Stat(path)
		theirs, theirErr := os.Stat(fmt.Sprintf("/proc/%d/root%s", pid, path))
		known = err == nil && theirErr == nil
		return known && os.SameFile(ours, theirs), known
	}
	for pid = os.Getppid(); pid > 0; pid = parentOf(pid) {
		if sameRoot, _ := same(pid, "/"); !sameRoot {
			break
		}
		if sameSys, known := same(pid, "/sys"); known && !sameSys {
			return pid, true
		}
	}
	return 0, false
}

func parentOf(pid int) (parent int) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), "\nPPid:")
	if _, err := fmt.Sscan(rest, &parent); err != nil {
		return 0
	}
	return parent
}

// inMountNamespaceOf runs open on a thread that is then thrown away.
func inMountNamespaceOf(pid int, open func() (*os.File, error)) (dir *os.File, err error) {
	namespace, err := os.Open(fmt.Sprintf("/proc/%d/ns/mnt", pid))
	if err != nil {
		return nil, err
	}
	defer namespace.Close()
	done := make(chan struct{})
	var enter func()
	enter = func() {
		runtime.LockOSThread()
		if unix.Gettid() == os.Getpid() {
			// /proc/self follows the main thread, so it must stay where it is.
			defer runtime.UnlockOSThread()
			go enter()
			<-done
			return
		}
		defer close(done)
		if err = unix.Unshare(unix.CLONE_FS); err != nil {
			return
		}
		if err = unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNS); err == nil {
			dir, err = open()
		}
	}
	go enter()
	<-done
	return dir, err
}
