package record

import "bytes"

// Keeper is something that has a record.
type Keeper interface {
	// Save writes the record as it is now, or reports false to have none.
	Save(*Fields) bool
}

// Mark lives inside a Keeper, one for each of its keys.
type Mark struct{ touched, stored bool }

// Op is what becomes of a record.
type Op uint8

// The operations. Their numbers are stored.
const (
	Insert  Op = 1 // of a key that has no record, so that a Delete undoes it without trace
	Replace Op = 2
	Delete  Op = 3
)

// Writer takes changes. It must not keep the value.
type Writer interface {
	Write(op Op, key Key, value []byte)
}

// Ledger knows which records have changed. A nil Ledger keeps nothing.
type Ledger struct {
	touched  []touch
	fields   Fields
	previous Saved
}

type touch struct {
	mark   *Mark
	key    Key
	keeper Keeper
}

// keptTouches is the most room that an empty ledger keeps.
const keptTouches = 1 << 14

// NewLedger returns a ledger for a journal that holds previous. The first Flush
// deletes each of those records that nothing has touched and saved again.
func NewLedger(previous Saved) *Ledger { return &Ledger{previous: previous} }

// Touch has k saved at the next Flush, however often it is touched until then.
func (l *Ledger) Touch(m *Mark, key Key, k Keeper) {
	if l != nil && !m.touched {
		m.touched = true
		l.touched = append(l.touched, touch{m, key, k})
	}
}

// Flush hands over what has changed, in the order that it was first touched.
func (l *Ledger) Flush(w Writer) {
	if l == nil {
		return
	}
	renewed := make([]bool, len(l.previous))
	for _, t := range l.touched {
		l.fields.data = l.fields.data[:0]
		was, is := t.mark.stored, t.keeper.Save(&l.fields)
		*t.mark = Mark{stored: is}
		value := bytes.TrimRight(l.fields.data, "\x00")
		switch i, inherited := l.previous.search(t.key); {
		case is && inherited:
			if renewed[i] || !bytes.Equal(value, l.previous[i].Value) {
				w.Write(Replace, t.key, value)
			}
			renewed[i] = true
		case is && was:
			w.Write(Replace, t.key, value)
		case is:
			w.Write(Insert, t.key, value)
		case was:
			w.Write(Delete, t.key, nil)
		}
	}
	for i, kept := range renewed {
		if !kept {
			w.Write(Delete, l.previous[i].Key, nil)
		}
	}
	clear(l.touched)
	if l.touched, l.previous = l.touched[:0], nil; cap(l.touched) > keptTouches {
		l.touched = nil
	}
}
