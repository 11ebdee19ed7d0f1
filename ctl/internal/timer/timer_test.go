package timer

import (
	"slices"
	"testing"
	"time"
)

type note func()

func (n note) Expired(ID) { n() }

func TestTimersExpireInOrderAndOnce(t *testing.T) {
	start := time.Unix(0, 0)
	q := NewQueue(start, func(ID) {})
	var timers [5]Timer
	var got []int
	for i, id := range []ID{T7b, T1b, T40b, T1b, T1b} {
		q.Start(&timers[i], id, note(func() { got = append(got, i) }))
	}
	q.Stop(&timers[3])
	q.Advance(start.Add(3 * time.Second))
	q.Advance(start) // time never runs back
	q.Start(&timers[2], T40b, note(func() { got = append(got, 2) }))
	if due, _ := q.Deadline(); due != start.Add(7*time.Second) {
		t.Errorf("the restarted timer is due after %v, want 7s", due.Sub(start))
	}
	q.Advance(start.Add(time.Hour))
	if want := []int{2, 1, 4, 0}; !slices.Equal(got, want) {
		t.Errorf("expired %v, want %v", got, want)
	}
	if status := q.Table()[T1b]; status.Running != 0 || status.Expiries != 2 {
		t.Errorf("T1b is %+v, want none running and two expiries", status)
	}
}

// The ranges of Q.2764 Tables 11-1 and 11-2.
func TestRanges(t *testing.T) {
	for name, limits := range map[string][2]time.Duration{
		"T1b": {15 * second, minute}, "T4b": {5 * minute, 15 * minute}, "T7b": {20 * second, 30 * second},
		"T12b": {15 * second, minute}, "T14b": {15 * second, minute}, "T16b": {15 * second, minute},
		"T17b": {5 * minute, 15 * minute}, "T29b": {300 * ms, 600 * ms}, "T30b": {5 * second, 10 * second},
		"T35b": {15 * second, 20 * second}, "t40b": {4 * second, 6 * second},
	} {
		v := Values{}
		if v.Set(name, limits[0]) != nil || v.Set(name, limits[1]) != nil || v.Set(name, limits[0]-1) == nil || v.Set(name, limits[1]+1) == nil {
			t.Errorf("%s does not range over %v", name, limits)
		}
	}
	for _, spec := range &table {
		if err := (Values{}).Set(spec.Name, spec.Default); err != nil {
			t.Error(err)
		}
	}
	if (Values{}).Set("T99", second) == nil {
		t.Error("an unknown timer is accepted")
	}
}
