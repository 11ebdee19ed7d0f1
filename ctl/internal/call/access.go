package call

import (
	"encoding/binary"
	"fmt"
	"iter"
	"slices"
	"strings"

	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// Access holds the parameters that the network only carries from one party to
// the other (2.2.1.1 d), as B-ISUP names and codes them. It is packed in a
// string, so that a call keeps none of the message that brought it.
type Access string

// accessNames lists those parameters, and those that tell the parties about the network.
var accessNames = []wire.Name{
	wire.ParamAAL, wire.ParamAALPrime, wire.ParamBroadbandHighLayer, wire.ParamBroadbandLowLayer,
	wire.ParamNarrowbandBearer, wire.ParamNarrowbandHighLayer, wire.ParamNarrowbandLowLayer,
	wire.ParamNotification, wire.ParamReportType, wire.ParamReportTypePrime, wire.ParamOAMDescriptor,
	wire.ParamProgress, wire.ParamLinkLayerCore, wire.ParamLinkLayerProtocol, wire.ParamGenericIdentifier,
	wire.ParamCalledSubaddress, wire.ParamCallingSubaddress, wire.ParamConnectedSubaddress, wire.ParamUserToUser,
	wire.ParamEchoControl, wire.ParamLocationNumber, wire.ParamForwardInterworking, wire.ParamBackwardInterworking,
	wire.ParamCharge, wire.ParamInBand, wire.ParamAccessDelivery, wire.ParamInternational,
}

var isAccess = func() (is [256]bool) {
	for _, name := range accessNames {
		is[name] = true
	}
	return is
}()

// IsAccess reports whether Access holds a parameter.
func IsAccess(name wire.Name) bool { return isAccess[name] }

// Bounds on what a party may send. A call that has gathered more octets from one side keeps only the latest message's.
const (
	MaxAccess     = 2048
	maxParameters = 64
)

const packedHeader = 3 // a name and a length

// AccessOf picks out the end-to-end parameters of a message.
func AccessOf(m *wire.Message) (a Access) {
	for i := range m.Params {
		if p := &m.Params[i]; isAccess[p.Name] && p.Recognised() {
			a += pack(*p)
		}
	}
	return a
}

func pack(p wire.Param) Access {
	return Access(append(binary.BigEndian.AppendUint16([]byte{byte(p.Name)}, uint16(len(p.Content))), p.Content...))
}

// ParseAccess reads parameters, each written name=value, that are to go in a message of type t.
func ParseAccess(t wire.Type, texts ...string) (a Access, err error) {
	if len(texts) > maxParameters {
		return "", fmt.Errorf("%d parameters are more than %d", len(texts), maxParameters)
	}
	names := slices.DeleteFunc(slices.Clone(accessNames), func(name wire.Name) bool { return !t.Expects(name) })
	for _, text := range texts {
		key, value, _ := strings.Cut(text, "=")
		name, _ := wire.ParseName(key)
		if !slices.Contains(names, name) {
			keys := make([]string, len(names))
			for i, name := range names {
				keys[i] = name.String()
			}
			return "", fmt.Errorf("%.80q is no end-to-end parameter of %s; those are %s", key, t, strings.Join(keys, " "))
		}
		p, err := wire.ParseParam(name, value)
		if err != nil {
			return "", err
		}
		if len(a)+packedHeader+len(p.Content) > MaxAccess {
			return "", fmt.Errorf("the parameters come to more than %d octets", MaxAccess)
		}
		a += pack(p)
	}
	return a, nil
}

// All yields the parameters in the order that they were given (2.17).
func (a Access) All() iter.Seq[wire.Param] {
	return func(yield func(wire.Param) bool) {
		for rest := a; rest != ""; {
			name, end := wire.Name(rest[0]), packedHeader+int(rest[1])<<8+int(rest[2])
			if !yield(wire.Param{Name: name, Compat: name.Compat(), Content: []byte(rest[packedHeader:end])}) {
				return
			}
			rest = rest[end:]
		}
	}
}

// Texts lists the parameters, each as name=value.
func (a Access) Texts() (texts []string) {
	for p := range a.All() {
		value, _ := p.Value()
		texts = append(texts, p.Name.String()+"="+value)
	}
	return texts
}

// updated is a, with later in place of its parameters of the same names.
func (a Access) updated(later Access) Access {
	if later == "" {
		return a
	}
	var replaced [256]bool
	for p := range later.All() {
		replaced[p.Name] = true
	}
	var kept Access
	for p := range a.All() {
		if !replaced[p.Name] {
			kept += pack(p)
		}
	}
	if len(kept)+len(later) > MaxAccess {
		return later
	}
	return kept + later
}

// holding packs one value, which must be one that the field can write.
func holding[T any](field wire.Field[T], value T) Access {
	p, _ := field.Param(value)
	return pack(p)
}

func find[T any](a Access, field wire.Field[T]) (value T, ok bool) {
	for p := range a.All() {
		if value, ok = field.Of(p); ok {
			break
		}
	}
	return value, ok
}

func (a Access) reports(report wire.Report) bool {
	first, _ := find(a, wire.ReportType)
	second, _ := find(a, wire.ReportTypePrime)
	return first == report || second == report
}

// announcesInBand reports whether tones or a recording are on the backward channel.
func (a Access) announcesInBand() bool {
	available, _ := find(a, wire.InBand)
	progress, _ := find(a, wire.Progress)
	return available || progress.Description == q2931.InBandAvailable
}

// carriesTones reports whether the narrow-band bearer is one that 2.3.6 names.
func (a Access) carriesTones() bool {
	const speech, audio, digitalWithTones = 0x00, 0x10, 0x11 // Q.931 4.5.5
	bearer, ok := find(a, wire.NarrowbandBearer)
	return ok && slices.Contains([]byte{speech, audio, digitalWithTones}, bearer[0]&0x1F)
}

// chooseAAL picks the first adaptation layer offered that a party accepts
// (2.17). It is returned to the caller only if there was a choice.
func (a Access) chooseAAL(accepted Set[q2931.AALType]) (answer Access, ok bool) {
	var offers []q2931.AAL
	for _, field := range [...]wire.Field[q2931.AAL]{wire.AAL, wire.AALPrime} {
		if offer, ok := find(a, field); ok {
			offers = append(offers, offer)
		}
	}
	i := slices.IndexFunc(offers, func(offer q2931.AAL) bool { return accepted.Allows(offer.Type) })
	if i >= 0 && len(offers) > 1 {
		answer = holding(wire.AAL, offers[i])
	}
	return answer, i >= 0 || len(offers) == 0
}
