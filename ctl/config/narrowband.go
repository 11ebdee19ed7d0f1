package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// The values of Peer.Protocol.
const (
	BISUP = "bisup"
	BICC  = "bicc"
	ISUP  = "isup"
	ALCAP = "alcap"
)

// Circuits is what only an ISUP or a BICC peer has.
type Circuits struct {
	CICs       CICRange `json:"cics"`
	Controls   string   `json:"controls"` // auto, even or odd
	Codecs     []string `json:"codecs,omitempty"`
	MaxMessage int      `json:"max_message,omitempty"`
	Fallback   bool     `json:"fallback"`

	// Of ISUP.
	Media       Media `json:"media,omitzero"`
	HoldIAM     bool  `json:"hold_iam,omitempty"`
	EchoControl bool  `json:"echo_control,omitempty"`

	// Of BICC.
	Bearer      string `json:"bearer,omitempty"`       // aal1, structured-aal1 or aal2
	BearerSetup string `json:"bearer_setup,omitempty"` // forward or backward
	Notify      bool   `json:"notify,omitempty"`
	IdleBearers int    `json:"idle_bearers,omitempty"`
	Gateway     bool   `json:"gateway,omitempty"`
	Redirection bool   `json:"redirection,omitempty"`
}

// SignalledPath is an AAL2 path on which ALCAP sets channels up.
type SignalledPath struct {
	At        Position     `json:"-"`
	Name      string       `json:"aal2_path"`
	MinCID    hal.CID      `json:"min_cid"`
	MaxCID    hal.CID      `json:"max_cid"`
	Bandwidth hal.CellRate `json:"bandwidth,omitempty"` // each way; 0 for all that permanent channels leave
	Owner     string       `json:"owner"`               // auto, local or remote
}

var (
	circuitKeys = []string{"cics", "controls", "codecs", "max_message", "hop_counter", "fallback"}
	keysOfPeers = map[string][]string{
		ISUP:  slices.Concat(circuitKeys, []string{"media", "hold_iam", "echo_control"}),
		BICC:  slices.Concat(circuitKeys, []string{"bearer", "bearer_setup", "notify", "idle_bearers", "gateway", "redirection"}),
		ALCAP: {"paths"},
	}
	parseProtocol = oneOf(BISUP, BICC, ISUP, ALCAP)
)

// readNarrowbandPeer reads a peer of ISUP, BICC or ALCAP, and reports whether v was one.
func (l *loader) readNarrowbandPeer(name string, at Position, v value) bool {
	peer, before := Peer{At: at, HopCounter: true}, l.problems.Count()
	if v.isMapping() {
		v.eachPair(strings.ToLower, func(key, item value) {
			if strings.EqualFold(key.text(), "protocol") && item.given() {
				peer.Protocol, _ = parseProtocol(item.text()) // readPeer reports a mistake
			}
		})
	}
	keys := keysOfPeers[peer.Protocol]
	if keys == nil {
		return false
	}
	r, _ := v.record(append([]string{"point_code", "protocol", "links"}, keys...)...)
	read(r.need("point_code", "2"), &peer.PointCode, parsePointCode)
	peer.Links = readReferences(r.need("links", "[to-b]"), "link")
	if peer.Protocol == ALCAP {
		peer.AAL2Paths = l.readSignalledPaths(name, r.need("paths", "{1: {aal2_path: trunk}}"))
	} else {
		read(r.get("hop_counter"), &peer.HopCounter, parseBool)
		peer.Circuits = readCircuits(r, peer.Protocol)
	}
	if l.problems.Count() == before {
		l.config.Signalling.Peers[name] = peer
	}
	return true
}

func readCircuits(r record, protocol string) *Circuits {
	const shortestMessage = 64
	c := &Circuits{Controls: "auto", Fallback: true, Codecs: readCodecs(r.get("codecs"))}
	cics := r.need("cics", "1-30")
	read(cics, &c.CICs, ParseCICs)
	read(r.get("controls"), &c.Controls, oneOf("auto", "even", "odd"))
	read(r.get("max_message"), &c.MaxMessage, whole(shortestMessage, adjacent.MaxMessage))
	read(r.get("fallback"), &c.Fallback, parseBool)
	if protocol == ISUP {
		if most := uint32(isup.ISUP.MaxCIC()); c.CICs.Last > most {
			cics.errorf("cics %q goes above %d, the highest of ISUP", cics.text(), most)
		}
		c.Media = readMedia(r.get("media"), c.CICs.Len(), c.Codecs)
		read(r.get("hold_iam"), &c.HoldIAM, parseBool)
		read(r.get("echo_control"), &c.EchoControl, parseBool)
		return c
	}
	c.Bearer, c.BearerSetup = bat.AAL2.String(), "forward"
	read(r.get("bearer"), &c.Bearer, oneOf(bat.AAL1.String(), bat.StructuredAAL1.String(), bat.AAL2.String()))
	read(r.get("bearer_setup"), &c.BearerSetup, oneOf("forward", "backward"))
	read(r.get("notify"), &c.Notify, parseBool)
	read(r.get("gateway"), &c.Gateway, parseBool)
	read(r.get("redirection"), &c.Redirection, parseBool)
	if idle := r.get("idle_bearers"); read(idle, &c.IdleBearers, whole(0, bicc.MaxIdleBearers)) && c.IdleBearers > 0 && c.Gateway {
		idle.errorf("idle bearers are kept only within one network, and gateway says that the peer is in another; leave one of them out")
	}
	return c
}

