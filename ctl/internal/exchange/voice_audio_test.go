package exchange_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bicc"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/narrowtest"
)

const rtpHeader = 12

// What the procedures program must carry a call's audio, from one ISUP circuit to the other.
func TestVoiceAudioArrivesOctetForOctet(t *testing.T) {
	for name, network := range map[string][]string{
		"aal2":            {"trunks g isup a bicc b isup h", "bearers aal2 a r b"},
		"aal1":            {"trunks g isup a bicc b isup h", "bearers aal1 a r b", "a: trunk b bearer=aal1"},
		"structured-aal1": {"trunks g isup a bicc b isup h", "bearers aal1 a r b", "a: trunk b bearer=structured-aal1 backward"},
		"hairpin":         {"trunks g isup a bicc t bicc b isup h", "bearers aal2 a t", "bearers aal1 t b", "t: trunk b bearer=aal1"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newVoiceScript(t, new(narrowtest.Judge))
			s.run(append(network, "open", "g -> a isup IAM cic=1 called=200F", "h -> b isup CON cic=1"))
			calling, _ := bicc.Describe(&s.nodes["a"].Calls()[0])
			called, _ := bicc.Describe(&s.nodes["b"].Calls()[0])
			clock := model.Clock(0)
			s.speak(&clock, "a", calling.A.End.LocalPort, "b")
			s.speak(&clock, "b", called.B.End.LocalPort, "a")
		})
	}
}

// speak sends two seconds of RTP to one node, in packets of 20 ms, and listens at another.
func (s *script) speak(clock *model.Clock, from string, port uint16, to string) {
	const packetOctets, packets, inTransit = 160, 100, 4 * 47
	said, heard := make([]byte, packets*packetOctets), []byte(nil)
	_, _ = rand.NewChaCha8([32]byte{from[0]}).Read(said) // it never fails
	for i := range packets {
		*clock = clock.Add(20 * time.Millisecond)
		for _, n := range s.inOrder() {
			s.carry(n, n.fabric.model.Advance(*clock))
		}
		packet := binary.BigEndian.AppendUint16([]byte{0x80, 8}, uint16(i))
		packet = append(binary.BigEndian.AppendUint64(packet, uint64(i*packetOctets)<<32|1), said[i*packetOctets:][:packetOctets]...)
		n := s.nodes[from]
		s.carry(n, n.fabric.model.ReceiveDatagram(model.Datagram{Port: "rtp", LocalPort: port, RemotePort: port, Payload: packet}))
		for _, n := range s.inOrder() {
			for _, d := range n.fabric.model.Datagrams() {
				if d.Port == "loop" {
					d.LocalPort, d.RemotePort = d.RemotePort, d.LocalPort
					s.carry(n, n.fabric.model.ReceiveDatagram(d))
				} else if n.name == to {
					heard = append(heard, d.Payload[rtpHeader:]...)
				}
			}
		}
	}
	if len(heard) < len(said)-packetOctets-inTransit || !bytes.HasPrefix(said, heard) {
		s.t.Errorf("%s hears %d of %d octets from %s, intact: %t", to, len(heard), len(said), from, bytes.HasPrefix(said, heard))
	}
}

// carry takes frames to the node that their port leads to.
func (s *script) carry(from *node, frames []model.Frame) {
	for _, frame := range frames {
		name, technology, _ := strings.Cut(frame.Port, "-")
		to := s.nodes[name]
		s.carry(to, to.fabric.model.Receive(from.name+"-"+technology, frame.Cells...))
	}
}
