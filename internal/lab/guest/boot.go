package main

import (
	"bytes"
	"context"
	"debug/elf"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const qemu = "qemu-system-x86_64"

// The guest loads no module on demand.
const defaultModules = "9pnet_virtio 9p overlay sctp veth dummy tun sch_tbf sch_ingress cls_bpf"

//go:embed init.sh
var initScript []byte

func buildInitramfs(ctx context.Context, work string, k kernel, modules []string, jobs string) (string, error) {
	busybox, err := staticBusybox()
	if err != nil {
		return "", err
	}
	files := map[string][]byte{"init": initScript, "busybox": busybox, "jobs": []byte(jobs)}

	// SCTP asks the crypto layer for its checksum by name, so no dependency shows it. Later kernels have it built in.
	if _, ok := k.modules["crc32c_generic"]; ok {
		modules = slices.Insert(modules, 0, "crc32c_generic")
	}
	added := map[string]bool{}
	var add func(names []string) error
	add = func(names []string) error {
		for _, name := range names {
			if name = moduleName(name); added[name] {
				continue
			}
			added[name] = true
			object, needs, err := k.module(ctx, name)
			if err := errors.Join(err, add(needs)); err != nil {
				return err
			}
			files[fmt.Sprintf("modules/%03d-%s.ko", len(files), name)] = object
		}
		return nil
	}
	if err := add(modules); err != nil {
		return "", err
	}

	root := filepath.Join(work, "root")
	if err := os.MkdirAll(filepath.Join(root, "modules"), 0o755); err != nil {
		return "", err
	}
	for name, content := range files {
		if err := os.WriteFile(filepath.Join(root, name), content, 0o755); err != nil {
			return "", err
		}
	}
	_, err = output(ctx, root, "sh", "-c", "find . | busybox cpio -o -H newc >../initramfs")
	return filepath.Join(work, "initramfs"), err
}

func staticBusybox() ([]byte, error) {
	path, err := exec.LookPath("busybox")
	if err != nil {
		return nil, err
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if f, err := elf.NewFile(bytes.NewReader(program)); err != nil || f.Section(".interp") != nil {
		return nil, fmt.Errorf("%s is not a static program: install the Debian package busybox-static", path)
	}
	return program, nil
}

// errEmulator is a crash that says nothing of the tests. The kernel patches its
// code by way of a breakpoint, which one of QEMU's threads can still see after
// another has removed it.
var errEmulator = errors.New("the emulator ran a breakpoint that had been removed")

// boot runs the jobs. The kernel's console is shown only if they do not finish.
func boot(ctx context.Context, work string, k kernel, initramfs string, jobs []job) error {
	console := filepath.Join(work, "console")
	cmd := exec.CommandContext(ctx, qemu,
		"-accel", "tcg", // in a virtual machine /dev/kvm may open, and then fail to run the guest
		"-smp", "2", "-m", "2G", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
		"-kernel", k.image, "-initrd", initramfs,
		"-append", "console=ttyS0 quiet oops=panic panic=-1 mitigations=off cryptomgr.notests no_timer_check",
		"-serial", "file:"+console,
		"-device", "virtio-serial-pci", "-chardev", "file,id=out,path=/dev/stdout", "-device", "virtserialport,chardev=out",
		"-fsdev", "local,id=host,path=/,security_model=none,readonly=on,multidevs=remap",
		"-device", "virtio-9p-pci,fsdev=host,mount_tag=host")
	cmd.Stderr = os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	verdict := judge(os.Stdout, out, jobs)
	// The guest has nothing to save, and a process that a test left behind would keep it running.
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	if _, stopped := errors.AsType[*unfinished](verdict); stopped {
		log, _ := os.ReadFile(console)
		if bytes.Contains(log, []byte("Oops: int3")) {
			verdict = errors.Join(verdict, errEmulator)
		}
		return errors.Join(verdict, context.Cause(ctx), fmt.Errorf("its console:\n%s", strings.TrimSpace(string(log))))
	}
	return verdict
}
