package decode

import (
	"atmswitch/internal/wire/alcap"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

const biccName, batName = "bicc", "bat"

func explainCall(protocol isup.Protocol) func(Decoder, []byte) (Message, error) {
	return func(_ Decoder, b []byte) (Message, error) {
		m, err := protocol.Decode(b)
		if err != nil {
			return Message{}, err
		}
		explained := Message{Type: m.Type.String(), Summary: m.String(), Fields: m.Explain()}
		for app := range isup.ApplicationTransport.All(m) {
			explained.bearerData = explained.bearerData || app.Context == isup.ContextBAT
			if !app.HoldsBearerData() {
				continue
			}
			if _, err := bat.Decode(app.Data); err != nil {
				explained.Error = err.Error() // the fields around it still show
			}
		}
		return explained, nil
	}
}

func (Decoder) explainBAT(b []byte) (Message, error) {
	data, err := bat.Decode(b)
	if err != nil {
		return Message{}, err
	}
	return Message{Summary: data.String(), Fields: data.Explain()}, nil
}

func (Decoder) explainALCAP(b []byte) (Message, error) {
	m, err := alcap.Decode(b)
	if err != nil {
		return Message{}, err
	}
	return Message{Type: m.Type.String(), Summary: m.String(), Fields: m.Explain()}, nil
}