func readCodecs(list value) []string {
	if count := len(list.items()); count > bicc.MaxCodecs {
		list.errorf("%d codecs are more than %d", count, bicc.MaxCodecs)
	}
	return readEach(list, func(text string) (string, error) {
		if _, err := bat.ParseCodec(text); err != nil {
			_, why, _ := strings.Cut(err.Error(), fmt.Sprintf("%q", text))
			return "", errors.New(strings.TrimPrefix(strings.Replace(why, ": the", " is unknown: the", 1), " "))
		}
		return strings.ToLower(text), nil
	})
}

func (l *loader) readSignalledPaths(peer string, v value) map[uint32]SignalledPath {
	paths := map[uint32]SignalledPath{}
	v.eachPair(strings.TrimSpace, func(key, entry value) {
		var id uint32
		if key.key = "path identifier"; !read(key, &id, whole[uint32](1, math.MaxUint32)) {
			return
		}
		entry.subject, entry.key = subject{"path", fmt.Sprintf("%s/%d", peer, id)}, ""
		r, ok := entry.record("aal2_path", "cids", "bandwidth", "owner")
		if !ok || !l.declare(entry.subject, key.position()) {
			return
		}
		path, cids := SignalledPath{At: key.position(), Owner: "auto"}, CIDRange{hal.MinCID, math.MaxUint8}
		readReference(r.need("aal2_path", "trunk"), "AAL2 path", &path.Name, parseName)
		read(r.get("cids"), &cids, parseCIDs)
		read(r.get("bandwidth"), &path.Bandwidth, cellRate(1, math.MaxUint32))
		read(r.get("owner"), &path.Owner, oneOf("auto", "local", "remote"))
		path.MinCID, path.MaxCID = cids.First, cids.Last
		paths[id] = path
	})
	return paths
}

// checkNarrowband finds what does not suit the switch's role, or a link's protocol.
func (l *loader) checkNarrowband() {
	if l.problems.Count() > 0 {
		return // what seems missing may only have been refused
	}
	s := &l.config.Signalling
	sharers, linkUsers := map[PointCode]int{}, map[string]string{}
	for _, peer := range s.Peers {
		sharers[peer.PointCode]++
	}
	for _, name := range asWritten(s.Peers, func(p Peer) Position { return p.At }) {
		peer := s.Peers[name]
		switch {
		case s.Mediation && peer.Protocol == ISUP:
			l.problems.Addf(peer.At, "peer %q: a mediation node joins BICC peers only; remove the peer, or mediation", name)
		case !s.Mediation && peer.Protocol == BICC && s.BIWF.Address == "":
			l.problems.Addf(peer.At, `peer %q: a serving node needs an address for its bearers; add "biwf: {address: AESA}" under signalling, or "mediation: true"`, name)
		}
		for _, link := range peer.Links {
			switch other, used := linkUsers[link]; {
			case s.Links[link].Protocol != BICC:
			case peer.Protocol != BICC:
				l.problems.Addf(peer.At, "peer %q: link %q carries BICC alone; give the peer a link of M3UA", name, link)
			case used:
				l.problems.Addf(peer.At, "peer %q: link %q has no point codes, so it leads to peer %q alone; give each a link", name, link, other)
			case sharers[peer.PointCode] > 1:
				l.problems.Addf(peer.At, "peer %q: peers with one point code share their links, and link %q carries BICC alone; give this peer another point code, which is never sent", name, link)
			}
			linkUsers[link] = name
		}
	}
	for number, subscriber := range s.NarrowbandSubscribers {
		if other, taken := s.Subscribers[number]; taken {
			l.problems.Addf(subscriber.At, "narrowband subscriber %q: a subscriber has that number too (%s); give each its own", number, other.At.SeenFrom(subscriber.At))
		} else if s.Mediation {
			l.problems.Addf(subscriber.At, "narrowband subscriber %q: a mediation node has no subscribers; remove it, or mediation", number)
		}
	}
	if other, taken := s.Subscribers[s.BIWF.Address]; taken {
		l.problems.Addf(other.At, "subscriber %q: that is the address of the biwf; give each its own", s.BIWF.Address)
	}
}
