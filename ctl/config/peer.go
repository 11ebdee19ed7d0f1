package config

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/q2931"
)

// maxDelay is the most that a propagation delay counter holds.
const maxDelay = math.MaxUint16 * time.Millisecond

// VPCI is the name that two exchanges share for a virtual path between them.
type VPCI uint16

// Peer is an adjacent exchange.
type Peer struct {
	At               Position      `json:"-"`
	PointCode        PointCode     `json:"point_code"`
	Protocol         string        `json:"protocol"`
	Links            []string      `json:"links"`
	AssignmentOption uint8         `json:"assignment_option"` // 1 or 2, of Q.2764 2.1.2
	HopCounter       bool          `json:"hop_counter"`
	Paths            map[VPCI]Path `json:"paths"`

	AESARouting    bool   `json:"aesa_routing"`
	Segmentation   bool   `json:"segmentation,omitempty"`
	TransitNetwork string `json:"transit_network,omitempty"`
	International  bool   `json:"international,omitempty"`
	CountryCode    string `json:"country_code,omitempty"` // of the country whose incoming exchange it is

	*Circuits                          // of ISUP and BICC
	AAL2Paths map[uint32]SignalledPath `json:"aal2_paths,omitempty"` // of ALCAP, by identifier
}

// Pool is where calls get their VCIs and bandwidth: a virtual path, or one channel.
type Pool struct {
	At        Position     `json:"-"`
	Endpoint  Span         `json:"at"`
	Bandwidth hal.CellRate `json:"bandwidth,omitempty"` // each way; 0 leaves the limit to the port
	MinVCI    hal.VCI      `json:"min_vci"`
	MaxVCI    hal.VCI      `json:"max_vci"`
}

// Path is a virtual path to a peer.
type Path struct {
	Pool
	Assigner  string        `json:"assigner"` // auto, local or remote
	Delay     time.Duration `json:"delay_ns"`
	DeltaCDVT time.Duration `json:"delta_cdvt_ns"`
	Quality
}

func (l *loader) readPeer(name string, at Position, v value) {
	if l.readNarrowbandPeer(name, at, v) {
		return
	}
	r, ok := v.record("point_code", "protocol", "links", "paths", "assignment_option", "hop_counter",
		"aesa_routing", "segmentation", "transit_network", "international", "country_code")
	if !ok {
		return
	}
	peer := Peer{At: at, Protocol: BISUP, AssignmentOption: 1, HopCounter: true, AESARouting: true, Paths: map[VPCI]Path{}}
	hasPointCode := read(r.need("point_code", "2"), &peer.PointCode, parsePointCode)
	hasProtocol := read(r.get("protocol"), &peer.Protocol, parseProtocol) == r.get("protocol").given()
	read(r.get("assignment_option"), &peer.AssignmentOption, whole[uint8](1, 2))
	read(r.get("hop_counter"), &peer.HopCounter, parseBool)
	read(r.get("aesa_routing"), &peer.AESARouting, parseBool)
	read(r.get("segmentation"), &peer.Segmentation, parseBool)
	read(r.get("transit_network"), &peer.TransitNetwork, parseNumber)
	readBorder(r, &peer)
	peer.Links = readReferences(r.need("links", "[to-b]"), "link")

	before := l.problems.Count()
	r.get("paths").eachPair(strings.TrimSpace, func(key, entry value) {
		var vpci VPCI
		if key.key = "VPCI"; !read(key, &vpci, whole[VPCI](0, math.MaxUint16)) {
			return
		}
		entry.subject, entry.key = subject{"path", fmt.Sprintf("%s/%d", name, vpci)}, ""
		if !l.declare(entry.subject, key.position()) {
			return
		}
		if path, ok := readPath(entry, peer.AssignmentOption); ok {
			peer.Paths[vpci] = path
		}
	})
	if len(peer.Paths) == 0 && l.problems.Count() == before && !r.misspelt {
		v.warnf(`has no paths, so it can carry no call; add, for example, "paths: {1: {at: east/1}}"`)
	}
	if hasPointCode && hasProtocol {
		l.config.Signalling.Peers[name] = peer
	}
}

func readPath(v value, option uint8) (Path, bool) {
	r, ok := v.record("at", "bandwidth", "min_vci", "max_vci", "assigner", "delay", "delta_cdvt", "cdv", "clr", "qos_classes", "capabilities")
	if !ok {
		return Path{}, false
	}
	path := Path{Assigner: "auto", Quality: readQuality(r)}
	read(r.get("assigner"), &path.Assigner, oneOf("auto", "local", "remote"))
	read(r.get("delay"), &path.Delay, duration(0, maxDelay))
	if delta := r.get("delta_cdvt"); read(delta, &path.DeltaCDVT, duration(0, hal.MaxCDVT)) && option == 2 {
		delta.warnf("delta_cdvt does nothing under assignment_option 2")
	}
	path.Pool, ok = readPool(r, func(s Span) error {
		if !s.IsPath() {
			return errors.New("is not a virtual path; write port/VPI, and narrow its VCIs with min_vci and max_vci")
		}
		return nil
	})
	return path, ok
}

