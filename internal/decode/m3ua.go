package decode

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strconv"

	"atmswitch/internal/wire/explain"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

const m3uaName = "m3ua"

func (d Decoder) explainM3UA(b []byte) (Message, error) {
	m, err := m3ua.Decode(b)
	draft := false
	if errors.Is(err, m3ua.MissingParameter) && m.Type == m3ua.DATA {
		m.Transfer, draft = draftTransfer(b[m3ua.HeaderSize:])
	}
	if err != nil && !draft {
		return Message{}, err
	}
	explained := Message{Type: m.Type.String(), Summary: m.String(), Fields: m3uaFields(&m)}
	if draft {
		explained.Fields[0].Problem = "framed as in the drafts before RFC 3332"
	}
	if m.Type == m3ua.DATA {
		payload := d.userPart(m.Transfer)
		explained.Payload = &payload
	}
	return explained, nil
}

func (d Decoder) userPart(t mtp.Transfer) Message {
	for _, p := range protocols() {
		if p.si != 0 && p.si == t.SI {
			return d.apply(p, t.Data)
		}
	}
	return Message{Protocol: t.SI.String(), Hex: hex.EncodeToString(t.Data)}
}

// draftTransfer reads the protocol data of old captures: an MTP3 message with
// its service information octet and an ITU-T routing label (Q.704 2.2, 14.2).
func draftTransfer(parameters []byte) (mtp.Transfer, bool) {
	const draftTag, header, sioAndLabel = 2, 4, 5
	for len(parameters) >= header {
		tag, length := binary.BigEndian.Uint16(parameters), int(binary.BigEndian.Uint16(parameters[2:]))
		if length < header || length > len(parameters) {
			break
		}
		if value := parameters[header:length]; tag == draftTag && len(value) >= sioAndLabel {
			label := binary.LittleEndian.Uint32(value[1:])
			return mtp.Transfer{
				DPC: mtp.PointCode(label) & mtp.MaxPointCode, OPC: mtp.PointCode(label>>14) & mtp.MaxPointCode,
				SLS: uint8(label >> 28), SI: mtp.ServiceIndicator(value[0] & 0x0F), NI: mtp.NetworkIndicator(value[0] >> 6),
				Priority: value[0] >> 4 & 3, Data: value[sioAndLabel:],
			}, true
		}
		parameters = parameters[min((length+3)&^3, len(parameters)):]
	}
	return mtp.Transfer{}, false
}

func m3uaFields(m *m3ua.Message) (fields []explain.Field) {
	add := func(present bool, name string, value any) {
		if present {
			fields = append(fields, explain.Value(name, value))
		}
	}
	add(true, "message type", m.Type)
	add(m.Type == m3ua.ERR, "error", m.Error)
	add(m.Type == m3ua.NTFY, "status", m.Status)
	add(m.ASPIdentifier.Present, "ASP identifier", m.ASPIdentifier.Value)
	add(m.TrafficMode != 0, "traffic mode", m.TrafficMode)
	add(m.NetworkAppearance.Present, "network appearance", m.NetworkAppearance.Value)
	for _, context := range m.RoutingContexts {
		add(true, "routing context", context)
	}
	t, data := &m.Transfer, m.Type == m3ua.DATA
	add(data, "originating point code", t.OPC)
	add(data, "destination point code", t.DPC)
	add(data, "service indicator", t.SI)
	add(data, "network indicator", t.NI)
	add(data, "priority", t.Priority)
	add(data, "link selection", t.SLS)
	add(m.Correlation.Present, "correlation identifier", m.Correlation.Value)
	for _, affected := range m.Affected {
		add(true, "affected point code", affected)
	}
	add(m.Concerned.Present, "concerned point code", m.Concerned.Value)
	add(m.Congestion.Present, "congestion level", m.Congestion.Value)
	add(m.Type == m3ua.DUPU, "user part", m.User)
	add(m.Type == m3ua.DUPU, "cause", m.Cause)
	add(len(m.Heartbeat) > 0, "heartbeat data", hex.EncodeToString(m.Heartbeat))
	add(len(m.Diagnostic) > 0, "diagnostic", hex.EncodeToString(m.Diagnostic))
	add(m.Info != "", "information", strconv.Quote(m.Info))
	return fields
}
