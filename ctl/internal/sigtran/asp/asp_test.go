package asp

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// recorder is point code 1 with destinations 2 and 3. It writes down what its machine does.
type recorder struct {
	*Machine
	clock   time.Time
	lines   []string
	reached map[mtp.PointCode]bool
}

func newRecorder(config Config) *recorder {
	r := &recorder{clock: time.Unix(0, 0), reached: map[mtp.PointCode]bool{}}
	config.PointCode = 1
	r.Machine = New(r.clock, config, r)
	r.SetDestinations(r.clock, []mtp.PointCode{2, 3})
	r.wait(0)
	return r
}

func (r *recorder) note(format string, values ...any) {
	r.lines = append(r.lines, fmt.Sprintf(format, values...))
}

func (r *recorder) wait(d time.Duration) {
	r.clock = r.clock.Add(d)
	if err := r.Tick(r.clock); err != nil {
		r.note("end: %v", err)
	}
}

func (r *recorder) Send(m *m3ua.Message) {
	sent, err := m3ua.Decode(m.Append(nil))
	if err != nil {
		panic(err)
	}
	sent.Diagnostic = nil
	r.note("> %v", &sent)
}

func (r *recorder) Deliver(t *mtp.Transfer) { r.note("transfer from %v", t.OPC) }
func (r *recorder) Fault(err error)         { r.note("fault: %v", err) }

func (r *recorder) Indicate(i mtp.Indication) {
	r.note("%v %v user=%d level=%d", i.Kind, i.Affected, i.User, i.Level)
}

func (r *recorder) Changed() {
	for _, pc := range r.destinations() {
		if reaches := r.Reaches(pc); reaches != r.reached[pc] {
			r.reached[pc] = reaches
			r.note("%s %v", map[bool]string{true: "resume", false: "pause"}[reaches], pc)
		}
	}
}

// parse reads a message's name, and then its fields as numbers.
func parse(t *testing.T, words []string) *m3ua.Message {
	t.Helper()
	m := &m3ua.Message{}
	for m.Type.String() != words[0] {
		if m.Type++; m.Type > m3ua.RegisterResponse {
			t.Fatalf("no message is called %s", words[0])
		}
	}
	for _, word := range words[1:] {
		field, digits, _ := strings.Cut(word, "=")
		n, err := strconv.ParseUint(digits, 0, 32)
		set, ok := map[string]func(){
			"rc":     func() { m.RoutingContexts = append(m.RoutingContexts, m3ua.RoutingContext(n)) },
			"na":     func() { m.NetworkAppearance = m3ua.Some(uint32(n)) },
			"pc":     func() { m.Affected = append(m.Affected, m3ua.Affected{PointCode: mtp.PointCode(n)}) },
			"mask":   func() { m.Affected[0].Mask = uint8(n) },
			"opc":    func() { m.Transfer.OPC = mtp.PointCode(n) },
			"dpc":    func() { m.Transfer.DPC = mtp.PointCode(n) },
			"ni":     func() { m.Transfer.NI = mtp.NetworkIndicator(n) },
			"mode":   func() { m.TrafficMode = m3ua.TrafficMode(n) },
			"level":  func() { m.Congestion = m3ua.Some(uint8(n)) },
			"user":   func() { m.User = mtp.ServiceIndicator(n) },
			"cause":  func() { m.Cause = m3ua.Cause(n) },
			"status": func() { m.Status = m3ua.Status(n) },
			"error":  func() { m.Error = m3ua.ErrorCode(n) },
			"data":   func() { m.Heartbeat = []byte{byte(n)} },
			"result": func() { m.Keys = []m3ua.Key{{ID: 1, Status: m3ua.RegistrationStatus(n), Context: 9}} },
		}[field]
		if err != nil || !ok {
			t.Fatalf("bad field %s", word)
		}
		set()
	}
	return m
}

