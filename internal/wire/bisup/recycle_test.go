package bisup

import "testing"

func TestRecyclingSparesWhatWasCopied(t *testing.T) {
	keeper := New(IAA)
	for sid := range SID(100) {
		m := New(RLC)
		if len(m.Params) > 0 || m.Err() != nil {
			t.Fatalf("a new message is %v, with the error %v", m, m.Err())
		}
		DestinationSID.Add(m, sid)
		keeper.Copy(m, ParamDestinationSID)
		CalledNumber.Add(m, E164(NationalNumber, "no digits"))
		m.Recycle()
	}
	for i, p := range keeper.Params {
		if sid, _ := DestinationSID.Of(p); sid != SID(i) {
			t.Errorf("parameter %d has become %v", i, sid)
		}
	}
}
