// Package narrowtest has tshark judge ISUP, BICC and ALCAP messages: it must
// find each well formed, and read in it the values that our codecs read.
package narrowtest

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"atmswitch/internal/wire/capture"
	"atmswitch/internal/wire/capture/capturetest"
	"atmswitch/internal/wire/mtp"
)

// Judge collects messages, so that one run of tshark serves a whole test. Its
// zero value is ready, and Add may be called from parallel tests.
type Judge struct {
	mu       sync.Mutex
	seen     map[message]bool
	messages []message
}

type message struct {
	si     mtp.ServiceIndicator
	octets string
}

// Add takes a message from after its routing label. It passes over other user
// parts, and over a message that it has already.
func (j *Judge) Add(si mtp.ServiceIndicator, octets []byte) {
	j.mu.Lock()
	defer j.mu.Unlock()
	m := message{si, string(octets)}
	if j.seen[m] || si != mtp.ISUP && si != mtp.BICC && si != mtp.ALCAP {
		return
	}
	if j.seen == nil {
		j.seen = make(map[message]bool)
	}
	j.seen[m], j.messages = true, append(j.messages, m)
}

// Check fails t for each disagreement, and if there was nothing to judge.
func (j *Judge) Check(t testing.TB) {
	t.Helper()
	for _, complaint := range j.complaints(t) {
		t.Error(complaint)
	}
}

func (j *Judge) complaints(t testing.TB) (complaints []string) {
	t.Helper()
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.messages) == 0 {
		return []string{"there is no message for tshark to judge"}
	}
	for i, packet := range j.dissect(t) {
		m, read := j.messages[i], make(values)
		packet.collect(read)
		summary, meant, err := expect(m.si, []byte(m.octets))
		if err != nil {
			complaints = append(complaints, fmt.Sprintf("%s %x: %v", m.si, m.octets, err))
			continue
		}
		for _, difference := range meant.differences(read) {
			complaints = append(complaints, fmt.Sprintf("%s %s [%x]: %s", m.si, summary, m.octets, difference))
		}
	}
	return complaints
}

func (j *Judge) dissect(t testing.TB) []node {
	t.Helper()
	var file bytes.Buffer
	w, err := capture.NewWriter(&file)
	for i := 0; i < len(j.messages) && err == nil; i++ {
		err = w.WriteTransfer(time.Unix(int64(i), 0), mtp.Transfer{OPC: 1, DPC: 2, SI: j.messages[i].si, Data: []byte(j.messages[i].octets)})
	}
	if err != nil {
		t.Fatal(err)
	}
	var document node
	pdml := capturetest.Tshark(t, file.Bytes(), "-T", "pdml", "-J", "isup bicc alcap _ws.malformed")
	if err := xml.Unmarshal([]byte(pdml), &document); err != nil || len(document.Children) != len(j.messages) {
		t.Fatalf("tshark shows %d of %d messages: %v", len(document.Children), len(j.messages), err)
	}
	return document.Children
}

// node is a packet, a protocol or a field in tshark's output.
type node struct {
	Name     string `xml:"name,attr"`
	Show     string `xml:"show,attr"`
	Children []node `xml:",any"`
}

func (n node) collect(into values) {
	into[n.Name] = append(into[n.Name], n.Show)
	for _, child := range n.Children {
		child.collect(into)
	}
}

// values holds the occurrences of each of tshark's fields.
type values map[string][]string

// segmentReference marks a segment. tshark reads one that it has not reassembled
// as whole elements, and so calls it malformed where it ends inside one.
const segmentReference = "isup.APM_slr"

// differences lists the fields whose meant values are not all among those read,
// in order. tshark may show more, as it uses some fields for several parameters.
func (meant values) differences(read values) (differences []string) {
	if read["_ws.malformed"] != nil && meant[segmentReference] == nil {
		differences = append(differences, "tshark calls it malformed")
	}
	for field, want := range meant {
		var got []string
		for name := range strings.SplitSeq(field, "|") {
			got = append(got, read[name]...)
		}
		rest := want
		for _, shown := range got {
			if len(rest) > 0 && same(rest[0], shown) {
				rest = rest[1:]
			}
		}
		if len(rest) > 0 {
			differences = append(differences, fmt.Sprintf("tshark reads %s as %q, not %q", field, got, want))
		}
	}
	return differences
}

// same allows for tshark's ways of showing numbers, flags and octets.
func same(meant, shown string) bool {
	if digits, isHex := strings.CutPrefix(shown, "0x"); isHex {
		n, err := strconv.ParseUint(digits, 16, 64)
		return err == nil && meant == strconv.FormatUint(n, 10)
	}
	return meant == strings.NewReplacer(":", "", "True", "1", "False", "0").Replace(shown)
}
