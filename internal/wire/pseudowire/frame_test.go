package pseudowire_test

import (
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"atmswitch/hal"
	"atmswitch/internal/wire/cell"
	"atmswitch/internal/wire/pseudowire"
)

const addresses = "020000000001 020000000002"

var oneCell = " 00100643" + strings.Repeat("00", cell.PayloadSize)

func unhex(t *testing.T, text string) []byte {
	octets, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return octets
}

// The octets are laid out from IEEE 802.1Q, RFC 3032 2.1 and RFC 4717 8.1.
func TestKnownFrames(t *testing.T) {
	c := cell.Cell{VPI: 1, VCI: 100, PT: cell.EndOfFrame, CLP: 1}
	for text, frame := range map[string]pseudowire.Frame{
		" 8847 000641ff" + oneCell: {Label: 100, Cells: []cell.Cell{c}},
		" 8100 cffe 8847 fffffbff 00001234" + oneCell + oneCell: {
			VLAN: 4094, Label: hal.MaxLabel, Class: hal.Class{TrafficClass: 5, Priority: 6},
			ControlWord: true, Sequence: 0x1234, Cells: []cell.Cell{c, c},
		},
	} {
		frame.Destination, frame.Source = hal.MAC{2, 0, 0, 0, 0, 1}, hal.MAC{2, 0, 0, 0, 0, 2}
		want := unhex(t, addresses+text)
		if got := frame.Append(nil); !reflect.DeepEqual(got, want) {
			t.Errorf("encoded %x\n   want %x", got, want)
		}
		if got, err := pseudowire.Parse(want); !reflect.DeepEqual(got, frame) {
			t.Errorf("decoded %+v, %v\n   want %+v", got, err, frame)
		}
	}
}

func TestOtherFramesAreRefused(t *testing.T) {
	for text, foreign := range map[string]bool{
		" 8847 000641ff":                                      true,
		" 0800 000641ff" + oneCell:                            true,
		" 8847 000640ff 000641ff" + oneCell:                   true,
		" 8847 000641ff" + oneCell + "00":                     false,
		" 8100 0007 8847 000641ff" + oneCell[:len(oneCell)-2]: false,
	} {
		if _, err := pseudowire.Parse(unhex(t, addresses+text)); err == nil || errors.Is(err, pseudowire.ErrNotPseudowire) != foreign {
			t.Errorf("%s: %v", text, err)
		}
	}
}
