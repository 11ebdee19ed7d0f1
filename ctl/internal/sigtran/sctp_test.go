package sigtran

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"atmswitch/internal/lab/stp"
	"atmswitch/internal/wire/m3ua"
)

// site is a network namespace.
type site struct {
	t      *testing.T
	handle netns.NsHandle
}

// onOwnThread runs f on a thread that ends with it, so that f may change namespace.
func onOwnThread(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		f()
	}()
	<-done
}

func newSite(t *testing.T) site {
	t.Helper()
	s := site{t: t}
	var err error
	onOwnThread(func() { s.handle, err = netns.New() })
	if errors.Is(err, unix.EPERM) {
		t.Skip("making a network namespace needs CAP_SYS_ADMIN")
	} else if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.handle.Close() })
	return s
}

func (s site) do(f func() error) (err error) {
	onOwnThread(func() {
		if err = netns.Set(s.handle); err == nil {
			err = f()
		}
	})
	return err
}

func (s site) must(f func() error) {
	s.t.Helper()
	if err := s.do(f); err != nil {
		s.t.Fatal(err)
	}
}

func (s site) ip(commands ...string) {
	s.t.Helper()
	s.must(func() error {
		cmd := exec.Command("ip", "-batch", "-")
		cmd.Stdin, cmd.Stderr = strings.NewReader(strings.Join(commands, "\n")+"\n"), s.t.Output()
		return cmd.Run()
	})
}

func (s site) dial(ctx context.Context, l Link) (c conn, err error) {
	err = s.do(func() error {
		c, err = dial(ctx, l)
		return err
	})
	return c, err
}

// twoSites returns hosts .1 and .2 on the networks 10.0.1.0 (path1) and 10.0.2.0 (path2), and node 2 listening at the second.
func twoSites(t *testing.T, listen ...string) (near, far site, b *node) {
	stp.RequireSCTP(t)
	t.Parallel()
	near, far = newSite(t), newSite(t)
	peer := fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), int(far.handle))
	near.ip("link add path1 type veth peer name path1 netns "+peer, "link add path2 type veth peer name path2 netns "+peer)
	for host, s := range map[string]site{"1": near, "2": far} {
		s.ip("address add 10.0.1."+host+"/24 dev path1", "address add 10.0.2."+host+"/24 dev path2", "link set path1 up", "link set path2 up")
	}
	b = newNode(t, 2)
	b.config.Links["l"], b.config.Destinations[1] = Link{Listen: listen, Heartbeat: NoHeartbeat}, []string{"l"}
	far.must(func() error { return b.Apply(b.config) })
	return near, far, b
}

func TestSCTPMultihoming(t *testing.T) {
	near, far, b := twoSites(t, "10.0.1.2", "10.0.2.2")
	a := newNode(t, 1)
	a.dial = near.dial
	a.add("l", Link{Connect: []string{"10.0.1.2", "10.0.2.2"}, Local: []string{"10.0.1.1", "10.0.2.1"}, Heartbeat: NoHeartbeat}, 2)
	a.expect("resume 2")
	b.expect("resume 1")
	for _, path := range []string{"path1", "path2"} {
		far.ip("link set " + path + " down")
		converse(a, b)
		far.ip("link set " + path + " up")
	}
	if s := a.status("l"); s.Activations != 1 {
		t.Errorf("the association did not survive: %+v", s)
	}
}

