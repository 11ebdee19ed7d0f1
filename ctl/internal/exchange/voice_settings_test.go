package exchange_test

import (
	"maps"
	"strings"

	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/q2931"
)

// configureVoice changes a node's configuration, which takes effect at open or apply.
func configureVoice(n *node, verb string, args []string) {
	c := &n.config
	switch verb {
	case "drop":
		delete(c.BICC.Peers, args[0])
		delete(c.BICC.Subscribers, args[0])
		peer := c.ALCAP.Peers[args[0]]
		if peer.Paths != nil {
			peer.Paths = nil
			c.ALCAP.Peers[args[0]] = peer
		}
	case "party":
		if _, known := c.BICC.Subscribers[args[0]]; !known {
			n.addParty(args[0], call.AnswerAuto)
		}
		party := c.BICC.Subscribers[args[0]]
		for _, s := range settings(args[1:]) {
			configureParty(&party, args[0], s)
		}
		c.BICC.Subscribers[args[0]] = party
	case "trunk":
		peer := c.BICC.Peers[args[0]]
		for _, s := range settings(args[1:]) {
			configureTrunk(&peer, s)
		}
		c.BICC.Peers[args[0]] = peer
	case "path":
		peer := c.ALCAP.Peers[args[0]]
		peer.Paths = maps.Clone(peer.Paths)
		path := peer.Paths[1]
		for _, s := range settings(args[1:]) {
			configureAAL2Path(&path, s)
		}
		peer.Paths[1] = path
		c.ALCAP.Peers[args[0]] = peer
	case "node":
		for _, s := range settings(args) {
			configureServingNode(n, s)
		}
	}
}

func configureServingNode(n *node, s setting) {
	switch c := &n.config; s.key {
	case "mediation":
		c.BICC.Mediation, c.Bearers = true, bearer.Config{}
	case "no-hairpin":
		c.Bearers.Hairpin = bearer.Hairpin{}
	case "hard-to-reach":
		c.BICC.HardToReach = strings.Split(s.value, ",")
	case "broken":
		n.fabric.broken = true
	default:
		panic("unknown setting " + s.key)
	}
}

func configureAAL2Path(path *alcap.Path, s setting) {
	switch s.key {
	case "bandwidth":
		path.Bandwidth = hal.CellRate(number(s.value))
	case "max-cid":
		path.MaxCID = small[hal.CID](s.value)
	default:
		panic("unknown setting " + s.key)
	}
}

func configureParty(p *bicc.Subscriber, digits string, s setting) {
	flags := map[string]*bool{
		"clip": &p.CLIP, "clir": &p.CLIR, "colp": &p.COLP, "colr": &p.COLR,
		"speech-only": &p.SpeechOnly, "echo": &p.EchoControl, "tones": &p.Tones,
	}
	switch s.key {
	case "media":
		p.Media = mediaOf(s.value, partyIndex(digits))
	case "lines":
		p.Lines = number(s.value)
	case "codecs":
		p.Codecs = parseCodecs(s.value)
	case "answer":
		p.Answer = map[string]call.AnswerMode{"manual": call.AnswerManual, "never": call.AnswerNever}[s.value]
	case "announcement":
		p.Announcement = small[q2931.CauseValue](s.value)
	case "always":
		p.ForwardAlways = s.value
	case "busy":
		p.ForwardBusy = s.value
	case "no-reply":
		p.ForwardNoReply = s.value
	default:
		*flags[s.key] = true
	}
}

func configureTrunk(p *bicc.Peer, s setting) {
	flags := map[string]*bool{
		"backward": &p.Backward, "notify": &p.Notify, "gateway": &p.Gateway, "redirection": &p.Redirection,
		"hold": &p.HoldIAM, "echo": &p.EchoControl, "no-fallback": &p.NoFallback, "no-hops": &p.NoHopCounter,
	}
	switch s.key {
	case "media":
		p.Media = mediaOf(s.value, int(p.PointCode))
	case "first":
		p.FirstCIC = isup.CIC(number(s.value))
	case "circuits":
		p.Circuits = number(s.value)
	case "codecs":
		p.Codecs = parseCodecs(s.value)
	case "bearer":
		p.Bearer = named[bat.Bearer](s.value)
	case "idle":
		p.IdleBearers = number(s.value)
	case "max-message":
		p.MaxMessage = number(s.value)
	default:
		*flags[s.key] = true
	}
}
