package alcap

import (
	"encoding/binary"
	"fmt"
	"math"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
	"atmswitch/internal/wire/q2931"
)

// BitRate is a rate of CPS payload in bit/s. It travels in units of 64, rounded up.
type BitRate uint32

// Limits of a Flow.
const (
	rateUnit           = 64
	MaxBitRate BitRate = math.MaxUint16 * rateUnit
	MaxSDUSize         = 64
)

// Flow is one direction of a connection.
type Flow struct {
	MaxRate, AverageRate BitRate
	MaxSize, AverageSize uint8 // of a CPS-SDU, in octets
}

// Link is link characteristics. Forward is the direction of the ERQ.
type Link struct{ Forward, Backward Flow }

func decodeLink(b []byte) (Link, error) {
	if err := q2931.CheckLength(b, 12); err != nil {
		return Link{}, err
	}
	rate := func(at int) BitRate { return BitRate(binary.BigEndian.Uint16(b[at:])) * rateUnit }
	l := Link{Flow{rate(0), rate(4), b[8] & 0x7F, b[10] & 0x7F}, Flow{rate(2), rate(6), b[9] & 0x7F, b[11] & 0x7F}}
	return l, l.checkSizes()
}

func (l Link) checkSizes() error {
	if size := max(l.Forward.MaxSize, l.Backward.MaxSize, l.Forward.AverageSize, l.Backward.AverageSize); size > MaxSDUSize {
		return fmt.Errorf("an SDU size of %d octets is above %d", size, MaxSDUSize)
	}
	return nil
}

// Append writes l.
func (l Link) Append(b []byte) ([]byte, error) {
	for _, rate := range [...]BitRate{l.Forward.MaxRate, l.Backward.MaxRate, l.Forward.AverageRate, l.Backward.AverageRate} {
		if rate > MaxBitRate {
			return nil, fmt.Errorf("%d bit/s is above %d", rate, MaxBitRate)
		}
		b = binary.BigEndian.AppendUint16(b, uint16((rate+rateUnit-1)/rateUnit))
	}
	return append(b, l.Forward.MaxSize, l.Backward.MaxSize, l.Forward.AverageSize, l.Backward.AverageSize), l.checkSizes()
}

// String is rate x size, and then the averages if they differ from the maxima.
func (f Flow) String() string {
	if f.AverageRate == f.MaxRate && f.AverageSize == f.MaxSize {
		return fmt.Sprintf("%dx%d", f.MaxRate, f.MaxSize)
	}
	return fmt.Sprintf("%dx%d~%dx%d", f.MaxRate, f.MaxSize, f.AverageRate, f.AverageSize)
}

func (l Link) String() string {
	if l.Forward == l.Backward {
		return l.Forward.String()
	}
	return l.Forward.String() + "/" + l.Backward.String()
}

// Explain lists the fields of l.
func (l Link) Explain() []explain.Field {
	say := func(f Flow) string {
		return fmt.Sprintf("at most %d bit/s and %d octets, on average %d bit/s and %d octets", f.MaxRate, f.MaxSize, f.AverageRate, f.AverageSize)
	}
	return []explain.Field{explain.Value("forward", say(l.Forward)), explain.Value("backward", say(l.Backward))}
}

// Audio is the settings of the I.366.2 audio service.
type Audio struct {
	ProfileType uint8 // 0 from I.366.2, 1 from an organisation, 2 custom
	Profile     uint8
	Options     AudioOptions
	Rest        [4]byte // the frame mode length and the organisation, carried and not read
}

// AudioOptions says what travels beside the voice, and the PCM law.
type AudioOptions uint8

// The options.
const (
	MuLaw AudioOptions = 1 << iota
	Fax
	CAS
	DTMF
	MFR1
	MFR2
	CircuitMode
	FrameMode
)

var audioOptions = param.Indicators([]param.Indicator[AudioOptions]{
	{Mask: MuLaw, Name: "mu-law"}, {Mask: Fax, Name: "fax"}, {Mask: CAS, Name: "cas"}, {Mask: DTMF, Name: "dtmf"},
	{Mask: MFR1, Name: "mf-r1"}, {Mask: MFR2, Name: "mf-r2"}, {Mask: CircuitMode, Name: "circuit-mode"}, {Mask: FrameMode, Name: "frame-mode"},
}...)

func decodeAudio(b []byte) (Audio, error) {
	if err := q2931.CheckLength(b, 8); err != nil {
		return Audio{}, err
	}
	return Audio{b[0] >> 6, b[2], AudioOptions(b[3]), [4]byte(b[4:])}, nil
}

// Append writes a.
func (a Audio) Append(b []byte) ([]byte, error) {
	if a.ProfileType > 3 {
		return nil, fmt.Errorf("profile type %d is above 3", a.ProfileType)
	}
	return append(append(b, a.ProfileType<<6, 0, a.Profile, byte(a.Options)), a.Rest[:]...), nil
}

func (a Audio) String() string {
	if a.Options == 0 {
		return fmt.Sprintf("%d/%d", a.ProfileType, a.Profile)
	}
	return fmt.Sprintf("%d/%d,%s", a.ProfileType, a.Profile, audioOptions.Brief(a.Options))
}

// Explain lists the fields of a.
func (a Audio) Explain() []explain.Field {
	return append([]explain.Field{explain.Value("profile type", a.ProfileType), explain.Value("profile", a.Profile)}, audioOptions.Explain(a.Options)...)
}

// Multirate is the settings of the I.366.2 service of N x 64 kbit/s.
type Multirate struct {
	Multiplier   uint8 // 1 to 31
	FrameMode    bool
	MaxFrameSize uint16
}

const maxMultiplier = 0x1F

func decodeMultirate(b []byte) (Multirate, error) {
	if err := q2931.CheckLength(b, 3); err != nil {
		return Multirate{}, err
	}
	return Multirate{b[0] & maxMultiplier, b[0]&0x80 != 0, binary.BigEndian.Uint16(b[1:])}, nil
}

// Append writes m.
func (m Multirate) Append(b []byte) ([]byte, error) {
	if m.Multiplier > maxMultiplier {
		return nil, fmt.Errorf("multiplier %d is above %d", m.Multiplier, maxMultiplier)
	}
	return binary.BigEndian.AppendUint16(append(b, param.Bit(m.FrameMode, 0x80)|m.Multiplier), m.MaxFrameSize), nil
}

func (m Multirate) String() string { return fmt.Sprintf("%dx64k", m.Multiplier) }

// Explain lists the fields of m.
func (m Multirate) Explain() []explain.Field {
	return []explain.Field{
		explain.Value("multiplier", m.Multiplier), explain.Flag("frame mode", m.FrameMode), explain.Value("longest frame", m.MaxFrameSize),
	}
}
