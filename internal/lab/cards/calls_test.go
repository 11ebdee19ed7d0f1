package cards_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

// exchangeFile takes the devices of the access and the trunk, a link, the
// peer's point code, who assigns VCIs, and the first digit of each switch's numbers.
const exchangeFile = `ports:
  access:  {atm: {device: %[1]d}}
  access5: {atm: {device: %[1]d, payload: aal5}, call_upc: off}
  trunk:   {atm: {device: %[2]d}}
  trunk5:  {atm: {device: %[2]d, payload: aal5}, call_upc: off}
contracts:
  voice: {category: cbr, pcr: 5000, cdvt: 100ms}
  video: {category: rt-vbr, pcr: 9000, scr: 100, mbs: 20}
  wide:  {category: cbr, pcr: 400000}
signalling:
  links: {link: {%[3]s}}
  peers:
    other:
      point_code: %[4]d
      links: link
      paths:
        1: {at: trunk5/1, max_vci: 4095, assigner: %[5]s}
        2: {at: trunk/2, max_vci: 4095, assigner: %[5]s}
  routes: {%[4]d: other}
  subscribers:
    %[6]d0: {at: access/3, max_vci: 4095}
    %[6]d5: {at: access5/4, max_vci: 4095}
`

// TestCallsOnCardsOverSCTP has two switches with a line of cards between them.
func TestCallsOnCardsOverSCTP(t *testing.T) {
	cards.Require(t)
	bed := testbedtest.New(t)
	a, b := newNode(t, bed, "a"), newNode(t, bed, "b")
	fileOfA := fmt.Sprintf(exchangeFile, 0, 4, "connect: 127.0.0.1:29050", 2, "local", 1)
	must(t, a.Configure("point_code: 1", fileOfA))
	must(t, b.Configure("point_code: 2", fmt.Sprintf(exchangeFile, 2, 5, "listen: 127.0.0.1:29050", 1, "remote", 2)))
	startingB := make(chan error)
	go func() { startingB <- b.Start(t.Context()) }()
	errA, errB := a.Start(t.Context()), <-startingB
	must(t, errA)
	must(t, errB)
	must(t, testbed.AwaitPaths(t.Context(), true, a, b))

	place := func(t *testing.T, from, to, contract string) api.Call {
		call, err := a.Place(t.Context(), api.CallOrder{From: from, To: to, Contract: contract})
		must(t, err)
		return call
	}
	awaitNoVCCs := func(t *testing.T) {
		await(t, "every VCC to close", func() bool {
			return len(cards.VCCs(t, 0))+len(cards.VCCs(t, 2))+len(cards.VCCs(t, 4))+len(cards.VCCs(t, 5)) == 0
		})
	}

	for payload, way := range map[hal.Payload][3]string{hal.RawCells: {"10", "20", "trunk/2/"}, hal.AAL5Frames: {"15", "25", "trunk5/1/"}} {
		t.Run(payload.String()+" takes the path that can carry it", func(t *testing.T) {
			call := place(t, way[0], way[1], "voice")
			page, err := b.Calls(t.Context(), api.CallQuery{})
			if err != nil || call.State != "answered" || !strings.HasPrefix(call.B, way[2]) || len(page.Calls) != 1 {
				t.Fatalf("at a: %+v\nat b: %+v, %v", call, page.Calls, err)
			}
			if vccs := cards.VCCs(t, 4); len(vccs) != 1 || !strings.Contains(vccs[0], "tx cbr pcr=5000") {
				t.Errorf("the trunk's card has %q", vccs)
			}
			in, _ := config.ParseSpan(call.A)
			out, _ := config.ParseSpan(page.Calls[0].B)
			caller, callee := cards.Open(t, 1, payload, in.VPI, in.VCI), cards.Open(t, 3, payload, out.VPI, out.VCI)
			if payload == hal.RawCells {
				caller.SendCell(cell.Cell{VPI: in.VPI, VCI: in.VCI, Payload: [48]byte{1}})
				equal(t, "cell", callee.ReceiveCell(), cell.Cell{VPI: out.VPI, VCI: out.VCI, Payload: [48]byte{1}})
			} else {
				caller.Send([]byte("hello"))
				equal(t, "frame", string(callee.Receive()), "hello")
			}
			_, err = a.Release(t.Context(), call.ID, 16)
			must(t, err)
			awaitNoVCCs(t)
		})
	}

	t.Run("what a card cannot carry gets its cause", func(t *testing.T) {
		for order, cause := range map[[3]string]int{{"15", "25", "video"}: 73, {"10", "15", "voice"}: 65, {"10", "20", "wide"}: 37} {
			equal(t, fmt.Sprint(order), place(t, order[0], order[1], order[2]).Cause, cause)
		}
		must(t, a.Configure("point_code: 1", strings.Replace(fileOfA, ", call_upc: off", "", 1)))
		_, err := a.Apply(t.Context(), false)
		must(t, err)
		equal(t, "with no policer", place(t, "15", "25", "voice").Cause, 49)
		must(t, a.Configure("point_code: 1", fileOfA))
		_, err = a.Apply(t.Context(), false)
		must(t, err)

		cards.Set(t, "present", 4, 0)
		must(t, a.AwaitPort(t.Context(), "trunk", false))
		equal(t, "with no trunk card", place(t, "10", "20", "voice").Cause, 38)
		cards.Set(t, "present", 4, 1)
		must(t, a.AwaitPort(t.Context(), "trunk", true))

		must(t, a.Configure("point_code: 1", strings.Replace(fileOfA, "access/3, max_vci: 4095", "access/3", 1)))
		if _, err := a.Apply(t.Context(), true); err == nil || !strings.Contains(err.Error(), `port "access" has VPIs 0 to 15 and VCIs up to 4095`) {
			t.Errorf("a subscriber with more VCIs than its card: %v", err)
		}
		awaitNoVCCs(t)
	})

	t.Run("1000 calls leak no descriptor", func(t *testing.T) {
		before := cardDescriptors(t, a) + cardDescriptors(t, b)
		var callers sync.WaitGroup
		for caller := range 10 {
			order := api.CallOrder{From: "15", To: "25", Contract: "voice"}
			if caller == 0 {
				order.From, order.To = "10", "20"
			}
			callers.Go(func() {
				for range 100 {
					call, err := a.Place(t.Context(), order)
					if err == nil && call.State == "answered" {
						_, err = a.Release(t.Context(), call.ID, 16)
					}
					if err != nil || call.State != "answered" {
						t.Errorf("%+v: %v", call, err)
						return
					}
				}
			})
		}
		callers.Wait()
		awaitNoVCCs(t)
		// The API's connections are the test's, and close when it lets them.
		await(t, "the descriptors to be as before", func() bool { return cardDescriptors(t, a)+cardDescriptors(t, b) <= before })
	})
	for _, node := range []*testbed.Node{a, b} {
		node.Kill()
		must(t, node.Unload(t.Context()))
	}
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
