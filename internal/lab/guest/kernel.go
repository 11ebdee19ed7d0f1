package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const oldestKernel = "6.12"

// kernel is an unpacked Debian kernel package.
type kernel struct {
	image   string
	modules map[string]string // name to file
}

// fetchKernel downloads the kernel unless the cache has one. It installs nothing, and needs no privilege.
func fetchKernel(ctx context.Context, cache, work string) (kernel, error) {
	dir := filepath.Join(cache, "kernel")
	if _, err := os.Stat(dir); err == nil {
		return indexKernel(dir)
	}
	name, err := kernelPackage(ctx)
	if err != nil {
		return kernel{}, err
	}
	fmt.Fprintln(os.Stderr, "guest: fetching", name)
	if _, err := output(ctx, work, "apt-get", "download", name); err != nil {
		return kernel{}, err
	}
	if _, err := output(ctx, work, "sh", "-c", "dpkg-deb -x linux-image-*.deb kernel"); err != nil {
		return kernel{}, err
	}
	// The rename leaves a whole kernel in the cache or none. Another run may have been quicker.
	if err := os.Rename(filepath.Join(work, "kernel"), dir); err != nil && !errors.Is(err, fs.ErrExist) {
		return kernel{}, err
	}
	return indexKernel(dir)
}

var imageDependency = regexp.MustCompile(`Depends: (linux-image-(\d+\.\d+)\S*)`)

// kernelPackage follows a metapackage, since the archive drops each kernel's own package when the next comes.
func kernelPackage(ctx context.Context) (string, error) {
	depends, err := output(ctx, "", "apt-cache", "depends", "linux-image-"+oldestKernel+"-amd64", "linux-image-amd64")
	for _, match := range imageDependency.FindAllStringSubmatch(string(depends), -1) {
		if _, err := output(ctx, "", "dpkg", "--compare-versions", match[2], "ge", oldestKernel); err == nil {
			return match[1], nil
		}
	}
	return "", errors.Join(fmt.Errorf("apt knows no Debian kernel of %s or later: run apt-get update", oldestKernel), err)
}

func indexKernel(dir string) (kernel, error) {
	k := kernel{modules: map[string]string{}}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if name, _, ok := strings.Cut(entry.Name(), ".ko"); ok {
			k.modules[moduleName(name)] = path
		} else if strings.HasPrefix(entry.Name(), "vmlinuz") && entry.Type().IsRegular() {
			k.image = path
		}
		return nil
	})
	if err == nil && k.image == "" {
		err = fmt.Errorf("%s holds no kernel image: remove it to fetch another", dir)
	}
	return k, err
}

func moduleName(name string) string { return strings.ReplaceAll(name, "-", "_") }

// module returns a module's uncompressed object, and the modules that must be loaded before it.
func (k kernel) module(ctx context.Context, name string) (object []byte, needs []string, err error) {
	path, ok := k.modules[name]
	switch {
	case !ok:
		return nil, nil, fmt.Errorf("%s has no module %s", filepath.Base(k.image), name)
	case strings.HasSuffix(path, ".xz"):
		object, err = output(ctx, "", "busybox", "xzcat", path)
	default:
		object, err = os.ReadFile(path)
	}
	if match := moduleDependencies.FindSubmatch(object); match != nil {
		needs = strings.Split(string(match[1]), ",")
	}
	return object, needs, err
}

var moduleDependencies = regexp.MustCompile(`\x00depends=([\w,-]+)\x00`)
