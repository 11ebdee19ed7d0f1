package mtp

import "testing"

func TestParsePointCode(t *testing.T) {
	for text, want := range map[string]PointCode{
		"0": 0, "010": 10, "16383": 16383, "0-0-1": 1, "0-1-0": 8, "1-0-0": 2048, "2-100-5": 4901, "7-255-7": 16383,
	} {
		if got, err := ParsePointCode(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "16384", "-1", "+1", "0x10", "1-2", "8-0-0", "0-256-0", "0-0-8", "1--1", "1-2-3-4"} {
		if got, err := ParsePointCode(text); err == nil {
			t.Errorf("%q: got %v, want an error", text, got)
		}
	}
}

func TestParseNetworkIndicator(t *testing.T) {
	for text, want := range map[string]NetworkIndicator{"international": 0, "national": 2, "national-spare": 3, "1": 1} {
		if got, err := ParseNetworkIndicator(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	if got, err := ParseNetworkIndicator("4"); err == nil {
		t.Errorf("4: got %v, want an error", got)
	}
}
