package apiserver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// Listen opens a socket for the daemon's user and, unless it is empty, one
// group. It replaces a socket that a dead daemon left, and never a live one.
func Listen(path, group string) (net.Listener, error) {
	gid, err := lookUpGroup(group)
	if err != nil {
		return nil, err
	}
	listener, err := listen(path, gid)
	if err != nil {
		return nil, fmt.Errorf("node.socket %s: %w", path, err)
	}
	return listener, nil
}

const noGroup = -1

var errInUse = errors.New("another daemon listens there; stop it, or give this one a socket of its own")

func listen(path string, gid int) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	// Without the lock, two daemons could each find the same socket dead.
	unlock, err := lockFile(path + ".lock")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := removeDeadSocket(path); err != nil {
		return nil, err
	}
	// Linux gives the file the mode of the unbound socket, so it is never open to all.
	private := net.ListenConfig{Control: func(_, _ string, conn syscall.RawConn) (err error) {
		controlErr := conn.Control(func(fd uintptr) { err = syscall.Fchmod(int(fd), 0o600) })
		return cmp.Or(controlErr, err)
	}}
	listener, err := private.Listen(context.Background(), "unix", path)
	if err != nil || gid == noGroup {
		return listener, err
	}
	if err = os.Lchown(path, -1, gid); err == nil {
		err = os.Chmod(path, 0o660)
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

// lockFile makes and locks a file, which unlock removes.
func lockFile(path string) (unlock func(), err error) {
	for {
		file, err := os.OpenFile(path, os.O_CREATE|os.O_RDONLY|syscall.O_NOFOLLOW, 0o600)
		if err != nil {
			return nil, err
		}
		var locked syscall.Stat_t
		err = cmp.Or(syscall.Flock(int(file.Fd()), syscall.LOCK_EX), syscall.Fstat(int(file.Fd()), &locked))
		if err == nil && locked.Nlink > 0 { // or else its last holder removed it while we waited
			return func() {
				os.Remove(path)
				file.Close()
			}, nil
		}
		if file.Close(); err != nil {
			return nil, err
		}
	}
}

func removeDeadSocket(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return errors.New("something that is not a socket is in the way; move it, or choose another path")
	}
	conn, err := net.Dial("unix", path)
	switch {
	case err == nil:
		conn.Close()
		return errInUse
	case errors.Is(err, syscall.ECONNREFUSED):
		return os.Remove(path)
	}
	return err
}

func lookUpGroup(group string) (int, error) {
	if group == "" {
		return noGroup, nil
	}
	if gid, err := strconv.ParseUint(group, 10, 31); err == nil {
		return int(gid), nil
	}
	found, err := user.LookupGroup(group)
	if err != nil {
		return 0, fmt.Errorf("node.socket_group: %w; create it, or name another", err)
	}
	return strconv.Atoi(found.Gid)
}
