package textfile

import "testing"

func TestDecode(t *testing.T) {
	for name, saved := range map[string]string{
		"UTF-8":             "a: é\n",
		"byte-order mark":   "\xef\xbb\xbfa: é\r\n",
		"Windows-1252":      "a:\xa0\xe9\r\n\x1a",
		"UTF-16 LE":         "\xff\xfea\x00:\x00 \x00\xe9\x00\n\x00",
		"UTF-16 BE no mark": "\x00a\x00:\x00 \x00\xe9\x00\r",
	} {
		if text, problem := Decode([]byte(saved)); problem != nil || string(text) != "a: é\n" {
			t.Errorf("%s: got %q, %v", name, text, problem)
		}
	}
	if _, problem := Decode([]byte("é\né \xe9")); problem == nil || problem.Line != 2 || problem.Column != 3 {
		t.Errorf("mixed encodings: got %v, want a problem at 2:3", problem)
	}
}
