// Package bat codes the bearer data that BICC carries in the application
// transport parameter: the information elements of ITU-T Q.765.5 clause 11.
//
//	data := new(bat.Data)
//	bat.ActionIndicator.Set(data, bat.ConnectForward)
//	codecs, ok := bat.CodecList.Get(data)
//
// Decode fails only if an element is cut short. One whose identifier or content
// is unrecognised stays whole, for Screen to judge. A constructor is recognised
// only if it holds the simple elements that belong in it, so nothing recurses.
package bat

import (
	"fmt"
	"slices"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/param"
)

// Identifier says what an element is (Table 12).
type Identifier uint8

var table param.Table

// Spec returns what is known of the identifier.
func (id Identifier) Spec() *param.Spec { return &table[id] }

func (id Identifier) String() string { return table.Key(uint8(id)) }

// Element is one information element.
type Element = param.Param[Identifier]

// Data is the elements of one transfer: what Q.765.5 calls BICC data.
type Data struct{ param.List[Identifier] }

const (
	lastOctet = 0x80

	// maxLength is the 11 bits of a two-octet length indicator, low 7 first (Figure 8).
	maxLength = 1<<11 - 1
)

// Decode reads elements to the end of b, which it does not keep.
func Decode(b []byte) (*Data, error) {
	const usualElements = 6
	d := new(Data)
	d.Params = make([]Element, 0, usualElements)
	for b = slices.Clone(b); len(b) > 0; {
		e, rest, err := cut(b)
		if err != nil {
			return nil, err
		}
		d.Params, b = append(d.Params, e), rest
	}
	return d, nil
}

// cut splits the first element off b, which is not empty.
func cut(b []byte) (e Element, rest []byte, err error) {
	e.Name = Identifier(b[0])
	var length int
	switch {
	case len(b) > 1 && b[1]&lastOctet != 0:
		length, b = int(b[1]&^lastOctet), b[2:]
	case len(b) < 3:
		return e, nil, param.Malformed("BAT element %s ends inside its length", e.Name)
	case b[2]&lastOctet == 0:
		return e, nil, param.Malformed("the length of BAT element %s has more than two octets", e.Name)
	default:
		length, b = (int(b[1])|int(b[2])<<7)&maxLength, b[3:]
	}
	if length > len(b) {
		return e, nil, param.Malformed("BAT element %s has a length of %d octets, but only %d follow", e.Name, length, len(b))
	}
	content := 1 + slices.IndexFunc(b[:length], func(octet byte) bool { return octet&lastOctet != 0 })
	if content == 0 {
		return e, nil, param.Malformed("BAT element %s ends inside its compatibility information", e.Name)
	}
	e.Compat, e.Content = param.Compat(b[:content]), b[content:length:length]
	return e, b[length:], nil
}

// Append writes d, each length in its shortest form.
func (d *Data) Append(b []byte) ([]byte, error) {
	err := d.Err()
	for i := 0; i < len(d.Params) && err == nil; i++ {
		b, err = appendElement(b, d.Params[i])
	}
	if err != nil {
		return nil, err
	}
	return b, nil
}

// Encode returns the octets of d.
func (d *Data) Encode() ([]byte, error) {
	const usualSize = 64
	return d.Append(make([]byte, 0, usualSize))
}

func appendElement(b []byte, e Element) ([]byte, error) {
	switch length := len(e.Compat) + len(e.Content); {
	case e.Compat == "" || e.Compat[len(e.Compat)-1]&lastOctet == 0:
		return nil, fmt.Errorf("BAT element %s has no last compatibility octet", e.Name)
	case length > maxLength:
		return nil, fmt.Errorf("BAT element %s has %d octets, more than %d", e.Name, length, maxLength)
	case length < lastOctet:
		b = append(b, byte(e.Name), lastOctet|byte(length))
	default:
		b = append(b, byte(e.Name), byte(length)&^lastOctet, lastOctet|byte(length>>7))
	}
	return append(append(b, e.Compat...), e.Content...), nil
}

// Clone returns a copy that can be changed without changing d.
func (d *Data) Clone() *Data { return &Data{d.Fork()} }

// String is a summary on one line, such as "action=connect-forward bnc-id=00000007 bearer=aal2".
func (d *Data) String() string { return d.Summary() }

// Explain lists every field of d.
func (d *Data) Explain() []explain.Field { return d.Fields() }
