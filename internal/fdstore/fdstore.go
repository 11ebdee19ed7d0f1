// Package fdstore keeps descriptors across a restart, in systemd's store (sd_notify(3)).
package fdstore

import (
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	firstPassed = 3 // SD_LISTEN_FDS_START
	patience    = 5 * time.Second
)

// Store is the service manager's store. A nil Store keeps nothing.
type Store struct {
	manager *net.UnixConn

	// Inherited has the descriptors that an earlier process stored, by name.
	Inherited map[string]int

	// Room is how many the store holds, or -1 if the manager does not say.
	Room int
}

// Open returns nil if no manager started this process, or it has no store.
func Open() (*Store, error) {
	address := os.Getenv("NOTIFY_SOCKET")
	room, err := strconv.Atoi(os.Getenv("FDSTORE"))
	if err != nil {
		room = -1
	}
	if address == "" || room == 0 {
		return nil, nil
	}
	manager, err := net.DialUnix("unixgram", nil, &net.UnixAddr{Name: address})
	if err != nil {
		return nil, fmt.Errorf("reach the service manager: %w", err)
	}
	s := &Store{manager: manager, Inherited: map[string]int{}, Room: room}
	count, _ := strconv.Atoi(os.Getenv("LISTEN_FDS"))
	names := strings.Split(os.Getenv("LISTEN_FDNAMES"), ":")
	if os.Getenv("LISTEN_PID") == strconv.Itoa(os.Getpid()) && len(names) == count {
		for i, name := range names {
			unix.CloseOnExec(firstPassed + i)
			s.Inherited[name] = firstPassed + i
		}
	}
	return s, nil
}

// Keep stores a copy of a descriptor. A name is at most 255 printable characters, with no colon.
func (s *Store) Keep(name string, fd int) error {
	return s.send("FDSTORE=1\nFDPOLL=0\nFDNAME="+name, unix.UnixRights(fd))
}

// Drop has the manager close its copy, some time after it returns.
func (s *Store) Drop(name string) error { return s.send("FDSTOREREMOVE=1\nFDNAME="+name, nil) }

func (s *Store) send(message string, rights []byte) error {
	if s == nil {
		return nil
	}
	raw, err := s.manager.SyscallConn()
	if err != nil {
		return err
	}
	if err := s.manager.SetWriteDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	// WriteMsgUnix refuses a connected datagram socket.
	if late := raw.Write(func(fd uintptr) bool {
		err = unix.Sendmsg(int(fd), []byte(message), rights, nil, 0)
		return err != unix.EAGAIN //nolint:errorlint // a bare errno
	}); late != nil {
		return late
	}
	return err
}

// Close leaves the stored descriptors with the manager.
func (s *Store) Close() error {
	if s == nil {
		return nil
	}
	return s.manager.Close()
}
