package aal

import (
	"encoding/binary"
	"errors"
	"time"
)

// G.711 in profile 1 of I.366.2, whose UUI counts packets modulo 16.
const (
	VoiceOctets   = 40
	VoiceInterval = 5 * time.Millisecond
	VoiceCycle    = 16
)

// The payload types of RFC 3551, and what each law sends in silence.
const (
	PCMU = 0
	PCMA = 8

	IdlePCMU = 0xff
	IdlePCMA = 0xd5
)

const (
	rtpHeaderSize   = 12
	rtpVersion      = 2
	controlWordSize = 4
)

// RTP is an RTP packet (RFC 3550 5.1).
type RTP struct {
	Marker      bool
	PayloadType uint8
	Sequence    uint16
	Timestamp   uint32
	SSRC        uint32
	Payload     []byte
}

// Append appends the packet.
func (p RTP) Append(to []byte) []byte {
	second := p.PayloadType
	if p.Marker {
		second |= 0x80
	}
	to = binary.BigEndian.AppendUint16(append(to, rtpVersion<<6, second), p.Sequence)
	to = binary.BigEndian.AppendUint32(to, p.Timestamp)
	return append(binary.BigEndian.AppendUint32(to, p.SSRC), p.Payload...)
}

// ParseRTP reads a packet, passing over contributing sources, an extension and padding.
func ParseRTP(octets []byte) (RTP, error) {
	if len(octets) < rtpHeaderSize || octets[0]>>6 != rtpVersion {
		return RTP{}, errors.New("no RTP header of version 2")
	}
	padded, extended := octets[0]&0x20 != 0, octets[0]&0x10 != 0
	start, end := rtpHeaderSize+4*int(octets[0]&0x0f), len(octets)
	if extended {
		if start += 4; start <= end {
			start += 4 * int(binary.BigEndian.Uint16(octets[start-2:]))
		}
	}
	if padded {
		end -= int(octets[end-1])
	}
	if start > end {
		return RTP{}, errors.New("an RTP packet is shorter than its header and padding")
	}
	return RTP{
		Marker: octets[1]&0x80 != 0, PayloadType: octets[1] & 0x7f, Sequence: binary.BigEndian.Uint16(octets[2:]),
		Timestamp: binary.BigEndian.Uint32(octets[4:]), SSRC: binary.BigEndian.Uint32(octets[8:]), Payload: octets[start:end],
	}, nil
}

// TDM is a packet of CESoPSN (RFC 5086 4.2) or SAToP (RFC 4553 4.3.1) without an
// RTP header. The two have the same control word.
type TDM struct {
	Failed   bool // the L bit: the sender's circuit is down, and any payload is void
	Sequence uint16
	Payload  []byte
}

const failedBit = 0x08

// Append appends the packet.
func (p TDM) Append(to []byte) []byte {
	var flags, length byte
	if p.Failed {
		flags = failedBit
	}
	if size := controlWordSize + len(p.Payload); size < 64 {
		length = byte(size)
	}
	return append(binary.BigEndian.AppendUint16(append(to, flags, length), p.Sequence), p.Payload...)
}

// ParseTDM reads a packet. UDP has given its length already.
func ParseTDM(octets []byte) (TDM, error) {
	if len(octets) < controlWordSize || octets[0]>>4 != 0 {
		return TDM{}, errors.New("no control word of a TDM pseudowire")
	}
	return TDM{Failed: octets[0]&failedBit != 0, Sequence: binary.BigEndian.Uint16(octets[2:]), Payload: octets[controlWordSize:]}, nil
}
