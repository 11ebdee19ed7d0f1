package bisup_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	. "atmswitch/internal/wire/bisup" //nolint:revive // as in the other tests
)

func parseCodes(t testing.TB, text string) *Codes {
	t.Helper()
	c, err := ParseCodes("codes.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// rotatedCodes gives every entry the code of the next one in its section.
func rotatedCodes(t testing.TB) *Codes {
	var text strings.Builder
	rows, first := codes.Rows(), 0
	for i, row := range rows {
		if i == 0 || row.Section != rows[i-1].Section {
			first = i
			fmt.Fprintf(&text, "%s:\n", row.Section)
		}
		code := rows[first].Code
		if i+1 < len(rows) && rows[i+1].Section == row.Section {
			code = rows[i+1].Code
		} else if i == first {
			code++
		}
		fmt.Fprintf(&text, "  %s: %d\n", row.Key, code)
	}
	return parseCodes(t, text.String())
}

func TestBuiltInTable(t *testing.T) {
	// Reading it back also shows that no two of its codes collide.
	if again := parseCodes(t, codes.String()); !again.Equal(nil) || again.String() != codes.String() {
		t.Error("the printed table reads back as another")
	}
	for _, row := range codes.Rows() {
		if isCDVT := row.Section == "parameters" && row.Key == "cdvt"; isCDVT != (row.Status == "confirmed") {
			t.Errorf("%+v: only CDVT's name code is confirmed", row)
		}
	}
}

func TestOverridesChangeTheWireAlone(t *testing.T) {
	c := parseCodes(t, `
messages: {iam: 0x06, ACM: 1}
parameters:
  osid: 0000 0010
  Cell_Rate: 0b1000
cell-rate-subfields: {forward-pcr: 0xBE, best-effort: 010}
cdvt-subfields: {backward-pcr: "0x11"}
transfer-capabilities: {cbr-clr: 0x7F}
`)
	want := unhex(t, strings.NewReplacer(
		"01 0053", "06 0053", "46 0006", "02 0006", "51 000a 0382 84", "08 000a 0382 be", "85 0003e8", "11 0003e8", "10 87 80", "10 ff 80",
	).Replace(iamHex))
	if got := encode(t, c, newIAM()); !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
	if got := decode(t, c, want).String(); got != newIAM().String() {
		t.Errorf("got %s", got)
	}
	if c.Equal(codes) || c.TypeOf(1) != ACM || c.NameOf(0x46) != UnknownParam || !strings.Contains(c.String(), "0x0A  # overridden") {
		t.Errorf("the overrides do not show in\n%s", c)
	}
	if old := decode(t, c, framed(0x06, unhex(t, "08 0006 0382 84 000001"))); old.Params[0].Fault != UnknownValue {
		t.Errorf("a replaced subfield code is still read: %s", old)
	}
}

func TestEveryParameterUnderAnotherTable(t *testing.T) {
	c := rotatedCodes(t)
	for _, a := range answers {
		if m := decode(t, c, encode(t, c, a.message())); m.Type != a.in || !a.holds(m) {
			t.Errorf("%s comes back as %s", a.message(), m)
		}
	}
}

var refusedFiles = map[string]string{
	"\n":                                            "codes.yaml:1:1: the file is empty",
	"messages:\n  IAM: 6\n":                         "codes.yaml:2:8: messages: IAM: 0x06 is also the code of ACM, which is built in",
	"messages:\n  ACM: 1\n":                         "codes.yaml:2:8: messages: ACM: 0x01 is also the code of IAM, which is built in",
	"parameters:\n  osid: 2\n  dsid: 0x02\n":        "codes.yaml:3:9: parameters: dsid: 0x02 is also the code of osid, on line 2",
	"parameters:\n  osid: 2\n  OSID: 3\n":           "codes.yaml:3:3: parameters: osid is already on line 2",
	"parameters:\n  cdvt: 7E\n":                     `codes.yaml:2:9: parameters: cdvt: "7E" is not a code from 0 to 255; write it as 0xFF`,
	"parameters:\n  cdvt: 256\n":                    "is not a code from 0 to 255",
	"parameters:\n  cdvt:\n":                        "is not a code from 0 to 255",
	"parameters:\n  cdvt: [1]\n":                    "is not a code from 0 to 255",
	"parameters:\n  cdvt: 00000010\n":               "looks like binary; write 0b00000010",
	"resource-kinds: {path: 8}":                     "is not a code from 0 to 7",
	"parameters:\n  \"\\e[2J\": 1\n":                `codes.yaml:2:3: parameters: unknown key "\x1b[2J"`,
	"params:\n":                                     `codes.yaml:1:1: code table: unknown key "params"`,
	"parameters:\n  cdvt:1\n":                       "codes.yaml:2:3: parameters: expected lines that start with a key",
	"parameters:\n  osid: 2\n  dsid: 3\n\tcei: 6\n": "codes.yaml:4:2: not valid YAML",
	"messages: {}\n---\nparameters: {}\n":           "codes.yaml:3:1: a second YAML document",
	"# é\n# \xe9\n":                                 "codes.yaml:2:3: byte 0xe9 is not UTF-8",
}

func TestRefusedFiles(t *testing.T) {
	for text, want := range refusedFiles {
		if c, err := ParseCodes("codes.yaml", []byte(text)); c != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = "messages:\n  IAM: 0x70\n"
	for _, text := range []string{
		"\xef\xbb\xbfmessages:\r\n  IAM: 0x70\r\n",
		"# r\xe9vis\xe9\nmessages:\n\xa0\xa0IAM: 112",
		"\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00",
		"---\nMessages:\n    iam: '0X70'  # Table 2\nparameters:\n...\n",
	} {
		if got := parseCodes(t, text).MessageCode(IAM); got != 0x70 {
			t.Errorf("%q: IAM is %#x", text, got)
		}
	}
}

func FuzzParseCodes(f *testing.F) {
	f.Add("messages: {IAM: 6, ACM: 1}\ncell-rate-subfields: {options: &x 0x84, forward-pcr: 1}\ncdvt-subfields: {forward-pcr: *x}")
	for text := range refusedFiles {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := ParseCodes("f", []byte(text))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "f:") {
				t.Fatalf("%v has no position", err)
			}
			return
		}
		if m := decode(t, c, encode(t, c, newIAM())); m.String() != newIAM().String() {
			t.Fatalf("an IAM comes back as %s", m)
		}
	})
}
