package sigtran

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

func TestTCPFraming(t *testing.T) {
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: TCP, Listen: address}, 1)
	p := dialPuppet(t, Link{Transport: TCP, Connect: address}).activate()
	write := func(octets []byte) {
		t.Helper()
		if _, err := p.conn.(*tcpConn).Write(octets); err != nil {
			t.Fatal(err)
		}
	}
	b.expect("resume 1")

	// Each write ends inside a second message, at every offset in turn.
	message := new(dataFrom(1, 2, "split")).Append(nil)
	for cut := range message {
		write(append(message[:len(message):len(message)], message[:cut]...))
		b.expect("split from 1")
		write(message[cut:])
		b.expect("split from 1")
	}

	write([]byte{2, 0, 3, 3, 0, 0, 0, 8})
	if got := p.hear(m3ua.ERR); got.Error != m3ua.InvalidVersion {
		t.Errorf("got %v", &got)
	}
	write([]byte("GET / HTTP/1.1\r\n"))
	b.expect("pause 1")
	b.awaitFault("l", "message length")
}

func TestIdleConnectionDoesNotHoldALink(t *testing.T) {
	address := freshAddress()
	b := newNode(t, 2).add("l", Link{Transport: TCP, Listen: address}, 1)
	dialPuppet(t, Link{Transport: TCP, Connect: address})
	dialPuppet(t, Link{Transport: TCP, Connect: address}).activate()
	b.expect("resume 1")
}

func TestMissingKernelSupportNamesTCP(t *testing.T) {
	err := newNode(t, 1).Apply(Config{Links: map[string]Link{"l": {Listen: freshAddress()}}})
	if !errors.Is(err, CheckSCTP()) || err != nil && !strings.Contains(err.Error(), "transport: tcp") {
		t.Errorf("got %v, where the kernel says %v", err, CheckSCTP())
	}
}

const (
	benchWindow = 256
	benchSize   = 100
)

// BenchmarkEcho keeps a window of messages going there and back. Its limit is a socket that is given the same octets
// a window at a time.
func BenchmarkEcho(b *testing.B) {
	b.Run("socket", func(b *testing.B) {
		l, err := net.Listen("tcp", freshAddress()[0])
		if err != nil {
			b.Fatal(err)
		}
		defer l.Close()
		go func() {
			if c, err := l.Accept(); err == nil {
				_, _ = io.CopyBuffer(struct{ io.Writer }{c}, struct{ io.Reader }{c}, make([]byte, readSize))
				c.Close()
			}
		}()
		c, err := net.Dial("tcp", l.Addr().String())
		if err != nil {
			b.Fatal(err)
		}
		defer c.Close()
		window := make([]byte, benchWindow*len(new(dataFrom(1, 2, strings.Repeat("x", benchSize))).Append(nil)))
		for i := 0; i < b.N; i += benchWindow {
			if _, err := c.Write(window); err != nil {
				b.Fatal(err)
			}
			if _, err := io.ReadFull(c, window); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("m3ua", func(b *testing.B) {
		near, far := pair(b, TCP)
		reflectAll := func(n *node) int {
			events := n.Receive()
			for _, e := range events {
				_ = n.Send(mtp.Transfer{DPC: e.Transfer.OPC, Data: e.Transfer.Data}) // a loss would stall the window
			}
			return len(events)
		}
		go func() {
			for {
				select {
				case <-far.Ready():
					reflectAll(far)
				case <-b.Context().Done():
					return
				}
			}
		}()
		for range benchWindow {
			near.send(2, 0, strings.Repeat("x", benchSize))
		}
		b.ReportAllocs()
		b.ResetTimer()
		for done := 0; done < b.N; done += reflectAll(near) {
			<-near.Ready()
		}
	})
}
