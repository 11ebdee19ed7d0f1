package bat

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Organisation is who defined a codec (11.1.7.1).
type Organisation uint8

// The organisations that have a code.
const (
	ITU  Organisation = 1
	ETSI Organisation = 2
)

// Codec is a single codec (11.1.7). Every one is recognised: a codec that we
// have never heard of is one that we do not have in common.
type Codec struct {
	Organisation Organisation
	Type         uint8
	Config       string // octets; for ITU-T's codecs, empty means every mode
}

// The codecs of 64 kbit/s PCM. ParseCodec has the rest.
var (
	G711A = Codec{Organisation: ITU, Type: 1}
	G711U = Codec{Organisation: ITU, Type: 2}
)

const ituCodecs = "g711a g711u g711a-56 g711u-56 g722 g723.1 g723.1a g726 g727 g728 g729 g729b"

var (
	organisationNames = explain.Names{uint8(ITU): "ITU-T", uint8(ETSI): "ETSI"}
	codecNames        = map[Organisation]explain.Names{
		ITU:  numbered(1, ituCodecs),
		ETSI: numbered(0, "gsm-fr gsm-hr gsm-efr fr-amr hr-amr umts-amr umts-amr2 tdma-efr pdc-efr fr-amr-wb umts-amr-wb"),
	}
)

// ParseCodec reads a codec's name, which a colon and its configuration in hex may follow.
func ParseCodec(text string) (Codec, error) {
	name, digits, _ := strings.Cut(strings.ToLower(text), ":")
	config, err := hex.DecodeString(digits)
	if err != nil {
		return Codec{}, fmt.Errorf("codec %q: the configuration after the colon is not octets in hex", text)
	}
	for organisation, names := range codecNames {
		for code, known := range names {
			if known == name {
				return Codec{organisation, code, string(config)}, nil
			}
		}
	}
	return Codec{}, fmt.Errorf("codec %q is not one of %s, or an ETSI codec such as umts-amr", text, strings.ReplaceAll(ituCodecs, " ", ", "))
}

// Common returns the modes that both c and other support, if they are one
// codec and there are any. Only ITU-T's modes can be compared (Table 13).
func (c Codec) Common(other Codec) (Codec, bool) {
	switch {
	case c.Organisation != other.Organisation || c.Type != other.Type:
		return Codec{}, false
	case c.Config == "":
		return other, true
	case other.Config == "":
		return c, true
	case c.Organisation != ITU:
		return c, c == other
	}
	modes := c.Config[0] & other.Config[0] & modeBits[c.Type]
	c.Config = string([]byte{modes})
	return c, modes&rateBits[c.Type] != 0
}

// rateBits is those of modeBits that stand for a bit rate. The rest name annexes of G.729.
var rateBits = map[uint8]byte{8: 0x0F, 9: 0x0F, 10: 0x07, 11: 0x07, 12: 0x07}

// modeBits is the configuration bits that have a meaning, by ITU-T codec type.
var modeBits = map[uint8]byte{8: 0x0F, 9: 0x0F, 10: 0x07, 11: 0x7F, 12: 0x7F}

func decodeCodec(b []byte) (Codec, error) {
	if err := param.CheckRange(b, 2, maxLength-1); err != nil {
		return Codec{}, err
	}
	return Codec{Organisation(b[0]), b[1], string(b[2:])}, nil
}

// Append writes c.
func (c Codec) Append(b []byte) ([]byte, error) {
	return append(append(b, byte(c.Organisation), c.Type), c.Config...), nil
}

func (c Codec) String() string {
	name := codecNames[c.Organisation][c.Type]
	if name == "" {
		name = fmt.Sprintf("%d/%d", c.Organisation, c.Type)
	}
	if c.Config != "" {
		return fmt.Sprintf("%s:%x", name, c.Config)
	}
	return name
}

// Explain lists the fields of c.
func (c Codec) Explain() []explain.Field {
	fields := []explain.Field{organisationNames.Field("organisation", uint8(c.Organisation)), codecNames[c.Organisation].Field("type", c.Type)}
	if c.Config != "" {
		fields = append(fields, explain.Octets("configuration", []byte(c.Config)))
	}
	return fields
}

// Codecs is a codec list, the most preferred first (11.1.6).
type Codecs []Codec

func decodeCodecs(b []byte) (Codecs, error) {
	const shortestCodec = 5
	if len(b) == 0 {
		return nil, errors.New("the list is empty")
	}
	codecs := make(Codecs, 0, len(b)/shortestCodec)
	err := eachMember(b, func(e Element) error {
		if e.Name != codecID {
			return errMisplaced
		}
		codec, err := decodeCodec(e.Content)
		codecs = append(codecs, codec)
		return err
	})
	return codecs, err
}

// Append writes each codec as an element.
func (list Codecs) Append(b []byte) (_ []byte, err error) {
	var room [16]byte
	for i := 0; i < len(list) && err == nil; i++ {
		content, _ := list[i].Append(room[:0])
		b, err = appendElement(b, Element{Name: codecID, Compat: optional, Content: content})
	}
	return b, err
}

func (list Codecs) String() string { return joined(list) }

// Explain lists the codecs.
func (list Codecs) Explain() (fields []explain.Field) {
	for _, codec := range list {
		fields = append(fields, explain.Field{Name: "codec", Value: codec.String(), Fields: codec.Explain()})
	}
	return fields
}
