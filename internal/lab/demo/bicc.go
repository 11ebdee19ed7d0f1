package demo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/internal/lab/testbed"
)

var bicc = scene{"bicc", "A BICC voice call on an AAL2 bearer", playBICC}

// servingNode takes the port, the node's own digit, the link, the other's name and the other's digit.
const servingNode = `ports: {trunk: {%s}}
aal2_paths: {voice: {at: trunk/0/40}}
signalling:
  biwf: {address: 47.0005.80ffe1000000f21a000%[2]d.000000000001.00}
  links: {l: {transport: tcp, %[3]s}}
  peers:
    %[4]s: {protocol: bicc, point_code: %[5]d, links: l, cics: 1-100, bearer: aal2}
    %[4]s-aal2: {protocol: alcap, point_code: %[5]d, links: l, paths: {1: {aal2_path: voice}}}
  routes: {%[5]d: %[4]s, 47.0005: %[4]s-aal2}
  narrowband_subscribers:
    %[2]d001: {media: {rtp: {local: 127.0.0.1:5004, remote: 127.0.0.1:6004}}}
`

func playBICC(ctx context.Context, s *stage) error {
	nodes, phones, err := s.startServingNodes(ctx)
	if err != nil {
		return err
	}
	a := nodes[0]
	ctx, cancel := context.WithTimeout(ctx, testbed.Patience)
	defer cancel()
	trace, err := a.Trace(ctx, "")
	if err != nil {
		return err
	}
	defer trace.Close()

	s.say("Serving nodes a and b each have a phone on RTP. BICC sets up the call, and ALCAP its bearer.")
	s.say("\n%s", s.paint(bold, "atmctl call place --from 1001 --to 2001"))
	placed, err := a.Place(ctx, api.CallOrder{From: "1001", To: "2001"})
	if err != nil {
		return err
	}
	if placed.State != "answered" {
		return fmt.Errorf("the call was released with cause %d, %s", placed.Cause, placed.CauseText)
	}
	if err := s.followUntilAnswer(trace); err != nil {
		return err
	}
	s.expect("The call's bearer, at "+placed.B, placed.Narrowband.B.Bearer, "aal2")

	audio := make([]byte, 2000)
	rand.Read(audio)
	if err := phones[0].Say(ctx, audio); err != nil {
		return err
	}
	err = phones[1].Hear(audio)
	s.expect(fmt.Sprintf("2001 hears the %d octets that 1001 spoke, each unchanged", len(audio)), err == nil, true)
	return nil
}

func (s *stage) startServingNodes(ctx context.Context) (nodes [2]*testbed.Node, phones [2]*testbed.Phone, err error) {
	host := netip.MustParseAddr("127.0.0.1")
	for i, name := range []string{"a", "b"} {
		if nodes[i], err = s.NewNode(name); err != nil {
			return nodes, phones, err
		}
		if phones[i], err = s.NewPhone(nodes[i].Namespace, netip.AddrPortFrom(host, 6004), netip.AddrPortFrom(host, 5004)); err != nil {
			return nodes, phones, err
		}
	}
	a, b := nodes[0], nodes[1]
	atA, atB, err := s.Trunk(a, b)
	if err != nil {
		return nodes, phones, err
	}
	if err := errors.Join(
		b.Configure("point_code: 2", fmt.Sprintf(servingNode, atB, 2, fmt.Sprint("listen: ", atB.Address), "a", 1)), b.Start(ctx),
		a.Configure("point_code: 1", fmt.Sprintf(servingNode, atA, 1, fmt.Sprint("connect: ", atB.Address), "b", 2)), a.Start(ctx),
	); err != nil {
		return nodes, phones, err
	}
	return nodes, phones, testbed.AwaitCircuits(ctx, a, b)
}

// followUntilAnswer draws the messages between a and b.
func (s *stage) followUntilAnswer(trace *api.Trace) error {
	var lines []string
	for acronym := ""; acronym != "ANM" && acronym != "CON"; {
		m, err := trace.Next()
		if err != nil {
			return err
		}
		if m.Peer == "" {
			continue
		}
		arrow := "a <-- b"
		if m.Sent {
			arrow = "a --> b"
		}
		acronym, _, _ = strings.Cut(m.Summary, " ")
		telling := slices.DeleteFunc(strings.Fields(strings.ReplaceAll(m.Summary, ")", "")), func(word string) bool {
			key, _, _ := strings.Cut(word, "=")
			return !slices.Contains([]string{acronym, "cic", "called", "action", "bnc-id", "bncid", "ceid", "sugr"}, key)
		})
		lines = append(lines, fmt.Sprintf("%s  %-5s  %s", arrow, m.Protocol, strings.Join(telling, " ")))
	}
	s.quote(strings.Join(lines, "\n"))
	return nil
}
