package config

import (
	"math"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
)

func testParser[T comparable](t *testing.T, parse func(string) (T, error), good map[string]T, bad map[string]string) {
	t.Helper()
	for text, want := range good {
		if got, err := parse(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range bad {
		if got, err := parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func TestRates(t *testing.T) {
	testParser(t, cellRate(1, math.MaxUint32), map[string]hal.CellRate{
		"5000": 5000, "010": 10, "5_000": 5000, "5000.0": 5000, "5000 cells/s": 5000, "5000CPS": 5000,
		"424bit/s": 1, "425 bps": 2, "64 kb/s": 151, "1.544Mbit/s": 3642, "4.24 Gbps": 10_000_000,
		"10Mbit/s": 23585, "10 Mbps": 23585, "10mbps": 23585, "10 MBPS": 23585, "10 Mbit / s": 23585, "10mbit": 23585,
		"OC-3": 353207, "stm-1": 353207, "T1": 3622,
	}, map[string]string{
		"10M": "ambiguous", "10 MB/s": "bytes", "10MBps": "bytes", "5.000": "ambiguous", "1,5 Mbps": "ambiguous", "5 000": "ambiguous",
		"1.5": "not whole", "-1": "not understood", "0x10": "not understood", "1e6": "not understood", "10 baud": "unknown unit",
		"0": "out of range", "99999999999999999999999": "out of range",
	})
}

func TestLineRatesFollowFromPayloads(t *testing.T) {
	const sts3c = 260 * 9 * 64_000
	for line, bitsPerSecond := range map[string]int64{
		"ds1": 24 * 64_000, "e1": 30 * 64_000, "e3": 530 * 64_000, "ds3": 12 * 8000 * cellBits,
		"oc3": sts3c, "oc12": 4 * sts3c, "oc48": 16 * sts3c, "oc192": 64 * sts3c,
	} {
		if got, want := int64(lineRates[line]), bitsPerSecond/cellBits; got != want {
			t.Errorf("%s: got %d cells/s, want %d", line, got, want)
		}
	}
}

func TestDurations(t *testing.T) {
	const quarter = 250 * time.Microsecond
	testParser(t, duration(0, hal.MaxCDVT), map[string]time.Duration{
		"250us": quarter, "250 \u00b5s": quarter, "250\u03bcs": quarter, "250 US": quarter, "0.25ms": quarter, ".25 msec": quarter,
		"0": 0, "10s": 10 * time.Second, "010ns": 10,
	}, map[string]string{
		"250": "needs a unit", "10.000000001s": "out of range", "0,25ms": "ambiguous", "-1s": "not understood", "2 cells": "unknown unit",
	})
}

func TestFactors(t *testing.T) {
	testParser(t, parseFactor, map[string]Percent{"1": 100, "1.5": 150, "150 %": 150, "0.9": 90},
		map[string]string{"0": "out of range", "150": "out of range"})
}
