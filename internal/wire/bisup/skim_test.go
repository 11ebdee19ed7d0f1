package bisup

import (
	"encoding/hex"
	"strings"
	"testing"
)

func TestSkimIAM(t *testing.T) {
	const osid, dsid = "46 0006 0382 01020304", "47 0006 0382 01020304"
	for name, test := range map[string]struct {
		octets string
		ok     bool
	}{
		"an IAM":               {"01 000a c3" + osid, true},
		"another message":      {"0a 000a c3" + osid, false},
		"another SID first":    {"01 0013 c3" + dsid + osid, false},
		"a short SID":          {"01 0009 c3 46 0005 0382 010203", false},
		"no parameter":         {"01 0001 c3", false},
		"a format error":       {"01 000b c3" + osid + "04", false},
		"a message of no size": {"", false},
	} {
		octets, err := hex.DecodeString(strings.ReplaceAll(test.octets, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		if sid, ok := DefaultCodes().SkimIAM(octets); ok != test.ok || ok && sid != 0x01020304 {
			t.Errorf("%s gave %v, %t", name, sid, ok)
		}
	}
}