func TestSCTPPeerRestart(t *testing.T) {
	near, _, b := twoSites(t, "10.0.1.2")
	link := Link{Connect: []string{"10.0.1.2"}, Local: []string{"10.0.1.1:2905"}}
	c, err := near.dial(t.Context(), link)
	if err != nil {
		t.Fatal(err)
	}
	(&puppet{conn: c, t: t}).activate()
	b.expect("resume 1")

	// The peer dies unheard, and comes back from the same port. It is mute until then, or its kernel would
	// answer a probe of the old association with an ABORT.
	near.ip("rule add priority 1 ipproto sctp blackhole")
	c.close(true)
	a := newNode(t, 1)
	a.dial = near.dial
	a.add("l", link, 2)
	eventually(t, "the new association start", func() bool {
		var table []byte
		near.must(func() (err error) {
			table, err = os.ReadFile("/proc/thread-self/net/sctp/assocs")
			return err
		})
		return strings.Contains(string(table), "10.0.1.2")
	})
	near.ip("rule delete priority 1")
	a.expect("resume 2")
	b.expect("pause 1", "resume 1")
	converse(a, b)
	if got := b.status("l").Fault; got != errPeerRestarted.Error() {
		t.Errorf("the first association ended with %q, want %q", got, errPeerRestarted)
	}
}

// TestSCTPStreamsAndPPID reads the DATA chunks (RFC 9260 3.3.1) off the wire, so no socket API can hide a byte swap.
func TestSCTPStreamsAndPPID(t *testing.T) {
	near, far, b := twoSites(t, "10.0.1.2")
	var wire net.PacketConn
	far.must(func() (err error) {
		wire, err = net.ListenPacket("ip4:132", "10.0.1.2")
		return err
	})
	defer wire.Close()
	a := newNode(t, 1)
	a.dial = near.dial
	a.add("l", Link{Connect: []string{"10.0.1.2"}}, 2).expect("resume 2")
	b.expect("resume 1")
	for sls := range uint8(16) {
		a.send(2, sls, "x")
	}

	if err := wire.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	be, packet := binary.BigEndian, make([]byte, 1<<16)
	for streams := map[uint16]bool{}; len(streams) < 17; {
		n, _, err := wire.ReadFrom(packet)
		if err != nil {
			t.Fatalf("saw only streams %v: %v", streams, err)
		}
		for chunks := packet[12:n]; len(chunks) > 0; chunks = chunks[(be.Uint16(chunks[2:])+3)&^3:] {
			if chunks[0] != 0 {
				continue
			}
			stream, ppid := be.Uint16(chunks[8:]), be.Uint32(chunks[12:])
			m, err := m3ua.Decode(chunks[16:be.Uint16(chunks[2:])])
			if streams[stream] = true; err != nil || ppid != 3 || (m.Type == m3ua.DATA) == (stream == 0) {
				t.Fatalf("%v (%v) on stream %d with PPID %#x", &m, err, stream, ppid)
			}
		}
	}
}

func TestSCTPRefusesBadFrames(t *testing.T) {
	stp.RequireSCTP(t)
	t.Parallel()
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Listen: address}, 1)
	p := dialPuppet(t, Link{Connect: address}).activate()
	p.say(0, dataFrom(1, 2, "on stream 0"))
	if got := p.hear(m3ua.ERR); got.Error != m3ua.InvalidStream {
		t.Errorf("got %v", &got)
	}
	p.say(1, dataFrom(1, 2, "on stream 1"))
	b.expect("resume 1", "on stream 1 from 1")

	if _, err := p.conn.(*sctpConn).Write(make([]byte, m3ua.MaxSize+1)); err != nil {
		t.Fatal(err)
	}
	b.expect("pause 1")
	b.awaitFault("l", "longer than")
}

func TestSCTPOverIPv6(t *testing.T) {
	stp.RequireSCTP(t)
	t.Parallel()
	s, a, b := newSite(t), newNode(t, 1), newNode(t, 2)
	s.ip("link set lo up")
	b.config.Links["l"], b.config.Destinations[1] = Link{Listen: []string{"::1", "127.0.0.1"}}, []string{"l"}
	s.must(func() error { return b.Apply(b.config) })
	a.dial = s.dial
	a.add("l", Link{Connect: []string{"[::1]:2905"}}, 2).expect("resume 2")
	b.expect("resume 1")
	converse(a, b)
}
