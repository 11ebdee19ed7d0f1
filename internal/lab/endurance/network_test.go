package endurance

import (
	"fmt"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/hal"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// Calls have few VCIs and CIDs, so that each is soon used again, and all can be probed.
const (
	callVPI, circuitVPI = 1, 2 // of B-ISUP, and of the AAL1 subscribers
	firstVCI, lastVCI   = 32, 127
	firstCID, lastCID   = 16, 111
)

// shared is the start of every file. No cell of the pump breaks these contracts, however busy the machine.
const shared = `contracts:
  thin: {category: cbr, pcr: 1000, cdvt: 10s}
  wide: {category: cbr, pcr: 3000, cdvt: 10s}
signalling:
  call_records: /dev/null
  timers: {idle_bearer: 1s}
  biwf: {address: 47.0005.80ffe1000000f21a000$self.000000000001.00, tolerance: 10s}
`

// edgeFile is for a and c. BICC goes straight to the other edge with b relaying its bearers, or through b.
const edgeFile = `  links: {b: {transport: tcp, connect: $b}, edge: {transport: tcp, $edge}}
  peers:
    b: {point_code: 2, links: b, paths: {1: {at: trunk/1, $vcis}}}
    b-aal2: {protocol: alcap, point_code: 2, links: b, paths: {1: {aal2_path: trunk, $cids}}}
    b-bicc: {protocol: bicc, point_code: 2, links: b, cics: 1-64, bearer: $bearer, bearer_setup: backward}
    edge: {protocol: bicc, point_code: $other, links: edge, cics: 1-64, bearer: $bearer, codecs: [g711a, g711u]}
  routes: {$other0: b, $other1: edge, $other2: edge, $other3: b-bicc, $other4: b-bicc, 47.0005: [b, b-aal2]}
  subscribers:
    $self099: {at: access/0/101}
$broadband  narrowband_subscribers:
$narrowband$soft
ports: {access: {$access}, trunk: {$trunk}}
aal2_paths: {access: {at: access/0/40}, trunk: {at: trunk/0/40}}
connections:
  vcc: {a: access/0/100, b: trunk/0/100, contract: thin}
  vpc: {a: access/9, b: trunk/9, contract: thin}
  channel: {a: access/0/40/8, b: trunk/0/40/8}
`

const middleFile = `  links: {a: {transport: tcp, listen: $a}, c: {transport: tcp, listen: $c}}
  peers:
    a: {point_code: 1, links: a, paths: {1: {at: west/1, $vcis}}}
    c: {point_code: 3, links: c, paths: {1: {at: east/1, $vcis}}}
    a-aal2: {protocol: alcap, point_code: 1, links: a, paths: {1: {aal2_path: west, $cids}}}
    c-aal2: {protocol: alcap, point_code: 3, links: c, paths: {1: {aal2_path: east, $cids}}}
    a-bicc: {protocol: bicc, point_code: 1, links: a, cics: 1-64, bearer: aal1, idle_bearers: 2}
    c-bicc: {protocol: bicc, point_code: 3, links: c, cics: 1-64, bearer: aal2, idle_bearers: 2}
  routes:
    {10: a, 30: c, 1: a-bicc, 3: c-bicc, 47.0005.80ffe1000000f21a0001: [a, a-aal2], 47.0005.80ffe1000000f21a0003: [c, c-aal2]}
ports: {west: {$west}, east: {$east}}
aal2_paths: {west: {at: west/0/40}, east: {at: east/0/40}}
connections:
  vcc: {a: west/0/100, b: east/0/100, contract: thin}
  vpc: {a: west/9, b: east/9, contract: thin}
  channel: {a: west/0/40/8, b: east/0/40/8}
`

// inlet is the cable into a port, from its far end.
type inlet struct {
	port    string
	wire    hal.Pseudowire
	from    *sandbox.Namespace
	through string // the interface there
}

// exchange is one of the three switches.
type exchange struct {
	*testbed.Node
	pointCode int
	file      string
	line      *testbed.Line // to its subscribers; nil in the middle
	inlets    []inlet
}

// configure writes the file, with more connections at its end.
func (x *exchange) configure(connections string) error {
	return x.Configure(fmt.Sprint("point_code: ", x.pointCode), x.file+connections)
}

// fill makes the file from a form, and pairs of a name in it and a value.
func (x *exchange) fill(form string, pairs ...any) {
	words := []string{
		"$self", fmt.Sprint(x.pointCode), "$vcis", fmt.Sprintf("min_vci: %d, max_vci: %d", firstVCI, lastVCI),
		"$cids", fmt.Sprintf("cids: %d-%d", firstCID, lastCID),
	}
	for _, word := range pairs {
		words = append(words, fmt.Sprint(word))
	}
	x.file = strings.NewReplacer(words...).Replace(shared + form)
}

// network is three switches in a row, a - b - c, with permanent connections and a soft PVC from end to end.
type network struct {
	a, b, c *exchange
	cells   *pump
}

func (n *network) exchanges() []*exchange { return []*exchange{n.a, n.b, n.c} }

func startNetwork(t *testing.T) *network {
	bed := testbedtest.New(t)
	newExchange := func(name string, pointCode int) *exchange {
		return &exchange{Node: testbedtest.Node(t, bed, name), pointCode: pointCode}
	}
	n := &network{a: newExchange("a", 1), b: newExchange("b", 2), c: newExchange("c", 3)}
	_, listener, err := bed.Trunk(n.a.Node, n.c.Node) // for signalling alone
	sandboxtest.Must(t, err)
	west := n.joinEdge(t, bed, n.a, "west", "$bearer", "aal2", "$edge", fmt.Sprint("connect: ", listener.Address),
		"$soft", "  permanent_calls: {soft: {from: 1099, to: 3099, contract: thin}}")
	east := n.joinEdge(t, bed, n.c, "east", "$bearer", "aal1", "$edge", fmt.Sprint("listen: ", listener.Address), "$soft", "")
	n.b.fill(middleFile, "$west", west, "$east", east, "$a", west.Address, "$c", east.Address)
	for _, x := range []*exchange{n.b, n.c, n.a} { // each finds those that it connects to listening
		sandboxtest.Must(t, x.configure(""))
		sandboxtest.Must(t, x.Start(t.Context()))
	}
	sandboxtest.Must(t, testbed.AwaitCircuits(t.Context(), bed.Nodes()...))
	sandboxtest.Must(t, testbed.Await(t.Context(), "the soft PVC", func() (bool, error) {
		page, err := n.a.Calls(t.Context(), api.CallQuery{State: "answered"})
		return page.Total == 1, err
	}))
	n.cells = startPump(t, n.a.line, n.c.line)
	return n
}

// joinEdge gives an edge its subscribers, and a trunk to a port of b. It returns b's end of that.
func (n *network) joinEdge(t *testing.T, bed *testbed.Bed, x *exchange, port string, pairs ...any) testbed.TrunkEnd {
	x.line = testbedtest.Line(t, x.Node, "access")
	near, far, err := bed.Trunk(x.Node, n.b.Node)
	sandboxtest.Must(t, err)
	x.inlets = []inlet{{"access", x.line.Wire, bed.Far, x.Name + "-access"}, {"trunk", near.Wire, n.b.Namespace, far.Wire.Interface}}
	n.b.inlets = append(n.b.inlets, inlet{port, far.Wire, x.Namespace, near.Wire.Interface})
	broadband, narrowband := subscribers(x.pointCode)
	x.fill(edgeFile, append(pairs, "$other", 4-x.pointCode, "$access", x.line, "$trunk", near,
		"$broadband", broadband, "$narrowband", narrowband, "$b", far.Address)...)
	return far
}

// openPermanent starts cells on all that the files connect.
func (n *network) openPermanent() (circuits []circuit) {
	for name, at := range map[string]string{
		"the VCC": "access/0/100", "the VPC": "access/9/77", "the AAL2 channel": "access/0/40/8", "the soft PVC": "access/0/101",
	} {
		circuits = append(circuits, n.cells.open(name, spotOn(n.a.line, at), spotOn(n.c.line, at)))
	}
	return circuits
}

// kind is a way across the network. Its index in kinds is the second digit of its numbers.
type kind struct {
	name     string
	pairs    int    // of subscribers
	bearer   string // of BICC; aal2 calls go from a to c, and aal1 calls back
	throughB bool   // b has the call, and not only its bearer
}

var kinds = [...]kind{
	{"B-ISUP", 10, "", true},
	{"BICC, AAL2 relayed", 4, "aal2", false},
	{"BICC, AAL1 relayed", 4, "aal1", false},
	{"BICC, AAL2 in transit", 4, "aal2", true},
	{"BICC, AAL1 in transit", 4, "aal1", true},
}

func number(pointCode, kind, pair int) string { return fmt.Sprintf("%d%d%02d", pointCode, kind, pair) }

// subscribers returns the entries of an edge's two lists. Some let a call ring.
func subscribers(pointCode int) (broadband, narrowband string) {
	voice := 0
	for i, k := range kinds {
		for pair := range k.pairs {
			entry := fmt.Sprintf("    %s: {answer_delay: %dms, ", number(pointCode, i, pair), pair/2%2*20)
			switch k.bearer {
			case "":
				broadband += entry + fmt.Sprintf("at: access/%d, min_vci: %d, max_vci: %d}\n", callVPI, firstVCI, lastVCI)
				continue
			case "aal1":
				entry += fmt.Sprintf("media: access/%d/%d", circuitVPI, firstVCI+voice)
			case "aal2":
				entry += fmt.Sprintf("media: access/0/%d/%d", aal2VCI, firstCID+voice)
			}
			narrowband += entry + ", codecs: [g711a, g711u]}\n"
			voice++
		}
	}
	return broadband, narrowband
}
