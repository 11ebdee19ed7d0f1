package bearer

import (
	"atmswitch/hal"
	"atmswitch/internal/wire/bat"
)

// Traffic is what a bearer carries, alike in both directions (5.4.2).
type Traffic struct {
	Channels   uint8     // of 64 kbit/s
	Codec      bat.Codec // zero for unrestricted data
	Negotiated bool      // the codec was, so it may change
}

const channelRate hal.BitRate = 64_000

// pcmPacket is the octets of 5 ms (I.366.2 profile 1).
const pcmPacket = 40

// compressed holds the highest rate of each ITU-T codec type below 64 kbit/s
// (Q.765.5 Table 13), and its packet size. Any other codec is given a whole channel.
var compressed = map[uint8]struct {
	rate   hal.BitRate
	octets uint8
}{
	3: {56_000, 35}, 4: {56_000, 35}, // G.711 at 56 kbit/s
	6: {6_400, 24}, 7: {6_400, 24}, // G.723.1
	8: {40_000, 25}, 9: {40_000, 25}, // G.726 and G.727
	10: {16_000, 20},                   // G.728
	11: {12_032, 30}, 12: {12_032, 30}, // G.729, rounded up to a multiple of 64
}

// Packets returns the rate and the size of t's AAL2 packets.
func (t Traffic) Packets() (rate hal.BitRate, octets uint8) {
	if t.Codec.Organisation == bat.ITU && !IsPCM(t.Codec) {
		if c, ok := compressed[t.Codec.Type]; ok {
			return c.rate, c.octets
		}
	}
	return hal.BitRate(t.Channels) * channelRate, pcmPacket
}

// Max is whichever of t and other has the higher rate.
func (t Traffic) Max(other Traffic) Traffic {
	have, _ := t.Packets()
	if want, _ := other.Packets(); want > have {
		return other
	}
	return t
}

// IsPCM reports whether a codec is G.711 at 64 kbit/s, which is all that a termination carries.
func IsPCM(codec bat.Codec) bool { return codec == bat.G711A || codec == bat.G711U }

// CellRate is the peak rate of an AAL1 circuit of some channels. A structured
// one gives an octet in every eight cells to its pointer.
func CellRate(channels uint8, structured bool) hal.CellRate {
	const octetsPerSecond, cycle, cellOctets = 8000, 8, 47
	perCycle := hal.CellRate(cycle * cellOctets)
	if structured && channels > 1 {
		perCycle--
	}
	return (hal.CellRate(channels)*octetsPerSecond*cycle + perCycle - 1) / perCycle
}
