// Guest runs tests under Debian's kernel in QEMU, for what the host's kernel lacks or should not be risked on.
//
//	go run ./internal/lab/guest ./ctl/internal/sigtran:SCTP ./dataplane/xdp
//	go run ./internal/lab/guest -sh 'uname -r; ip link add type veth'
//
// Each argument is a package, with an optional pattern for its tests after a colon. The tests are built on the host,
// and run as root in their package's folder. The guest sees the host's files and may write anywhere, but nothing
// that it writes reaches the host; it has no network device. A test that skips there fails the run.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"
)

type options struct {
	cache   string
	shell   string
	modules string
	timeout time.Duration
}

func main() {
	var o options
	flag.StringVar(&o.cache, "cache", ".cache/guest", "`folder` that keeps the kernel")
	flag.StringVar(&o.shell, "sh", "", "shell `command` to run before any tests")
	flag.StringVar(&o.modules, "modules", "", "more kernel modules to load, as a `list` with commas; one with a slash is a folder of source")
	flag.DurationVar(&o.timeout, "timeout", 10*time.Minute, "how long the guest may run")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: guest [flags] PACKAGE[:PATTERN]...")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() == 0 && o.shell == "" {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "guest:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, targets []string) error {
	if runtime.GOARCH != "amd64" {
		return errors.New("the guest runs the host's programs on an amd64 kernel, so the host must be amd64")
	}
	for program, debian := range map[string]string{qemu: "qemu-system-x86", "busybox": "busybox-static"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("%s is missing: install the Debian package %s", program, debian)
		}
	}
	cache, err := filepath.Abs(o.cache)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(cache, "run-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)

	jobs, err := plan(ctx, work, o.shell, targets)
	if err != nil {
		return err
	}
	k, err := fetchKernel(ctx, cache, work)
	if err != nil {
		return fmt.Errorf("fetching the kernel: %w", err)
	}
	modules := append(strings.Fields(defaultModules), strings.Fields(strings.ReplaceAll(o.modules, ",", " "))...)
	for i, name := range modules {
		if strings.Contains(name, "/") {
			if modules[i], err = k.build(ctx, cache, work, name); err != nil {
				return fmt.Errorf("building the module in %s: %w", name, err)
			}
		}
	}
	ctx, cancel := context.WithTimeoutCause(ctx, o.timeout, fmt.Errorf("still running after %v", o.timeout))
	defer cancel()
	return resuming(jobs, func(jobs []job) error {
		initramfs, err := buildInitramfs(ctx, work, k, modules, script(jobs))
		if err != nil {
			return fmt.Errorf("building the initramfs: %w", err)
		}
		return boot(ctx, work, k, initramfs, jobs)
	})
}

// resuming boots again, with the jobs that are left, if the emulator crashes.
func resuming(jobs []job, boot func([]job) error) error {
	const mostBoots = 3
	var faults []error
	for boots := 1; ; boots++ {
		err := boot(jobs)
		stopped, ok := errors.AsType[*unfinished](err)
		if !ok || !errors.Is(err, errEmulator) || boots == mostBoots {
			return errors.Join(append(faults, err)...)
		}
		jobs, faults = stopped.jobs, append(faults, stopped.faults...)
		fmt.Fprintf(os.Stderr, "guest: %v; starting again at %s\n", errEmulator, jobs[0].name)
	}
}

// output runs a program in dir, and puts its complaints in the error.
func output(ctx context.Context, dir, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, bytes.TrimSpace(stderr.Bytes()))
	}
	return out, nil
}