// readPool reads the keys at, bandwidth, min_vci and max_vci. suits says what is wrong with an endpoint.
func readPool(r record, suits func(Span) error) (pool Pool, ok bool) {
	pool.MinVCI, pool.MaxVCI = firstUserVCI, math.MaxUint16
	at, least, most := r.need("at", "east/1"), r.get("min_vci"), r.get("max_vci")
	read(r.get("bandwidth"), &pool.Bandwidth, cellRate(1, math.MaxUint32))
	read(least, &pool.MinVCI, whole[hal.VCI](firstUserVCI, math.MaxUint16))
	read(most, &pool.MaxVCI, whole[hal.VCI](firstUserVCI, math.MaxUint16))
	if pool.MinVCI > pool.MaxVCI {
		most.errorf("max_vci %d is below min_vci %d", pool.MaxVCI, pool.MinVCI)
	}
	ok = read(at, &pool.Endpoint, func(text string) (Span, error) {
		span, err := ParseSpan(text)
		if err == nil {
			err = suits(span)
		}
		return span, err
	})
	if !ok {
		return pool, false
	}
	pool.At = at.position()
	at.refer("port", pool.Endpoint.Port)
	if !pool.Endpoint.IsPath() {
		if least.given() || most.given() {
			at.errorf("%v is one channel, so min_vci and max_vci have no meaning; leave them out, or write port/VPI", pool.Endpoint)
		}
		pool.MinVCI, pool.MaxVCI = pool.Endpoint.VCI, pool.Endpoint.VCI
	}
	return pool, true
}

// checkPointCodes makes sure that an arriving message belongs to one peer.
func (l *loader) checkPointCodes() {
	type user struct {
		code     PointCode
		protocol string
	}
	s, own := &l.config.Signalling, l.config.Node.PointCode
	owners, usedLinks := map[user]string{}, map[string]bool{}
	faultless := l.problems.Count() == 0 // or else what seems missing may only have been refused
	for _, name := range asWritten(s.Peers, func(p Peer) Position { return p.At }) {
		peer := s.Peers[name]
		switch other, taken := owners[user{peer.PointCode, peer.Protocol}]; {
		case own != nil && peer.PointCode == *own:
			l.problems.Addf(peer.At, "peer %q: point_code %d is this switch's own (%s); give the peer's",
				name, peer.PointCode, l.config.Node.At.SeenFrom(peer.At))
		case taken:
			l.problems.Addf(peer.At, "peer %q: point_code %d belongs to peer %q (%s); give one peer all of its links and paths",
				name, peer.PointCode, other, s.Peers[other].At.SeenFrom(peer.At))
		default:
			owners[user{peer.PointCode, peer.Protocol}] = name
		}
		for _, link := range peer.Links {
			usedLinks[link] = true
		}
	}
	if !faultless {
		return
	}
	for i, name := range asWritten(s.Links, func(link Link) Position { return link.At }) {
		if at := s.Links[name].At; i == 0 && own == nil {
			l.problems.Addf(at, `link %q: signalling needs this switch's point code; add, for example, "point_code: 1" under node`, name)
		} else if !usedLinks[name] {
			l.config.Warnings.Addf(at, "link %q: no peer names it, so it carries nothing", name)
		}
	}
}

// Quality is what a path gives the calls that it carries.
type Quality struct {
	CDV          time.Duration `json:"cdv_ns,omitempty"`
	CLR          LossRatio     `json:"clr,omitempty"`
	QoSClasses   []int         `json:"qos_classes,omitempty"`  // all by default
	Capabilities []string      `json:"capabilities,omitempty"` // all by default
}

func readQuality(r record) (q Quality) {
	var capabilities []string
	for c := range call.CapabilityCount {
		capabilities = append(capabilities, c.String())
	}
	read(r.get("cdv"), &q.CDV, duration(0, hal.MaxCDVT))
	read(r.get("clr"), &q.CLR, ParseLossRatio)
	q.QoSClasses = readSet(r.get("qos_classes"), whole(1, int(q2931.MaxQoSClass)))
	q.Capabilities = readSet(r.get("capabilities"), oneOf(capabilities...))
	return q
}
