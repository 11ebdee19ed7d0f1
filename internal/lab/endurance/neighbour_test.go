package endurance

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"testing"

	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// The calling exchange, the one under test, and the called one.
const (
	callerCode mtp.PointCode = iota + 1
	transitCode
	calleeCode
)

// neighbour is the far end of one signalling link, M3UA over TCP. It takes one
// association, and the test fails if the daemon gives that up.
type neighbour struct {
	code mtp.PointCode
	wake chan struct{}

	mu    sync.Mutex
	queue []byte
}

func newNeighbour(code mtp.PointCode) *neighbour {
	return &neighbour{code: code, wake: make(chan struct{}, 1)}
}

func (n *neighbour) address() string { return fmt.Sprintf("127.0.0.%d:%d", n.code, m3ua.Port) }

// listen has receive called for each B-ISUP message, until the test ends.
func (n *neighbour) listen(t *testing.T, in *sandbox.Namespace, receive func(message []byte) error) {
	var listener net.Listener
	sandboxtest.Must(t, in.Do(func() (err error) {
		listener, err = net.Listen("tcp", n.address())
		return err
	}))
	var running sync.WaitGroup
	report := func(err error) {
		if t.Context().Err() == nil {
			t.Errorf("the link to point code %d: %v", n.code, err)
		}
	}
	running.Go(func() {
		conn, err := listener.Accept()
		if err != nil {
			report(err)
			return
		}
		defer conn.Close()
		running.Go(func() { report(n.read(conn, receive)) })
		defer context.AfterFunc(t.Context(), func() { conn.Close() })()
		report(n.write(t.Context(), conn))
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
}

func (n *neighbour) read(conn net.Conn, receive func([]byte) error) error {
	in := bufio.NewReaderSize(conn, 256<<10)
	var m m3ua.Message
	for {
		header, err := in.Peek(m3ua.HeaderSize)
		if err != nil {
			return err
		}
		size, err := m3ua.Size(header)
		if err != nil {
			return err
		}
		octets, err := in.Peek(size)
		if err != nil {
			return err
		}
		if err := m.Decode(octets); err != nil {
			return err
		}
		switch m.Type {
		case m3ua.DATA:
			err = receive(m.Transfer.Data)
		case m3ua.ASPUp:
			n.send((&m3ua.Message{Type: m3ua.ASPUpAck}).Append(nil))
		case m3ua.ASPActive:
			n.send((&m3ua.Message{Type: m3ua.ASPActiveAck}).Append(nil))
		case m3ua.DAUD:
			n.send((&m3ua.Message{Type: m3ua.DAVA, Affected: m.Affected}).Append(nil))
		case m3ua.BEAT:
			n.send((&m3ua.Message{Type: m3ua.BEATAck, Heartbeat: m.Heartbeat}).Append(nil))
		default:
			err = errors.New("unexpected " + m.String())
		}
		if err != nil {
			return err
		}
		_, _ = in.Discard(size) // it has been peeked at
	}
}

func (n *neighbour) write(ctx context.Context, conn net.Conn) error {
	for batch := []byte(nil); ; {
		select {
		case <-n.wake:
		case <-ctx.Done():
			return ctx.Err()
		}
		n.mu.Lock()
		batch, n.queue = n.queue, batch[:0]
		n.mu.Unlock()
		if _, err := conn.Write(batch); err != nil {
			return err
		}
	}
}

// send queues a copy of an M3UA message.
func (n *neighbour) send(message []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.queue = append(n.queue, message...); len(n.queue) == len(message) {
		select {
		case n.wake <- struct{}{}:
		default:
		}
	}
}

// congested reports whether the daemon has fallen so far behind that a real neighbour would hold new calls back.
func (n *neighbour) congested() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.queue) >= 1<<20
}
