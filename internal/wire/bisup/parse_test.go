package bisup

import (
	"encoding/hex"
	"testing"
)

func TestParseParam(t *testing.T) {
	for _, test := range []struct{ key, text, content string }{
		{"aal", "5:8c05dc", "80058c05dc"}, {"b-hli", "8001", "808001"}, {"user-to-user", "04aa", "04aa"},
		{"report", "completed", "8006"}, {"progress", "8", "808088"}, {"echo", "2/1/0/2", "86"},
		{"oam", "1%/0.1%", "8080c1"}, {"generic-id", "9/10:0102", "80090a020102"}, {"location", "+123", "84102103"}, {"charge", "yes", "01"},
	} {
		name, _ := ParseName(test.key)
		p, err := ParseParam(name, test.text)
		if value, _ := p.Value(); err != nil || hex.EncodeToString(p.Content) != test.content || value != test.text {
			t.Errorf("%s=%s gives %x, shown as %s (%v); want %s", test.key, test.text, p.Content, value, err, test.content)
		}
	}
	for key, text := range map[string]string{
		"aal": "5:8", "b-hli": "", "report": "7", "progress": "128", "echo": "4/0/0/0", "oam": "2%/0%",
		"generic-id": "9/x:01", "location": "12a", "charge": "1", "cdvt": "1ms",
	} {
		name, _ := ParseName(key)
		if p, err := ParseParam(name, text); err == nil {
			t.Errorf("%s=%s gives %x, want an error", key, text, p.Content)
		}
	}
}
