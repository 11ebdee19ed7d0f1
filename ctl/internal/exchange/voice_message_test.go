package exchange_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	alcapwire "atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/param"
)

// A scripted narrowband message is written as exchanges print theirs. Besides,
// name:=0a0b is any parameter by its octets, 0xf0:90=aa one by its code and its
// compatibility octet, and 61*200 stands for 200 octets 61. The elements of
// bearer data stand among the parameters, an unknown one as element:0xf0:83=aa.

var usualVoice = map[isup.Type][]string{
	isup.IAM: {"connection:=00", "forward:=2001", "category:=0a", "medium=speech"},
	isup.ACM: {"backward:=1614"},
	isup.CON: {"backward:=1614"},
	isup.REL: {"cause=16"},
	isup.COT: {"continuity:=01"},
}

func protocolOf(si mtp.ServiceIndicator) isup.Protocol {
	if si == mtp.BICC {
		return isup.BICC
	}
	return isup.ISUP
}

// named finds the code that prints as text.
func named[T interface {
	~uint8
	fmt.Stringer
}](text string) T {
	for code := range 256 {
		if T(code).String() == text {
			return T(code)
		}
	}
	panic("nothing is named " + text)
}

func repeatedOctets(text string) []byte {
	unit, times, repeated := strings.Cut(text, "*")
	if !repeated {
		return octets(text)
	}
	return bytes.Repeat(octets(unit), number(times))
}

func rawParam(s setting) isup.Param {
	return isup.Param{Name: named[isup.Name](strings.TrimSuffix(s.key, ":")), Content: repeatedOctets(s.value)}
}

func unknownParam[N param.Name](key, value string) param.Param[N] {
	code, compat := parseCode(key)
	return param.Param[N]{Name: N(code), Compat: param.Compat(compat), Content: repeatedOctets(value)}
}

func composeVoice(t testing.TB, protocol, kind string, words []string) (mtp.ServiceIndicator, []byte) {
	si := named[mtp.ServiceIndicator](protocol)
	switch {
	case si == mtp.BISUP || kind == "raw":
		return si, compose(t, kind, words)
	case si == mtp.ALCAP:
		return si, composeALCAP(kind, words)
	}
	m, data := isup.New(named[isup.Type](kind), 0), new(bat.Data)
	for _, s := range settings(slices.Concat(usualVoice[m.Type], words)) {
		if !setElement(data, s) {
			setParam(m, s)
		}
	}
	if len(data.Params) > 0 {
		isup.ApplicationTransport.Add(m, must(isup.BearerData(data)))
	}
	return si, must(protocolOf(si).Encode(m))
}

func setParam(m *isup.Message, s setting) {
	switch s.key {
	case "cic":
		m.CIC = isup.CIC(number(s.value))
	case "called":
		isup.CalledNumber.Set(m, parseNumber(s.value))
	case "cause":
		isup.Cause.Set(m, parseCause(s.value))
	case "medium":
		isup.MediumRequirement.Set(m, named[isup.Medium](s.value))
	case "body":
		m.Body = octets(s.value)
	case "hard-to-reach":
		isup.HardToReach.Set(m, parseNumber(s.value))
	case "range":
		count, marks, _ := strings.Cut(s.value, ":")
		group := isup.Range{Count: number(count), HasStatus: marks != ""}
		for i, mark := range marks {
			if mark == '1' {
				group.Mark(i)
			}
		}
		isup.RangeAndStatus.Set(m, group)
	default:
		if !strings.HasPrefix(s.key, "0x") {
			p := rawParam(s)
			m.Remove(p.Name)
			m.Add(p)
			return
		}
		p := unknownParam[isup.Name](s.key, s.value)
		m.SetCompat(p.Name, wire.ParamCompat(p.Compat))
		m.Add(p)
	}
}

func setElement(data *bat.Data, s setting) bool {
	switch s.key {
	case "action":
		bat.ActionIndicator.Set(data, named[bat.Action](s.value))
	case "bnc-id":
		bat.ConnectionID.Set(data, bat.NewBNCID(uint32(number(s.value))))
	case "biwf":
		bat.BIWFAddress.Set(data, biwfOf(s.value))
	case "bearer":
		bat.Characteristics.Set(data, named[bat.Bearer](s.value))
	case "codecs":
		bat.CodecList.Set(data, parseCodecs(s.value))
	case "codec":
		bat.SingleCodec.Set(data, parseCodecs(s.value)[0])
	case "tunnelled":
		bat.BearerControl.Set(data, repeatedOctets(s.value))
	case "redirect":
		bat.RedirectionIndicators.Set(data, []bat.Redirection{named[bat.Redirection](s.value)})
	default:
		key, isElement := strings.CutPrefix(s.key, "element:")
		if isElement {
			data.Add(unknownParam[bat.Identifier](key, s.value))
		}
		return isElement
	}
	return true
}

func composeALCAP(kind string, words []string) []byte {
	m := alcapwire.New(named[alcapwire.Type](kind), 0)
	for _, s := range settings(words) {
		switch s.key {
		case "compat":
			m.Compat = param.Compat(octets(s.value))
		case "dsaid":
			m.Destination = alcapwire.SAID(number(s.value))
		case "osaid":
			alcapwire.OriginatingSAID.Set(m, alcapwire.SAID(number(s.value)))
		case "ceid":
			path, cid, _ := strings.Cut(s.value, "/")
			alcapwire.ConnectionElement.Set(m, alcapwire.CEID{Path: alcapwire.PathID(number(path)), CID: small[uint8](cid)})
		case "nsap":
			alcapwire.DestinationNSAP.Set(m, biwfOf(s.value))
		case "sugr":
			alcapwire.ServedUserReference.Set(m, uint32(number(s.value)))
		case "hops":
			alcapwire.HopCounter.Set(m, small[uint8](s.value))
		case "cause":
			alcapwire.Cause.Set(m, parseCause(s.value))
		case "link":
			rate, size, _ := strings.Cut(s.value, "x")
			flow := alcapwire.Flow{MaxRate: alcapwire.BitRate(number(rate)), MaxSize: small[uint8](size)}
			flow.AverageRate, flow.AverageSize = flow.MaxRate, flow.MaxSize
			alcapwire.LinkCharacteristics.Set(m, alcapwire.Link{Forward: flow, Backward: flow})
		default:
			m.Add(unknownParam[alcapwire.Name](s.key, s.value))
		}
	}
	return must(m.Encode())
}

// acknowledgeReset is the reply to a start-up reset of any protocol.
func acknowledgeReset(t testing.TB, reset mtp.Transfer) mtp.Transfer {
	var kind, words string
	switch reset.SI {
	case mtp.BISUP:
		sid, _ := wire.OriginationSID.Get(must(builtIn.Decode(reset.Data)))
		kind, words = "RAM", "dsid="+sid.String()
	case mtp.ALCAP:
		said, _ := alcapwire.OriginatingSAID.Get(must(alcapwire.Decode(reset.Data)))
		kind, words = "RSC", fmt.Sprint("dsaid=", said)
	default:
		m := must(protocolOf(reset.SI).Decode(reset.Data))
		kind, words = "RLC", fmt.Sprint("cic=", m.CIC)
		if group, ok := isup.RangeAndStatus.Get(m); ok {
			kind, words = "GRA", fmt.Sprintf("%s range=%d:0", words, group.Count)
		}
	}
	si, data := composeVoice(t, reset.SI.String(), kind, strings.Fields(words))
	return mtp.Transfer{OPC: reset.DPC, DPC: reset.OPC, SI: si, Data: data}
}
