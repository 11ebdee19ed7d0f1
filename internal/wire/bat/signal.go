package bat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"time"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/q2931"
)

// SignalCode is a DTMF key or a tone of E.182 (11.1.16).
type SignalCode uint8

var signalNames = func() explain.Names {
	names := numbered(0, "0 1 2 3 4 5 6 7 8 9 * # A B C D")
	maps.Copy(names, numbered(0x40, `dial pabx-dial special-dial second-dial ringing special-ringing busy congestion
		special-information warning intrusion call-waiting pay payphone-recognition comfort hold record caller-waiting
		positive negative`))
	return names
}()

// ParseSignal reads a DTMF key, such as 5 or #, or the name of a tone, such as busy.
func ParseSignal(text string) (SignalCode, error) {
	for code, name := range signalNames {
		if name == text {
			return SignalCode(code), nil
		}
	}
	return 0, fmt.Errorf("signal %q is not 0 to 9, *, #, A to D, or a tone such as dial, ringing or busy", text)
}

// DTMF reports whether s is a key and not a tone.
func (s SignalCode) DTMF() bool { return s < 16 }

func (s SignalCode) String() string { return signalNames.Of(uint8(s)) }

// Tone is the content of a signal element (11.1.13).
type Tone struct {
	Type     SignalCode
	Duration time.Duration // 0 leaves it out: the signal lasts until it is stopped
}

func decodeTone(b []byte) (t Tone, err error) {
	var typed bool
	err = eachMember(b, func(e Element) (err error) {
		switch {
		case e.Name == durationID:
			t.Duration, err = decodeDuration(e.Content)
			return err
		case e.Name != typeID || typed:
			return errMisplaced
		}
		if t.Type, typed = SignalType.Of(e); !typed {
			return e.Check()
		}
		return nil
	})
	if err == nil && !typed {
		err = errors.New("no signal type")
	}
	return t, err
}

// Append writes the type and the duration as elements.
func (t Tone) Append(b []byte) ([]byte, error) {
	var members Data
	SignalType.Add(&members, t.Type)
	if t.Duration != 0 {
		Duration.Add(&members, t.Duration)
	}
	return members.Append(b)
}

func (t Tone) String() string {
	if t.Duration == 0 {
		return t.Type.String()
	}
	return t.Type.String() + "/" + showDuration(t.Duration)
}

// Explain lists the fields of t.
func (t Tone) Explain() []explain.Field {
	fields := []explain.Field{signalNames.Field("signal type", uint8(t.Type))}
	if t.Duration != 0 {
		fields = append(fields, explain.Value("duration", showDuration(t.Duration)))
	}
	return fields
}

// MaxDuration is the longest signal that can be stated (11.1.17).
const MaxDuration = math.MaxUint16 * time.Millisecond

func decodeDuration(b []byte) (time.Duration, error) {
	if err := q2931.CheckLength(b, 2); err != nil {
		return 0, err
	}
	return time.Duration(binary.LittleEndian.Uint16(b)) * time.Millisecond, nil
}

func appendDuration(b []byte, d time.Duration) ([]byte, error) {
	if d < 0 || d > MaxDuration {
		return nil, fmt.Errorf("%v is outside 0 to %v", d, MaxDuration)
	}
	return binary.LittleEndian.AppendUint16(b, uint16((d+time.Millisecond-1)/time.Millisecond)), nil
}

func showDuration(d time.Duration) string { return fmt.Sprintf("%dms", d.Milliseconds()) }