func configure(words []string) (c Config) {
	c.Gateway = slices.Contains(words, "asp")
	c.Initiates = c.Gateway || slices.Contains(words, "initiator")
	if slices.Contains(words, "rc=7") {
		c.RoutingContext = m3ua.Some[m3ua.RoutingContext](7)
	}
	if slices.Contains(words, "strict") {
		c.NetworkAppearance, c.NetworkIndicator, c.TrafficMode = m3ua.Some[uint32](4), m3ua.Some(mtp.National), m3ua.Loadshare
	}
	if slices.Contains(words, "beat=1s") {
		c.Heartbeat = time.Second
	}
	return c
}

var step = regexp.MustCompile(`(?m)^([^#\s].*)\n((?:  .*\n)*)`)

// TestTranscripts runs the scripts in testdata. A command is followed by all that it should cause, indented.
//
//	new ROLE SETTINGS   a fresh association: asp, initiator or responder
//	< MESSAGE           the peer sends it; <0 sends it on SCTP's stream 0
//	wait DURATION
//	stop
func TestTranscripts(t *testing.T) {
	files, _ := filepath.Glob("testdata/*.txt")
	if len(files) == 0 {
		t.Fatal("no transcripts")
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			var r *recorder
			for _, at := range step.FindAllSubmatchIndex(text, -1) {
				command, want := string(text[at[2]:at[3]]), string(text[at[4]:at[5]])
				switch words := strings.Fields(command); words[0] {
				case "new":
					r = newRecorder(configure(words))
				case "<", "<0":
					r.Receive(r.clock, parse(t, words[1:]).Append(nil), words[0] == "<0")
				case "wait":
					d, _ := time.ParseDuration(words[1])
					r.wait(d)
				case "stop":
					r.Stop()
				default:
					t.Fatalf("bad command %q", command)
				}
				got := ""
				for _, line := range r.lines {
					got += "  " + line + "\n"
				}
				if r.lines = nil; got != want {
					t.Errorf("%s:%d: %s\n%swant:\n%s", file, 1+strings.Count(string(text[:at[0]]), "\n"), command, got, want)
				}
			}
		})
	}
}

// FuzzReceive gives any stream of messages to each role. Whatever came, a proper exchange must still succeed.
func FuzzReceive(f *testing.F) {
	var seed []byte
	for _, t := range []m3ua.Type{
		m3ua.ASPUp, m3ua.ASPUpAck, m3ua.ASPActive, m3ua.ASPActiveAck, m3ua.DUNA, m3ua.ASPInactiveAck, m3ua.RegisterResponse,
		m3ua.DATA, m3ua.DAUD, m3ua.DUPU, m3ua.NTFY, m3ua.ERR, m3ua.BEAT, m3ua.ASPInactive, m3ua.ASPDownAck,
	} {
		seed = (&m3ua.Message{Type: t, Affected: []m3ua.Affected{{Mask: 2}}, Keys: []m3ua.Key{{}}}).Append(seed)
		f.Add(slices.Clone(seed))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for role, exchange := range map[string][]m3ua.Type{
			"responder": {m3ua.ASPDown, m3ua.ASPUp, m3ua.ASPActive},
			"initiator": {m3ua.ASPDownAck, m3ua.ASPUpAck, m3ua.ASPActiveAck},
			"asp":       {m3ua.ASPDownAck, m3ua.ASPUpAck, m3ua.ASPActiveAck, m3ua.DAVA},
		} {
			r := newRecorder(configure([]string{role, "beat=1s"}))
			for rest := stream; len(rest) > 0; r.wait(time.Second / 2) {
				size, err := m3ua.Size(rest)
				if err != nil || size > len(rest) {
					size = len(rest)
				}
				r.Receive(r.clock, rest[:size], false)
				rest = rest[size:]
			}
			for _, step := range exchange {
				r.Receive(r.clock, (&m3ua.Message{Type: step, Affected: []m3ua.Affected{{PointCode: 2}}}).Append(nil), false)
			}
			if !r.reached[2] {
				t.Fatalf("the %s is stuck:\n%s", role, strings.Join(r.lines, "\n"))
			}
		}
	})
}
