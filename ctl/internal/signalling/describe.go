package signalling

import (
	"encoding/json"
	"strconv"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/hal"
	"atmswitch/internal/describe"
)

// showEndpoint is empty for a leg that never had a path.
func showEndpoint(e hal.Endpoint) string { return string(appendEndpoint(nil, e)) }

func appendEndpoint(b []byte, e hal.Endpoint) []byte {
	if e.Port == "" {
		return b
	}
	b = strconv.AppendUint(append(append(b, e.Port...), '/'), uint64(e.VPI), 10)
	if e.IsPath() {
		return b
	}
	return strconv.AppendUint(append(b, '/'), uint64(e.VCI), 10)
}

func describeCall(v *call.View) api.Call {
	c := api.Call{
		ID: api.CallID(v.ID), State: v.State.String(), Role: v.Role(), From: v.From, To: v.To, Permanent: v.Permanent,
		APeer: v.A.Peer, BPeer: v.B.Peer,
		AToB:  api.Flow{Contract: describe.Contract(&config.Contract{Contract: v.Forward})},
		BToA:  api.Flow{Contract: describe.Contract(&config.Contract{Contract: v.Backward})},
		Delay: v.Delay, Started: v.Started.UTC(), Answered: v.Answered.UTC(), Ended: v.Ended.UTC(),
		CallDetails: describeDetails(v),
	}
	c.A, c.B = endsOf(v)
	if v.State == call.Released {
		c.Cause, c.CauseText, c.CauseLocation = int(v.Cause.Value), v.Cause.Value.Text(), v.Cause.Location.String()
	}
	return c
}

// appendRecord appends a line that holds describeCall's JSON. It is written out
// because encoding/json would cost more than the call did.
func appendRecord(b []byte, v *call.View) []byte {
	var scratch [hal.MaxPortName + len("/4095/65535")]byte
	if v.Service != nil {
		record, _ := json.Marshal(describeCall(v)) // it has nothing that JSON cannot hold
		return append(append(b, record...), '\n')
	}
	line := jsonLine(strconv.AppendUint(append(b, `{"id":`...), uint64(v.ID), 10)).
		text("state", v.State.String()).number("cause", int64(v.Cause.Value)).
		text("cause_text", v.Cause.Value.Text()).text("cause_location", v.Cause.Location.String()).
		text("role", v.Role()).text("from", v.From).text("to", v.To).textIfAny("permanent", v.Permanent).
		text("a", string(appendEndpoint(scratch[:0], v.A.At))).text("b", string(appendEndpoint(scratch[:0], v.B.At))).
		textIfAny("a_peer", v.A.Peer).textIfAny("b_peer", v.B.Peer).
		flow("a_to_b", &v.Forward).flow("b_to_a", &v.Backward).numberIfAny("delay_ns", int64(v.Delay)).
		time("started", v.Started).time("answered", v.Answered).time("ended", v.Ended)
	if !isPlain(v) {
		if details, err := json.Marshal(describeDetails(v)); err == nil && len(details) > len("{}") {
			line = append(append(line, ','), details[1:len(details)-1]...)
		}
	}
	return append(line, "}\n"...)
}

// jsonLine is an open JSON object that has a member already.
type jsonLine []byte

func (l jsonLine) key(key string) jsonLine {
	return append(append(append(l, ',', '"'), key...), '"', ':')
}

func (l jsonLine) text(key, text string) jsonLine {
	const hex = "0123456789abcdef"
	l = append(l.key(key), '"')
	for i := range len(text) {
		if c := text[i]; c < ' ' || c == '"' || c == '\\' {
			l = append(l, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		} else {
			l = append(l, c)
		}
	}
	return append(l, '"')
}

func (l jsonLine) textIfAny(key, text string) jsonLine {
	if text == "" {
		return l
	}
	return l.text(key, text)
}

func (l jsonLine) number(key string, n int64) jsonLine { return strconv.AppendInt(l.key(key), n, 10) }

func (l jsonLine) numberIfAny(key string, n int64) jsonLine {
	if n == 0 {
		return l
	}
	return l.number(key, n)
}

func (l jsonLine) time(key string, t time.Time) jsonLine {
	if t.IsZero() {
		return l
	}
	return append(t.UTC().AppendFormat(append(l.key(key), '"'), time.RFC3339Nano), '"')
}

func (l jsonLine) flow(key string, c *hal.Contract) jsonLine {
	l = append(append(append(l.key(key), `{"contract":{"category":"`...), c.Category.String()...), '"')
	l = l.text("conformance", c.Conformance.String()).numberIfAny("pcr", int64(c.PCR)).numberIfAny("pcr0", int64(c.PCR0)).
		numberIfAny("scr", int64(c.SCR)).numberIfAny("mcr", int64(c.MCR)).numberIfAny("mbs", int64(c.MBS)).number("cdvt_ns", int64(c.CDVT))
	return append(l, '}', '}')
}
