package isup

import (
	"bytes"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestSimpleSegmentation(t *testing.T) {
	m := initialAddress()
	AccessTransport.Set(m, make([]byte, 200))
	if first, sgm, err := ISUP.Segment(m, MaxMTPSize); first != m || sgm != nil || err != nil {
		t.Errorf("a message that fits: %v, %v", sgm, err)
	}
	UserToUser.Set(m, make([]byte, 129))
	first, sgm, err := ISUP.Segment(m, MaxMTPSize)
	if err != nil || !first.Segmented() || m.Segmented() || max(ISUP.Size(first), ISUP.Size(sgm)) > MaxMTPSize {
		t.Fatalf("got %v and %v, %v", first, sgm, err)
	}
	if first.Join(sgm); first.String() != m.String() {
		t.Errorf("joined: %v", first)
	}
	GenericDigits.Set(m, make([]byte, 200))
	if _, _, err := ISUP.Segment(m, MaxMTPSize); err == nil {
		t.Error("three segments' worth went in two")
	}
}

func TestTransfersOfEverySizeArriveWhole(t *testing.T) {
	data := make([]byte, MaxApplicationData+1)
	for i := range data {
		data[i] = byte(i % 251)
	}
	for size := range len(data) {
		sent, iam := Application{Context: ContextBAT, Release: true, Data: data[:size]}, initialAddress()
		following := must(BICC.Attach(iam, sent, 9, MaxMTPSize))
		var r Reassembler
		for i, m := range append([]*Message{iam}, following...) {
			b := must(BICC.Encode(m))
			segment, _ := ApplicationTransport.Get(must(BICC.Decode(b)))
			got, done, err := r.Add(segment)
			if last := i == len(following); err != nil || len(b) > MaxMTPSize || done != last || r.Waiting() == last || done && !reflect.DeepEqual(got, sent) {
				t.Fatalf("%d octets, message %d of %d octets: done %v, %v", size, i, len(b), done, err)
			}
		}
	}
	for limit, size := range map[int]int{MaxMTPSize: len(data), 100: 1000, 10: 1} {
		if _, err := BICC.Attach(initialAddress(), Application{Data: data[:size]}, 0, limit); err == nil {
			t.Errorf("%d octets went in messages of %d", size, limit)
		}
	}
}

func TestReassemblyErrors(t *testing.T) {
	first := func(reference, remaining uint8) Application {
		return Application{HasReference: true, Reference: reference, Remaining: remaining, Data: make([]byte, 250)}
	}
	next := func(remaining uint8) Application { a := first(1, remaining); a.Subsequent = true; return a }
	for want, segments := range map[string][]Application{
		"did not come":     {first(2, 1), next(0)},
		"where 1 should":   {first(1, 2), next(0)},
		"new sequence":     {first(1, 2), first(1, 2)},
		"no reference":     {{Remaining: 1}},
		"more than 10":     {first(1, 10)},
		"under way":        {first(1, 1), first(2, 1), first(3, 1), first(4, 1), first(5, 1)},
		"longer than 2048": {first(1, 9), next(8), next(7), next(6), next(5), next(4), next(3), next(2), next(1)},
	} {
		var r Reassembler
		for i, segment := range segments {
			_, done, err := r.Add(segment)
			if last := i == len(segments)-1; done || errors.Is(err, ErrReassembly) != last || last && !strings.Contains(err.Error(), want) {
				t.Errorf("%s: segment %d: got %v, %v", want, i, done, err)
			}
		}
		if r.Abandon(); r.Waiting() {
			t.Errorf("%s: still waiting", want)
		}
	}
}

func FuzzReassemble(f *testing.F) {
	f.Add([]byte("\x85\x81\x41\x85\x00\x00ab|\x85\x81\x00\x85\x00\x00cd"))
	f.Fuzz(func(t *testing.T, b []byte) {
		var r Reassembler
		for content := range bytes.SplitSeq(b, []byte("|")) {
			if segment, ok := ApplicationTransport.Of(Param{Name: ApplicationTransport.Name, Content: content[:min(len(content), 255)]}); ok {
				whole, _, _ := r.Add(segment)
				if len(r.sequences) > maxSequences || slices.ContainsFunc(append(slices.Clone(r.sequences), whole), func(a Application) bool {
					return len(a.Data) > MaxApplicationData
				}) {
					t.Fatalf("unbounded: %v", r.sequences)
				}
			}
		}
	})
}
