package sandboxtest

import (
	"errors"
	"os"
	"syscall"
	"testing"

	"atmswitch/internal/lab/sandbox"
)

// Disk returns the path of a small file system that ends with the test.
func Disk(t testing.TB, size int) string {
	t.Helper()
	disk, err := sandbox.NewDisk(size)
	Must(t, err)
	t.Cleanup(func() { disk.Close() })
	return disk.Path
}

// Fill takes all the room that a Disk has left.
func Fill(t testing.TB, disk string) (makeRoom func()) {
	t.Helper()
	file, err := os.CreateTemp(disk, "ballast")
	Must(t, err)
	defer file.Close()
	for block := make([]byte, 4096); err == nil; {
		_, err = file.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	return func() { Must(t, os.Remove(file.Name())) }
}
