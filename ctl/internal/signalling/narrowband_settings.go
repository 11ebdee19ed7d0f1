package signalling

import (
	"fmt"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/alcap"
	"atmswitch/ctl/internal/bearer"
	"atmswitch/ctl/internal/bicc"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/q2931"
)

var (
	parities     = map[string]bicc.Parity{"even": bicc.Even, "odd": bicc.Odd}
	pathOwners   = map[string]alcap.Owner{"local": alcap.ThisEnd, "remote": alcap.FarEnd}
	protocols    = map[string]isup.Protocol{config.ISUP: isup.ISUP, config.BICC: isup.BICC}
	technologies = map[string]bat.Bearer{"aal1": bat.AAL1, "structured-aal1": bat.StructuredAAL1, "aal2": bat.AAL2}
)

// addNarrowband fills in ISUP, BICC, ALCAP and their bearers.
func addNarrowband(settings *exchange.Config, plan *fabric.Plan) (err error) {
	s := &plan.Config.Signalling
	settings.ALCAP.Peers = map[string]alcap.Peer{}
	settings.BICC = bicc.Config{
		Peers: map[string]bicc.Peer{}, Subscribers: map[string]bicc.Subscriber{}, Mediation: s.Mediation, HardToReach: s.HardToReach,
	}
	for name, peer := range s.Peers {
		if peer.Protocol == config.ALCAP {
			settings.ALCAP.Peers[name] = alcapSettings(&peer, plan)
		} else if peer.Circuits != nil {
			if settings.BICC.Peers[name], err = circuitSettings(&peer); err != nil {
				return fmt.Errorf("peer %q: %w", name, err)
			}
		}
	}
	for number, subscriber := range s.NarrowbandSubscribers {
		if settings.BICC.Subscribers[number], err = lineSettings(&subscriber); err != nil {
			return fmt.Errorf("narrowband subscriber %q: %w", number, err)
		}
	}
	biwf := &s.BIWF
	if first := biwf.Hairpin.Port(); biwf.Hairpin.IsValid() {
		settings.Bearers.Hairpin = bearer.Hairpin{Port: fabric.HairpinPort(biwf).Name, First: first, Last: first + uint16(2*biwf.HairpinCalls-1)}
	}
	if settings.Bearers.Tolerance = biwf.Tolerance; biwf.Address != "" {
		settings.Bearers.Address, err = q2931.ParseAESA(biwf.Address)
	}
	return err
}

func alcapSettings(peer *config.Peer, plan *fabric.Plan) alcap.Peer {
	settings := alcap.Peer{PointCode: mtp.PointCode(peer.PointCode), Paths: map[alcapwire.PathID]alcap.Path{}}
	for id, path := range peer.AAL2Paths {
		share := plan.SignalledPath(path.Name)
		settings.Paths[alcapwire.PathID(id)] = alcap.Path{
			At: share.At, Bandwidth: share.Bandwidth, MaxPacket: share.MaxPacket,
			MinCID: path.MinCID, MaxCID: path.MaxCID, Owner: pathOwners[path.Owner],
		}
	}
	return settings
}

func circuitSettings(peer *config.Peer) (bicc.Peer, error) {
	codecs, err := parseCodecs(peer.Codecs)
	return bicc.Peer{
		Protocol: protocols[peer.Protocol], PointCode: mtp.PointCode(peer.PointCode),
		FirstCIC: isup.CIC(peer.CICs.First), Circuits: peer.CICs.Len(), Controls: parities[peer.Controls],
		Codecs: codecs, MaxMessage: peer.MaxMessage, NoHopCounter: !peer.HopCounter, NoFallback: !peer.Fallback,
		Media: mediaSettings(&peer.Media), HoldIAM: peer.HoldIAM, EchoControl: peer.EchoControl,
		Bearer: technologies[peer.Bearer], Backward: peer.BearerSetup == "backward", Notify: peer.Notify,
		IdleBearers: peer.IdleBearers, Gateway: peer.Gateway, Redirection: peer.Redirection,
	}, err
}

