package bearers

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/capture/capturetest"
)

var must = sandboxtest.Must

// side is one of two switches. Its ports are trunk, to the other, and line.
type side struct {
	*testbed.Node
	trunk       testbed.TrunkEnd
	line        *testbed.Line
	gateway     *testbed.Gateway
	streams     map[uint16]*testbed.MediaStream // by UDP port
	connections []string
}

func newPair(t *testing.T) (a, b *side) {
	t.Parallel()
	bed := testbedtest.New(t)
	newSide := func(name string) *side {
		node := testbedtest.Node(t, bed, name)
		gateway, err := node.NewGateway()
		must(t, err)
		return &side{Node: node, line: testbedtest.Line(t, node, "line"), gateway: gateway, streams: map[uint16]*testbed.MediaStream{}}
	}
	a, b = newSide("a"), newSide("b")
	var err error
	a.trunk, b.trunk, err = bed.Trunk(a.Node, b.Node)
	must(t, err)
	return a, b
}

// terminate adds a connection, named after its UDP port, from keys to the gateway.
func (s *side) terminate(t *testing.T, keys, format string, port uint16) {
	stream, err := s.gateway.Open(port)
	must(t, err)
	s.streams[port] = stream
	s.connections = append(s.connections, fmt.Sprintf("udp-%d: {%s, b: {%s: {%s}}}", port, keys, format, stream))
}

func (s *side) start(t *testing.T) {
	testbedtest.Start(t, s.Node, "", fmt.Sprintf("ports: {trunk: {%s}, line: {%s}}\nconnections:\n  %s\n", s.trunk, s.line, strings.Join(s.connections, "\n  ")))
	must(t, s.AwaitTerminations(t.Context()))
}

// tshark reads what has come to the gateway, once that is count datagrams.
func (s *side) tshark(t *testing.T, count int, args ...string) string {
	var file bytes.Buffer
	must(t, testbed.Await(t.Context(), "the capture to catch up", func() (bool, error) {
		file.Reset()
		pcap, datagrams := pcapgo.NewWriter(&file), 0
		must(t, pcap.WriteFileHeader(1<<16, layers.LinkTypeEthernet))
		for _, frame := range s.gateway.Frames() {
			if gopacket.NewPacket(frame.Octets, layers.LinkTypeEthernet, gopacket.Lazy).Layer(layers.LayerTypeUDP) != nil {
				datagrams++
				must(t, pcap.WritePacket(gopacket.CaptureInfo{Timestamp: frame.Time, CaptureLength: len(frame.Octets), Length: len(frame.Octets)}, frame.Octets))
			}
		}
		return datagrams >= count, nil
	}))
	return capturetest.Tshark(t, file.Bytes(), append([]string{"-o", "ip.check_checksum:TRUE"}, args...)...)
}
