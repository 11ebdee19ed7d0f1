package m3ua

import "encoding/binary"

var be = binary.BigEndian

// Append encodes the message at the end of b, with its parameters in the order of the standard's figures.
func (m *Message) Append(b []byte) []byte {
	start := len(b)
	b = append(b, version, 0, m.Type.class(), uint8(m.Type), 0, 0, 0, 0)

	b = appendWord(b, m.Type == ERR, tagErrorCode, uint32(m.Error))
	b = appendWord(b, m.Type == NTFY, tagStatus, uint32(m.Status))
	b = appendWord(b, m.ASPIdentifier.Present, tagASPIdentifier, m.ASPIdentifier.Value)
	b = appendWord(b, m.TrafficMode != 0, tagTrafficMode, uint32(m.TrafficMode))
	b = appendWord(b, m.NetworkAppearance.Present && m.Type != ERR, tagNetworkAppearance, m.NetworkAppearance.Value)
	if len(m.RoutingContexts) > 0 {
		b = appendTag(b, tagRoutingContext, 4*len(m.RoutingContexts))
		for _, rc := range m.RoutingContexts {
			b = be.AppendUint32(b, uint32(rc))
		}
	}
	if t := &m.Transfer; m.Type == DATA {
		b = appendTag(b, tagProtocolData, labelSize+len(t.Data))
		b = be.AppendUint32(be.AppendUint32(b, uint32(t.OPC)), uint32(t.DPC))
		b = append(b, uint8(t.SI), uint8(t.NI), t.Priority, t.SLS)
		b = appendPadded(b, t.Data)
	}
	b = appendWord(b, m.Correlation.Present, tagCorrelation, m.Correlation.Value)
	if len(m.Affected) > 0 {
		b = appendTag(b, tagAffected, 4*len(m.Affected))
		for _, a := range m.Affected {
			b = be.AppendUint32(b, uint32(a.Mask)<<24|uint32(a.PointCode&pointCodeBits))
		}
	}
	b = appendWord(b, m.NetworkAppearance.Present && m.Type == ERR, tagNetworkAppearance, m.NetworkAppearance.Value)
	b = appendWord(b, m.Concerned.Present, tagConcerned, uint32(m.Concerned.Value&pointCodeBits))
	b = appendWord(b, m.Congestion.Present, tagCongestion, uint32(m.Congestion.Value))
	b = appendWord(b, m.Type == DUPU, tagUserCause, uint32(m.Cause)<<16|uint32(m.User))
	for _, k := range m.Keys {
		b = k.append(b, m.Type)
	}
	b = appendOctets(b, tagHeartbeat, m.Heartbeat)
	b = appendOctets(b, tagDiagnostic, m.Diagnostic)
	b = appendOctets(b, tagInfo, []byte(m.Info))

	be.PutUint32(b[start+4:], uint32(len(b)-start))
	return b
}

func (k Key) append(b []byte, t Type) []byte {
	fields := appendWord(nil, true, tagKeyIdentifier, k.ID)
	if t == RegisterResponse {
		fields = appendWord(fields, true, tagRegistrationStatus, uint32(k.Status))
		fields = appendWord(fields, true, tagRoutingContext, uint32(k.Context))
		return appendOctets(b, tagRegistration, fields)
	}
	fields = appendWord(fields, k.TrafficMode != 0, tagTrafficMode, uint32(k.TrafficMode))
	fields = appendWord(fields, true, tagDestination, uint32(k.DPC&pointCodeBits))
	fields = appendWord(fields, k.NetworkAppearance.Present, tagNetworkAppearance, k.NetworkAppearance.Value)
	return appendOctets(b, tagRoutingKey, fields)
}

func appendTag(b []byte, t tag, size int) []byte {
	return be.AppendUint32(b, uint32(t)<<16|uint32(parameterSize+size))
}

func appendWord(b []byte, present bool, t tag, value uint32) []byte {
	if !present {
		return b
	}
	return be.AppendUint32(appendTag(b, t, 4), value)
}

func appendOctets(b []byte, t tag, value []byte) []byte {
	if len(value) == 0 {
		return b
	}
	return appendPadded(appendTag(b, t, len(value)), value)
}

func appendPadded(b, value []byte) []byte {
	var zeros [3]byte
	return append(append(b, value...), zeros[:-len(value)&3]...)
}
