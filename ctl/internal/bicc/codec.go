package bicc

import (
	"slices"

	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// The switch does not transcode, so a call has one codec from end to end. Each
// node strikes from the list what it cannot carry, and the last chooses the
// first that is left (8.1.4, 8.1.5).

// common is the codecs of list, in its order, as far as allowed has them too. A nil allowed has any.
func common(list, allowed bat.Codecs) (both bat.Codecs) {
	if allowed == nil || slices.Equal(list, allowed) {
		return list
	}
	for _, codec := range list {
		for _, other := range allowed {
			if shared, ok := codec.Common(other); ok {
				both = append(both, shared)
				break
			}
		}
	}
	return both
}

// carried is those of some codecs that the switch can pass from the calling half to out.
func (s *session) carried(codecs bat.Codecs, out *half) bat.Codecs {
	codecs = common(codecs, out.codecs)
	if _, terminated := s.u.bearers.Joinable(s.halves[call.Calling].end.Kind, out.end.Kind, 1); terminated {
		return common(codecs, bothLaws)
	}
	return codecs
}

// offer is the codecs that a called half may choose from.
func (s *session) offer(out *half) bat.Codecs {
	if s.settled {
		return s.carried(bat.Codecs{s.codec}, out)
	}
	return s.carried(s.codecs, out)
}

// endNegotiation chooses the codec here, as out takes no part. Bearer data that only a further serving node could use ends here too.
func (s *session) endNegotiation(out *half) {
	if in := s.link(call.Calling); in != nil && s.foreign != nil && s.link(call.Called) == nil {
		data := new(bat.Data)
		data.Add(s.foreign...)
		if s.foreign = nil; !in.screenData(data, false) {
			s.fail(mandatoryMissing)
			return
		}
	}
	if s.speech && !s.mediated {
		s.settle(s.offer(out)[0], s.carried(s.codecs, out))
	} else {
		s.advance()
	}
}

func (s *session) settle(codec bat.Codec, available bat.Codecs) {
	s.codec, s.codecs, s.settled = codec, available, true
	if in := s.link(call.Calling); in != nil {
		in.proceed()
	}
	s.advance()
}

// onSelectedCodec takes the peer's choice. A peer that makes none does not negotiate, and uses G.711.
func (l *leg) onSelectedCodec(_ bat.Action, data *bat.Data) {
	s := l.s
	if l.side != call.Called || !l.negotiates || l.selected {
		return
	}
	l.awaitBearer()
	offered := s.offer(&l.half)
	codec, chosen := bat.SingleCodec.Get(data)
	available, listed := bat.CodecList.Get(data)
	if l.selected, l.negotiates = true, chosen; !chosen {
		codec, l.codecs = lawOf(s.iam), bothLaws
	}
	if !listed {
		available = bat.Codecs{codec}
	}
	if len(common(bat.Codecs{codec}, offered)) == 0 {
		s.fail(NoCommonCodec)
		return
	}
	s.settle(codec, including(common(offered, available), codec))
}

func including(list bat.Codecs, codec bat.Codec) bat.Codecs {
	if has(list, codec) {
		return list
	}
	return append(bat.Codecs{codec}, list...)
}

func has(list bat.Codecs, codec bat.Codec) bool {
	return slices.ContainsFunc(list, func(other bat.Codec) bool {
		_, ok := codec.Common(other)
		return ok
	})
}

// The octets of user service information (Q.931 4.5.5).
const (
	usiSpeech       = 0x80
	usiUnrestricted = 0x88
	usiAudio        = 0x90
	usiWithTones    = 0x91 // unrestricted, with tones and announcements
	usi64k          = 0x90
	usiMultirate    = 0x98
	usiMuLaw        = 0xA2
	usiALaw         = 0xA3
)

func userService(medium isup.Medium, law bat.Codec) []byte {
	layer1 := byte(usiALaw)
	if law == bat.G711U {
		layer1 = usiMuLaw
	}
	switch channels := medium.Channels(); {
	case medium == isup.Audio3k1:
		return []byte{usiAudio, usi64k, layer1}
	case medium == isup.Speech || medium == isup.Preferred64:
		return []byte{usiSpeech, usi64k, layer1}
	case channels > 1:
		return []byte{usiUnrestricted, usiMultirate, 0x80 | byte(channels)}
	}
	return []byte{usiUnrestricted, usi64k}
}

// lawOf is the codec of a call that does not negotiate: A-law, unless its IAM says otherwise.
func lawOf(iam *isup.Message) bat.Codec {
	if iam != nil {
		if usi, _ := isup.UserService.Get(iam); len(usi) > 2 && usi[2] == usiMuLaw {
			return bat.G711U
		}
	}
	return bat.G711A
}

func stateLaw(iam *isup.Message, codec bat.Codec) {
	if medium, _ := isup.MediumRequirement.Get(iam); has(bothLaws, codec) && codec != lawOf(iam) {
		isup.UserService.Set(iam, userService(medium, codec))
	}
}
