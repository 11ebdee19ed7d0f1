// Package stp runs osmo-stp for a test, as a signalling transfer point that somebody else wrote.
package stp

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

const startTimeout = time.Minute

// RequireSCTP skips the test on a kernel without SCTP.
func RequireSCTP(t testing.TB) {
	t.Helper()
	fd, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, syscall.IPPROTO_SCTP)
	if errors.Is(err, syscall.EPROTONOSUPPORT) || errors.Is(err, syscall.ESOCKTNOSUPPORT) {
		t.Skip("this kernel has no SCTP; make test-guest runs this test")
	}
	if err != nil {
		t.Fatal(err)
	}
	syscall.Close(fd)
}

// Server is an application server that the STP knows beforehand.
type Server struct {
	PointCode      mtp.PointCode
	RoutingContext m3ua.RoutingContext
	From           []netip.AddrPort // where each of its ASPs connects from; the last to be active has the traffic
}

// Options shape the STP. The zero value is the configuration that Debian ships, on a loopback address of its own:
// any ASP may connect and register its point code.
type Options struct {
	Address netip.Addr
	Servers []Server // if there are any, nobody else is served
	Prefix  []string // a command that executes osmo-stp in its own place, such as ip netns exec NAME
}

// STP is osmo-stp, running or stopped.
type STP struct {
	Address netip.AddrPort // for a link to connect to

	t       testing.TB
	command []string
	process *os.Process
	exited  chan struct{}
	log     bytes.Buffer
}

// Start returns an STP that is listening. It is stopped when the test ends, and its log shown if the test failed.
func Start(t testing.TB, o Options) *STP {
	t.Helper()
	RequireSCTP(t)
	if _, err := exec.LookPath("osmo-stp"); err != nil {
		t.Fatal("osmo-stp is missing: install the Debian package osmo-stp")
	}
	if !o.Address.IsValid() {
		o.Address = netip.AddrFrom4([4]byte{127, 29, byte(rand.N(256)), byte(1 + rand.N(254))})
	}
	file := filepath.Join(t.TempDir(), "osmo-stp.cfg")
	if err := os.WriteFile(file, []byte(o.config()), 0o600); err != nil {
		t.Fatal(err)
	}
	s := &STP{Address: netip.AddrPortFrom(o.Address, m3ua.Port), t: t, command: slices.Concat(o.Prefix, []string{"osmo-stp", "-c", file})}
	t.Cleanup(func() {
		if s.Kill(); t.Failed() {
			t.Logf("osmo-stp's log:\n%s", &s.log)
		}
	})
	s.Restart()
	return s
}

func (o Options) config() string {
	var c strings.Builder
	fmt.Fprintf(&c, "log stderr\n logging filter all 1\n logging color 0\n logging level set-all notice\n")
	fmt.Fprintf(&c, "line vty\n no login\n bind %v\ncs7 instance 0\n", o.Address)
	if len(o.Servers) == 0 {
		c.WriteString(" xua rkm routing-key-allocation dynamic-permitted\n")
	}
	fmt.Fprintf(&c, " listen m3ua %d\n  local-ip %v\n", m3ua.Port, o.Address)
	if len(o.Servers) == 0 {
		c.WriteString("  accept-asp-connections dynamic-permitted\n")
	}
	for _, s := range o.Servers {
		pc, members := s.PointCode, ""
		dotted := fmt.Sprintf("%d.%d.%d", pc>>11, pc>>3&0xff, pc&7)
		for i, from := range s.From {
			fmt.Fprintf(&c, " asp asp-%v-%d %d %d m3ua\n  remote-ip %v\n", pc, i, from.Port(), m3ua.Port, from.Addr())
			fmt.Fprintf(&c, "  local-ip %v\n  role sg\n  sctp-role server\n", o.Address)
			members += fmt.Sprintf("  asp asp-%v-%d\n", pc, i)
		}
		fmt.Fprintf(&c, " as as-%v m3ua\n%s  routing-key %d %s\n", pc, members, s.RoutingContext, dotted)
		fmt.Fprintf(&c, " route-table system\n  update route %s 7.255.7 linkset as-%v\n", dotted, pc)
	}
	return c.String()
}

// Kill ends the STP as a crash would.
func (s *STP) Kill() {
	if s.process != nil {
		_ = s.process.Kill()
		<-s.exited
		s.process = nil
	}
}

// Restart kills the STP if it is running, and returns when a new one listens.
func (s *STP) Restart() {
	s.t.Helper()
	s.Kill()
	cmd := exec.Command(s.command[0], s.command[1:]...)
	cmd.Stdout, cmd.Stderr = &s.log, &s.log
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.process, s.exited = cmd.Process, make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(s.exited)
	}()
	for deadline := time.After(startTimeout); !s.listening(); {
		select {
		case <-s.exited:
			s.t.Fatalf("osmo-stp ended: %v", cmd.ProcessState)
		case <-deadline:
			s.t.Fatalf("osmo-stp does not listen on %v after %v", s.Address, startTimeout)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// listening looks in the kernel's table, since a trial connection would leave an ASP behind in the STP.
func (s *STP) listening() bool {
	const portColumn = 5
	table, _ := os.ReadFile(fmt.Sprintf("/proc/%d/net/sctp/eps", s.process.Pid))
	for line := range strings.Lines(string(table)) {
		if row := strings.Fields(line); slices.Contains(row, s.Address.Addr().String()) && row[portColumn] == fmt.Sprint(m3ua.Port) {
			return true
		}
	}
	return false
}