func lineSettings(s *config.NarrowbandSubscriber) (bicc.Subscriber, error) {
	codecs, err := parseCodecs(s.Codecs)
	has := func(service string) bool { return slices.Contains(s.Services, service) }
	return bicc.Subscriber{
		Media: mediaSettings(&s.Media), Lines: s.Lines, Codecs: codecs, Answer: answerModes[s.Answer], AnswerDelay: s.AnswerDelay,
		SpeechOnly: s.SpeechOnly, EchoControl: s.EchoControl, Tones: s.Tones, Announcement: q2931.CauseValue(s.Announcement),
		CLIP: has("clip"), CLIR: has("clir"), COLP: has("colp"), COLR: has("colr"),
		ForwardAlways: s.ForwardAlways, ForwardBusy: s.ForwardBusy, ForwardNoReply: s.ForwardNoReply, NoReply: s.NoReply,
	}, err
}

func mediaSettings(m *config.Media) bicc.Media {
	at := hal.BearerEnd{Endpoint: m.Span.Endpoint, CID: m.MinCID}
	switch {
	case m.IsRTP():
		at.Port = fabric.RTPPort(m).Name
		return bicc.Media{Kind: bearer.RTP, At: at, LocalPort: m.Local.Port(), RemotePort: m.Remote.Port()}
	case at.CID != 0:
		return bicc.Media{Kind: bearer.AAL2, At: at}
	case at.Port != "":
		return bicc.Media{Kind: bearer.AAL1Circuit, At: at}
	}
	return bicc.Media{}
}

func parseCodecs(names []string) (codecs bat.Codecs, err error) {
	if len(names) > bicc.MaxCodecs {
		return nil, fmt.Errorf("%d codecs are more than %d", len(names), bicc.MaxCodecs)
	}
	for _, name := range names {
		codec, err := bat.ParseCodec(name)
		if err != nil {
			return nil, err
		}
		codecs = append(codecs, codec)
	}
	return codecs, nil
}

// checkAAL2Load refuses settings that leave a path less than its channels have reserved.
func (r *Runner) checkAAL2Load(next *config.Config, settings *exchange.Config) error {
	var problems config.Problems
	for _, path := range r.exchange.AAL2Paths() {
		wanted, used := settings.ALCAP.Peers[path.Peer].Paths[path.ID], max(path.In, path.Out)
		if wanted.At == path.At && wanted.Bandwidth != 0 && wanted.Bandwidth < used {
			problems.Addf(next.Signalling.Peers[path.Peer].AAL2Paths[uint32(path.ID)].At,
				`path "%s/%d" would be overbooked: its channels reserve %d cells/s, and it would have %d; release some calls or idle bearers`,
				path.Peer, path.ID, used, wanted.Bandwidth)
		}
	}
	return problems.Err()
}

// takesVoice reports whether next takes from a narrowband call a circuit, a line or a bearer.
func takesVoice(running, next *exchange.Config, v *call.View) bool {
	live, ok := bicc.Describe(v)
	if !ok {
		return false
	}
	takes := func(side *bicc.Side, peer, number string) bool {
		if peer == "" {
			was, is := running.BICC.Subscribers[number], next.BICC.Subscribers[number]
			return side.Protocol != "" && (was.Media != is.Media || is.Lines == 0)
		}
		was, is := running.BICC.Peers[peer], next.BICC.Peers[peer]
		offset := int(side.CIC) - int(is.FirstCIC)
		return is.Protocol != was.Protocol || is.PointCode != was.PointCode || offset < 0 || offset >= is.Circuits ||
			is.Media.End(offset) != was.Media.End(int(side.CIC-was.FirstCIC)) ||
			side.Technology != bat.NoBearer && next.Bearers.Address != running.Bearers.Address ||
			side.Technology == bat.AAL2 && signallerOf(running, side.End.At.Endpoint) != signallerOf(next, side.End.At.Endpoint)
	}
	lower, higher := min(live.A.End.Kind, live.B.End.Kind), max(live.A.End.Kind, live.B.End.Kind)
	return next.BISUP.PointCode != running.BISUP.PointCode && v.A.Peer+v.B.Peer != "" || next.BICC.Mediation != running.BICC.Mediation ||
		live.Joined && lower == bearer.AAL2 && higher != lower && next.Bearers.Hairpin != running.Bearers.Hairpin ||
		takes(&live.A, v.A.Peer, v.From) || takes(&live.B, v.B.Peer, v.To)
}

// signaller is how ALCAP knows an AAL2 path.
type signaller struct {
	peer      string
	pointCode mtp.PointCode
	id        alcapwire.PathID
}

func signallerOf(c *exchange.Config, at hal.Endpoint) signaller {
	for name, peer := range c.ALCAP.Peers {
		for id, path := range peer.Paths {
			if path.At == at {
				return signaller{name, peer.PointCode, id}
			}
		}
	}
	return signaller{}
}
