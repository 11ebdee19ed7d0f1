package cards_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/model"
	"atmswitch/internal/wire/cell"
)

const cardsFile = `ports:
  access:  {atm: {device: 0}}
  access5: {atm: {device: 0, payload: aal5}, call_upc: off}
  trunk:   {atm: {device: 4}}
  trunk5:  {atm: {device: 4, payload: aal5}, call_upc: off}
contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 100ms}
  video: {category: rt-vbr, pcr: 9000, scr: 100, mbs: 20}
  wide:  {category: cbr, pcr: 400000}
signalling:
  links: {link: {connect: 127.0.0.1:29050}}
  peers:
    b:
      point_code: 2
      links: link
      paths:
        1: {at: trunk5/1, max_vci: 4095, assigner: local}
        2: {at: trunk/2, max_vci: 4095, assigner: local}
  routes: {2: b}
  subscribers:
    10: {at: access/3, max_vci: 4095}
    15: {at: access5/4, max_vci: 4095}
`

const peerFile = daemontest.Ports + `signalling:
  links: {link: {listen: 127.0.0.1:29050}}
  peers: {a: {point_code: 1, links: link, paths: {1: {at: east/1, assigner: remote}, 2: {at: east/2, assigner: remote}}}}
  subscribers: {20: {at: west/1}, 25: {at: west/2}}
`

// TestCallsOnCardsOverSCTP has a switch of cards call one that runs on the model.
func TestCallsOnCardsOverSCTP(t *testing.T) {
	cards.Require(t)
	daemontest.StartNode(t, model.New(), "point_code: 2", peerFile)
	a := newNode(t, testbedtest.New(t), "a")
	testbedtest.Start(t, a, "point_code: 1", cardsFile)
	must(t, testbed.AwaitPaths(t.Context(), true, a))

	place := func(t *testing.T, from, to, contract string) api.Call {
		call, err := a.Place(t.Context(), api.CallOrder{From: from, To: to, Contract: contract})
		must(t, err)
		return call
	}
	apply := func(t *testing.T, file string) {
		must(t, a.Configure("point_code: 1", file))
		_, err := a.Apply(t.Context(), false)
		must(t, err)
	}
	awaitNoVCCs := func(t *testing.T) {
		await(t, "every VCC to close", func() bool {
			return len(cards.VCCs(t, 0))+len(cards.VCCs(t, 4)) == 0
		})
	}

	for payload, way := range map[hal.Payload][3]string{hal.RawCells: {"10", "20", "trunk/2/"}, hal.AAL5Frames: {"15", "25", "trunk5/1/"}} {
		t.Run(payload.String()+" takes the path that can carry it", func(t *testing.T) {
			call := place(t, way[0], way[1], "voice")
			if call.State != "answered" || !strings.HasPrefix(call.B, way[2]) {
				t.Fatalf("%+v", call)
			}
			if vccs := cards.VCCs(t, 4); len(vccs) != 1 || !strings.Contains(vccs[0], "tx cbr pcr=5000") {
				t.Errorf("the trunk's card has %q", vccs)
			}
			in, _ := config.ParseSpan(call.A)
			out, _ := config.ParseSpan(call.B)
			caller, callee := cards.Open(t, 1, payload, in.VPI, in.VCI), cards.Open(t, 5, payload, out.VPI, out.VCI)
			if payload == hal.RawCells {
				caller.SendCell(cell.Cell{VPI: in.VPI, VCI: in.VCI, Payload: [48]byte{1}})
				equal(t, "cell", callee.ReceiveCell(), cell.Cell{VPI: out.VPI, VCI: out.VCI, Payload: [48]byte{1}})
			} else {
				caller.Send([]byte("hello"))
				equal(t, "frame", string(callee.Receive()), "hello")
			}
			_, err := a.Release(t.Context(), call.ID, 16)
			must(t, err)
			awaitNoVCCs(t)
		})
	}

	t.Run("what a card cannot carry gets its cause", func(t *testing.T) {
		for order, cause := range map[[3]string]int{{"15", "25", "video"}: 73, {"10", "15", "voice"}: 65, {"10", "20", "wide"}: 37} {
			equal(t, fmt.Sprint(order), place(t, order[0], order[1], order[2]).Cause, cause)
		}
		apply(t, strings.Replace(cardsFile, ", call_upc: off", "", 1))
		equal(t, "with no policer", place(t, "15", "25", "voice").Cause, 49)
		apply(t, cardsFile)

		cards.Set(t, "present", 4, 0)
		must(t, a.AwaitPort(t.Context(), "trunk", false))
		equal(t, "with no trunk card", place(t, "10", "20", "voice").Cause, 38)
		cards.Set(t, "present", 4, 1)
		must(t, a.AwaitPort(t.Context(), "trunk", true))
		must(t, a.AwaitPort(t.Context(), "trunk5", true))
		must(t, testbed.AwaitPaths(t.Context(), true, a))

		must(t, a.Configure("point_code: 1", strings.Replace(cardsFile, "access/3, max_vci: 4095", "access/3", 1)))
		if _, err := a.Apply(t.Context(), true); err == nil || !strings.Contains(err.Error(), `port "access" has VPIs 0 to 15 and VCIs up to 4095`) {
			t.Errorf("a subscriber with more VCIs than its card: %v", err)
		}
		awaitNoVCCs(t)
	})

	t.Run("1000 calls leak no descriptor", func(t *testing.T) {
		before := cardDescriptors(t, a)
		// The switch places and releases them itself, as the API would take most of the time.
		const atOnce = 50
		permanent := "  permanent_calls:\n"
		for i := range atOnce {
			numbers := "from: 15, to: 25"
			if i%5 == 0 {
				numbers = "from: 10, to: 20"
			}
			// Without clipping, a call's VCCs are opened again at the answer.
			permanent += fmt.Sprintf("    call-%d: {%s, contract: voice, clipping: %t}\n", i, numbers, i > 1)
		}
		for range 1000 / atOnce {
			apply(t, cardsFile+permanent)
			await(t, "the calls to be answered", func() bool {
				time.Sleep(100 * time.Millisecond) // asking slows the daemon
				if len(cards.VCCs(t, 4)) < atOnce {
					return false
				}
				page, err := a.Calls(t.Context(), api.CallQuery{})
				must(t, err)
				return len(page.Calls) == atOnce && !slices.ContainsFunc(page.Calls, func(c api.Call) bool { return c.State != "answered" })
			})
			apply(t, cardsFile)
			awaitNoVCCs(t)
		}
		// The API's connections are the test's, and close when it lets them.
		await(t, "the descriptors to be as before", func() bool { return cardDescriptors(t, a) <= before })
	})
	a.Kill()
	must(t, a.Unload(t.Context()))
}

// cardDescriptors counts all of a daemon's descriptors but its Unix sockets.
func cardDescriptors(t *testing.T, node *testbed.Node) (count int) {
	dir := fmt.Sprintf("/proc/%d/fd/", node.PID())
	entries, err := os.ReadDir(dir)
	must(t, err)
	local, err := os.ReadFile("/proc/net/unix")
	must(t, err)
	for _, entry := range entries {
		target, _ := os.Readlink(dir + entry.Name()) // it may have closed since
		inode, isSocket := strings.CutPrefix(strings.TrimSuffix(target, "]"), "socket:[")
		if !isSocket || !strings.Contains(string(local), " "+inode) {
			count++
		}
	}
	return count
}
