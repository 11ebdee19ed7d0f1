package exchange_test

import (
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
)

// tester is a bisup.Tester whose cells take a moment, and go wherever its node's wiring says.
type tester struct {
	node  *node
	far   func(port string) *node // nil for none
	later func(func(time.Time))
}

func (t tester) Probe(path hal.Endpoint, ticket wire.SID) {
	n, x := t.node, t.node.Exchange
	t.later(func(now time.Time) {
		vpi, miswired := n.miswired[path]
		if !miswired {
			vpi = path.VPI
		}
		if far := t.far(path.Port); far != nil && vpi != 0 {
			end := hal.Endpoint{Port: n.name, VPI: vpi}
			if _, watched := far.watched[end]; watched {
				far.watched[end] = true
			}
		}
		if x == n.Exchange { // it has not restarted
			x.Probed(now, ticket, vpi != 0)
		}
	})
}

func (t tester) Watch(path hal.Endpoint) bool {
	t.node.watched[path] = false
	return true
}

func (t tester) Unwatch(path hal.Endpoint) (heard, ok bool) {
	heard, ok = t.node.watched[path]
	delete(t.node.watched, path)
	return heard, ok
}

// faultsAt reads ports, paths and channels.
func faultsAt(words ...string) call.Faults {
	faults := call.Faults{Ports: map[string]bool{}, Lines: map[hal.Endpoint]bool{}}
	for _, word := range words {
		if len(word) == 1 {
			faults.Ports[word] = true
		} else {
			faults.Lines[parseEndpoint(word)] = true
		}
	}
	return faults
}
