package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// build compiles NAME/NAME.c for the guest's kernel, adds it to the kernel's
// modules, and returns its name. The host never loads it.
func (k kernel) build(ctx context.Context, cache, work, folder string) (string, error) {
	name := filepath.Base(folder)
	source, err := os.ReadFile(filepath.Join(folder, name+".c"))
	if err != nil {
		return "", err
	}
	release := strings.TrimPrefix(filepath.Base(k.image), "vmlinuz-")
	object := filepath.Join(cache, fmt.Sprintf("%s-%s-%.8x.ko", name, release, sha256.Sum256(source)))
	k.modules[moduleName(name)] = object
	if _, err := os.Stat(object); err == nil {
		return name, nil
	}

	stem := strings.TrimSuffix(release, "-amd64")
	headers, err := fetchHeaders(ctx, cache, work, stem)
	if err != nil {
		return "", fmt.Errorf("%w\nif the archive has dropped that kernel, remove %s to fetch another", err, cache)
	}
	dir := filepath.Join(work, name)
	err = errors.Join(os.Mkdir(dir, 0o755),
		os.WriteFile(filepath.Join(dir, name+".c"), source, 0o644),
		os.WriteFile(filepath.Join(dir, "Kbuild"), []byte("obj-m := "+name+".o\nccflags-y := -Werror\n"), 0o644))
	if err != nil {
		return "", err
	}
	// The package's own Makefile expects to have been installed. BTF would need pahole.
	_, err = output(ctx, headers+"-amd64", "env", "-u", "MAKEFLAGS", "make", "-f", headers+"-common/Makefile", "M="+dir, "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
	if err != nil {
		return "", err
	}
	return name, os.Rename(filepath.Join(dir, name+".ko"), object)
}

// fetchHeaders unpacks Debian's headers, and returns the stem of their two folders.
func fetchHeaders(ctx context.Context, cache, work, stem string) (string, error) {
	dir := filepath.Join(cache, "headers-"+stem)
	headers := filepath.Join(dir, "usr/src/linux-headers-"+stem)
	if _, err := os.Stat(dir); err == nil {
		return headers, nil
	}
	fmt.Fprintln(os.Stderr, "guest: fetching the headers of", stem)
	if _, err := output(ctx, work, "apt-get", "download", "linux-headers-"+stem+"-amd64", "linux-headers-"+stem+"-common", "linux-kbuild-"+stem); err != nil {
		return "", err
	}
	if _, err := output(ctx, work, "sh", "-ec", `for deb in linux-headers-*.deb linux-kbuild-*.deb; do dpkg-deb -x "$deb" headers; done`); err != nil {
		return "", err
	}
	if err := os.Rename(filepath.Join(work, "headers"), dir); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return headers, nil
}
