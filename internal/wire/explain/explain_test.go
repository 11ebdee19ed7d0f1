package explain

import "testing"

func TestTextKeepsAPeersTextHarmless(t *testing.T) {
	got := Text([]Field{{Name: "info", Value: "é\x1b[2J\n\u009b\u202e", Hex: "01", Problem: "odd", Fields: []Field{Flag("set", true)}}}, 1)
	if want := "  info: é\\x1b[2J\\n\\u009b\\u202e  [01]  ! odd\n    set: yes\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
