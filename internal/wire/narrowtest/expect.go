package narrowtest

import (
	"encoding/hex"
	"fmt"
	"math/bits"
	"reflect"

	"atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/isup"
	"atmswitch/internal/wire/mtp"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// expect returns what tshark should read in a message. A field is named by
// alternatives with | between them where ISUP and BICC differ.
func expect(si mtp.ServiceIndicator, b []byte) (summary string, meant values, err error) {
	meant = make(values)
	if si == mtp.ALCAP {
		m, err := alcap.Decode(b)
		if err != nil {
			return "", nil, err
		}
		meant.alcap(m)
		return m.String(), meant, nil
	}
	protocol := isup.ISUP
	if si == mtp.BICC {
		protocol = isup.BICC
	}
	m, err := protocol.Decode(b)
	if err != nil {
		return "", nil, err
	}
	meant.add(protocol.String()+".cic", m.CIC)
	return m.String(), meant, meant.isup(m)
}

// add takes fields and their values in turn.
func (meant values) add(pairs ...any) {
	for ; len(pairs) > 0; pairs = pairs[2:] {
		var text string
		switch value := reflect.ValueOf(pairs[1]); {
		case value.CanUint():
			text = fmt.Sprint(value.Uint())
		case value.Kind() == reflect.Bool:
			text = fmt.Sprint(param.Bit(value.Bool(), 1))
		case value.Kind() == reflect.Slice:
			text = hex.EncodeToString(value.Bytes())
		default:
			text = fmt.Sprint(value)
		}
		field := fmt.Sprint(pairs[0])
		meant[field] = append(meant[field], text)
	}
}

// when calls then with the value of p, if p is of this field.
func when[N param.Name, T any](p param.Param[N], field param.Field[N, T], then func(T)) {
	if value, ok := field.Of(p); ok {
		then(value)
	}
}

// plain expects a parameter's value in one of tshark's fields.
func plain[N param.Name, T any](meant values, p param.Param[N], field param.Field[N, T], name string) {
	when(p, field, func(value T) { meant.add(name, value) })
}

// indicators expects each mask of a word in a field of its own.
func indicators[T ~uint8 | ~uint16](meant values, fields map[T]string) func(T) {
	return func(word T) {
		for mask, name := range fields {
			meant.add(name, word&mask>>bits.TrailingZeros16(uint16(mask)))
		}
	}
}

func (meant values) alcap(m *alcap.Message) {
	meant.add("alcap.dsaid", m.Destination, "alcap.msg_type", m.Type, "alcap.compat", []byte(m.Compat))
	for _, p := range m.Params {
		meant.add("alcap.param", p.Name, "alcap.compat", []byte(p.Compat), "alcap.param.len", len(p.Content))
		plain(meant, p, alcap.OriginatingSAID, "alcap.osaid")
		when(p, alcap.ServedUserReference, func(n uint32) { meant.add("alcap.sugr", fmt.Sprintf("%08x", n)) })
		plain(meant, p, alcap.PathType, "alcap.pt.codepoint")
		plain(meant, p, alcap.HopCounter, "alcap.hc.codepoint")
		when(p, alcap.ServedUserTransport, func(b []byte) { meant.add("alcap.sut.sut_len", len(b)) }) // it misprints the octets
		when(p, alcap.DestinationNSAP, func(a q2931.AESA) { meant.add("alcap.dnsea.addr", a[:]) })
		when(p, alcap.Cause, func(c q2931.Cause) {
			meant.add("alcap.cau.coding", c.Standard, "alcap.cau.value", c.Value)
		})
		when(p, alcap.ConnectionElement, func(c alcap.CEID) {
			if meant.add("alcap.ceid.pathid", c.Path); c.Path != 0 {
				meant.add("alcap.ceid.cid", c.CID)
			}
		})
		when(p, alcap.LinkCharacteristics, meant.link("alcap.alc", true))
		when(p, alcap.PreferredLink, meant.link("alcap.plc", false))
		when(p, alcap.MultirateService, func(s alcap.Multirate) {
			meant.add("alcap.ssim.mult", s.Multiplier, "alcap.ssim.frm", s.FrameMode, "alcap.ssim.max", s.MaxFrameSize)
		})
		when(p, alcap.AudioService, func(a alcap.Audio) {
			meant.add("alcap.ssia.profile.type", a.ProfileType, "alcap.ssia.profile.id", a.Profile)
			indicators(meant, map[alcap.AudioOptions]string{
				alcap.MuLaw: "alcap.ssia.pcm", alcap.Fax: "alcap.ssia.fax", alcap.CAS: "alcap.ssia.cas", alcap.DTMF: "alcap.ssia.dtmf",
				alcap.MFR1: "alcap.ssia.mfr1", alcap.MFR2: "alcap.ssia.mfr2", alcap.CircuitMode: "alcap.ssia.cmd", alcap.FrameMode: "alcap.ssia.frm",
			})(a.Options)
		})
	}
}

// link allows for tshark, which shows the preferred average sizes under the names of the maxima.
func (meant values) link(prefix string, namesAverageSize bool) func(alcap.Link) {
	averageSize := ".sdusize.max"
	if namesAverageSize {
		averageSize = ".sdusize.avg"
	}
	return func(l alcap.Link) {
		for way, f := range map[string]alcap.Flow{".fw": l.Forward, ".bw": l.Backward} {
			meant.add(prefix+".bitrate.max"+way, f.MaxRate/64, prefix+".bitrate.avg"+way, f.AverageRate/64,
				prefix+".sdusize.max"+way, f.MaxSize, prefix+averageSize+way, f.AverageSize)
		}
	}
}
