package exchange_test

import (
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/hal"
)

func TestConfigErrorsNameTheirCause(t *testing.T) {
	mixed := request("1001", "2", "voice")
	mixed.Backward = hal.Contract{}
	pathAt := func(at string) func(*exchange.Config) {
		return func(c *exchange.Config) { c.BISUP.Peers["b"].Paths[2] = bisup.Path{At: parseEndpoint(at)} }
	}
	for want, spoil := range map[string]func(*exchange.Config){
		`peer "b" has point code 2, as this switch does`: func(c *exchange.Config) { c.BISUP.PointCode = 2 },
		`peer "c" has point code 2, as peer "b" does`:    func(c *exchange.Config) { c.BISUP.Peers["c"] = bisup.Peer{PointCode: 2} },
		`point code 9 has no name`:                       func(c *exchange.Config) { c.BISUP.Peers[""] = bisup.Peer{PointCode: 9} },
		`is at b/1, as path 1 of peer "b" is`:            pathAt("b/1"),
		`b/2/32 is a channel`:                            pathAt("b/2/32"),
		`hop count 32 is above 31`:                       func(c *exchange.Config) { c.Calls.HopCount = 32 },
		`CDVT 11s is outside`:                            func(c *exchange.Config) { c.Calls.CDVT.Max = 11 * time.Second },
		`route: number "1x2"`:                            func(c *exchange.Config) { c.Calls.Routes["1x2"] = nil },
		`subscriber: number ""`:                          func(c *exchange.Config) { c.Calls.Subscribers[""] = call.Subscriber{} },
		`there is no subscriber "7"`:                     func(c *exchange.Config) { c.Calls.PermanentCalls["p"] = request("7", "2", "voice") },
		`not cbr forward and ubr backward`:               func(c *exchange.Config) { c.Calls.PermanentCalls["p"] = mixed },
	} {
		n := newNode(t, "a")
		n.addPeer("b")
		spoil(&n.config)
		if err := n.config.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
