package exchange_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// A node calls its ISUP or BICC peer b "b", its ALCAP peer "b-aal2" and its
// B-ISUP peer "b-aal1". A port has the name of its peer.

func biwfOf(name string) q2931.AESA {
	return must(q2931.ParseAESA(fmt.Sprintf("49%04d%034d", pointCode(name), 0)))
}

func (f *fabric) addMediaPort(name, local, remote string) {
	f.apply(hal.Change{SetPorts: []hal.Port{{Name: name, Media: hal.Media{Local: netip.MustParseAddr(local), Remote: netip.MustParseAddr(remote)}}}})
}

// equip makes n a serving node with no peers.
func (n *node) equip() {
	n.fabric.addMediaPort("rtp", "192.0.2.1", "192.0.2.2")
	n.fabric.addMediaPort("loop", "127.0.0.1", "127.0.0.1")
	n.addAAL2Path(hal.Endpoint{Port: "line", VPI: 3, VCI: 40})
	n.config.BICC = bicc.Config{Peers: map[string]bicc.Peer{}, Subscribers: map[string]bicc.Subscriber{}}
	n.config.ALCAP.Peers = map[string]alcap.Peer{}
	n.config.Bearers = bearer.Config{Address: biwfOf(n.name), Hairpin: bearer.Hairpin{Port: "loop", First: 30000, Last: 30199}}
	clear(n.config.Calls.Subscribers)
}

func (n *node) addAAL2Path(at hal.Endpoint) {
	n.fabric.apply(hal.Change{SetFlows: []hal.Flow{{In: at, Out: at, AAL2: hal.AAL2{MaxPacket: 45}}}})
}

// mediaOf gives each user, numbered from 0 to 29, room for 32 circuits or 8 channels.
func mediaOf(kind string, user int) bicc.Media {
	switch kind {
	case "rtp":
		first := uint16(10000 + 100*user)
		return bicc.Media{Kind: bearer.RTP, At: hal.BearerEnd{Endpoint: hal.Endpoint{Port: "rtp"}}, LocalPort: first, RemotePort: first}
	case "aal1":
		return bicc.Media{Kind: bearer.AAL1Circuit, At: hal.BearerEnd{Endpoint: hal.Endpoint{Port: "line", VPI: 2, VCI: hal.VCI(100 + 100*user)}}}
	case "aal2":
		return bicc.Media{Kind: bearer.AAL2, At: hal.BearerEnd{Endpoint: hal.Endpoint{Port: "line", VPI: 3, VCI: 40}, CID: hal.CID(8 + 8*user)}}
	}
	return bicc.Media{}
}

// addTrunk gives n the CICs 1 to 8. Those of ISUP are on RTP.
func (n *node) addTrunk(name, protocol string) {
	peer := bicc.Peer{Protocol: isup.BICC, PointCode: pointCode(name), FirstCIC: 1, Circuits: 8}
	if protocol == "isup" {
		peer.Protocol, peer.Media = isup.ISUP, mediaOf("rtp", int(pointCode(name)))
	}
	n.config.BICC.Peers[name] = peer
}

// addParty gives n a subscriber with two lines on AAL1. The last digit of its number places them.
func (n *node) addParty(number string, answer call.AnswerMode) {
	n.config.BICC.Subscribers[number] = bicc.Subscriber{Media: mediaOf("aal1", partyIndex(number)), Lines: 2, Answer: answer}
}

func partyIndex(number string) int { return int(number[len(number)-1]-'0') + 10*int(number[0]-'0')%20 }

// addBearerPeer gives n a peer for aal1 or aal2, and returns its name.
func (n *node) addBearerPeer(name, technology string) string {
	if name += "-" + technology; technology == "aal1" {
		n.addPeer(name)
		return name
	}
	at := hal.Endpoint{Port: name, VCI: 40}
	n.fabric.addPort(name)
	n.addAAL2Path(at)
	n.config.ALCAP.Peers[name] = alcap.Peer{PointCode: pointCode(name), Paths: map[alcapwire.PathID]alcap.Path{1: {At: at}}}
	return name
}

func (n *node) routeBearers(to, via string) {
	prefix := biwfOf(to).String()[:7]
	n.config.Calls.Routes[prefix] = append(n.config.Calls.Routes[prefix], via)
}

func parseCodecs(text string) (codecs bat.Codecs) {
	for name := range strings.SplitSeq(text, ",") {
		codecs = append(codecs, must(bat.ParseCodec(name)))
	}
	return codecs
}

// joined is the change that removes every channel and termination.
func (f *fabric) joined() (removal hal.Change) {
	if err := errors.Join(
		f.model.Channels(func(c hal.Channel) { removal.RemoveChannels = append(removal.RemoveChannels, c.In) }),
		f.model.Terminations(func(t hal.Termination) { removal.RemoveTerminations = append(removal.RemoveTerminations, t.At) }),
	); err != nil {
		f.t.Fatal(err)
	}
	return removal
}

// Program fails the test if the model refuses the change.
func (f *fabric) Program(change hal.Change) error {
	if sets := len(change.SetFlows) + len(change.SetChannels) + len(change.SetTerminations); f.broken && sets > 0 {
		return hal.ErrFull
	}
	f.apply(change)
	if f.log == nil {
		return nil
	}
	if len(change.RemoveFlows)+len(change.RemoveChannels)+len(change.RemoveTerminations) > 0 {
		f.log("part flows=%d channels=%d terminations=%d", len(change.RemoveFlows), len(change.RemoveChannels), len(change.RemoveTerminations))
	}
	for _, flow := range change.SetFlows {
		f.log("circuit %s to %s timeslots=%d pcr=%d", flow.In, flow.Out, flow.AAL1.Timeslots, flow.Contract.PCR)
	}
	for _, c := range change.SetChannels {
		f.log("channel %s to %s rate=%d", c.In, c.Out, c.Rate)
	}
	for _, t := range change.SetTerminations {
		f.log("terminate %s on %s:%d remote=%d %s octets=%d", t.At, t.Port, t.LocalPort, t.RemotePort, t.Format, t.PacketOctets)
	}
	return nil
}

// narrowbandLeftovers says which CICs, CIDs, bandwidth and dataplane entries n still holds.
func (n *node) narrowbandLeftovers() error {
	var errs []error
	for _, p := range n.Circuits() {
		if p.Busy+p.Resetting > 0 {
			errs = append(errs, fmt.Errorf("%s holds CICs: %+v", n.name, p))
		}
	}
	for _, p := range n.AAL2Paths() {
		if p.Channels+p.OutOfService > 0 || p.In+p.Out > 0 || p.State == "resetting" {
			errs = append(errs, fmt.Errorf("%s holds CIDs or bandwidth: %+v", n.name, p))
		}
	}
	if left := n.fabric.joined(); left.RemoveChannels != nil || left.RemoveTerminations != nil {
		errs = append(errs, fmt.Errorf("%s has the channels %v and the terminations %v", n.name, left.RemoveChannels, left.RemoveTerminations))
	}
	return errors.Join(errs...)
}
