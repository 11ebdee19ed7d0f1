package config

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strings"
	"time"

	"atmswitch/hal"
)

const cellBits = 53 * 8

// lineRates are the whole cells a second that fit each line's payload. DS3 has
// PLCP framing and E3 has G.832 framing.
var lineRates = map[string]hal.CellRate{
	"ds1": 3622, "t1": 3622,
	"e1":  4528,
	"e3":  80_000,
	"ds3": 96_000, "t3": 96_000,
	"oc3": 353_207, "stm1": 353_207,
	"oc12": 1_412_830, "stm4": 1_412_830,
	"oc48": 5_651_320, "stm16": 5_651_320,
	"oc192": 22_605_283, "stm64": 22_605_283,
}

var (
	quantityForm  = regexp.MustCompile(`^\+?(\d[\d_]{0,24}(?:\.\d{1,12})?|\.\d{1,12})\s*([^\d\s.,_][^\d]*)?$`)
	groupedDigits = regexp.MustCompile(`^\d+[,' ]\d`)
	thousandsDot  = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3}\D*$`)
	bitRateUnit   = regexp.MustCompile(`^([kmg]?)(?:bits?(?:/s|/sec)?|bps|b/s)$`)
	cellRateUnit  = regexp.MustCompile(`^(?:|cps|c/s|cells?/s(?:ec)?)$`)
	byteRateUnit  = regexp.MustCompile(`B(?:ps|/[sS])$|(?i:byte)`)
	siPrefixes    = map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
)

// splitQuantity separates an exact number from its unit. advice says what
// would work.
func splitQuantity(text, advice string) (*big.Rat, string, error) {
	if groupedDigits.MatchString(text) {
		return nil, "", errors.New("is ambiguous; do not group digits, and use a point for a fraction")
	}
	if parts := quantityForm.FindStringSubmatch(text); parts != nil {
		if number, ok := new(big.Rat).SetString(strings.ReplaceAll(parts[1], "_", "")); ok {
			return number, strings.ReplaceAll(parts[2], " ", ""), nil
		}
	}
	return nil, "", errors.New("is not understood; " + advice)
}

// scaleUp returns number × times / per, rounded up and held to int64.
func scaleUp(number *big.Rat, times, per int64) int64 {
	scaled := new(big.Rat).Mul(number, big.NewRat(times, per))
	quotient, rest := new(big.Int).QuoRem(scaled.Num(), scaled.Denom(), new(big.Int))
	if quotient.Add(quotient, big.NewInt(int64(rest.Sign()))); !quotient.IsInt64() {
		return math.MaxInt64
	}
	return quotient.Int64()
}

// cellRate parses cells a second, a bit rate, or the name of a line.
func cellRate(least, most hal.CellRate) func(string) (hal.CellRate, error) {
	return func(text string) (hal.CellRate, error) {
		cells, err := parseCells(text)
		if err != nil {
			return 0, err
		}
		if cells < int64(least) || cells > int64(most) {
			return 0, fmt.Errorf("is out of range; use %d to %d cells/s", least, most)
		}
		return hal.CellRate(cells), nil
	}
}

func parseCells(text string) (int64, error) {
	if rate, ok := lineRates[foldKeyword(text)]; ok {
		return int64(rate), nil
	}
	const advice = "write cells/s (5000), a bit rate (10Mbit/s), or e1, ds1, e3, ds3, oc3, oc12, oc48 or oc192"
	number, written, err := splitQuantity(text, advice)
	if err != nil {
		return 0, err
	}
	unit := strings.ToLower(written)
	if byteRateUnit.MatchString(written) {
		return 0, errors.New("is ambiguous, as B may mean bytes; write bits, as in 10Mbit/s")
	}
	if parts := bitRateUnit.FindStringSubmatch(unit); parts != nil {
		return scaleUp(number, siPrefixes[parts[1]], cellBits), nil
	}
	switch {
	case siPrefixes[unit] > 1:
		return 0, fmt.Errorf("is ambiguous; write %sbit/s for bits, or the whole number for cells/s", text)
	case !cellRateUnit.MatchString(unit):
		return 0, errors.New("has an unknown unit; " + advice)
	case thousandsDot.MatchString(text):
		return 0, errors.New("is ambiguous; write whole cells/s without a point, or add a unit such as Mbit/s")
	case !number.IsInt():
		return 0, errors.New("is not whole cells/s; round it, or add a unit such as Mbit/s")
	}
	return scaleUp(number, 1, 1), nil
}

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "nsec": time.Nanosecond,
	"us": time.Microsecond, "usec": time.Microsecond,
	"\u00b5s": time.Microsecond, "\u03bcs": time.Microsecond, // the micro sign, and mu
	"ms": time.Millisecond, "msec": time.Millisecond,
	"s": time.Second, "sec": time.Second,
	"m": time.Minute, "min": time.Minute,
	"h": time.Hour,
}

// duration parses a number and a unit of time.
func duration(least, most time.Duration) func(string) (time.Duration, error) {
	return func(text string) (time.Duration, error) {
		const advice = "write a time such as 250us, 1.5ms or 2s"
		number, written, err := splitQuantity(text, advice)
		if err != nil {
			return 0, err
		}
		unit, known := timeUnits[strings.ToLower(written)]
		if written == "" && number.Sign() != 0 {
			return 0, errors.New("needs a unit; " + advice)
		}
		if written != "" && !known {
			return 0, errors.New("has an unknown unit; " + advice)
		}
		parsed := time.Duration(scaleUp(number, int64(unit), 1))
		if parsed < least || parsed > most {
			return 0, fmt.Errorf("is out of range; use %v to %v", least, most)
		}
		return parsed, nil
	}
}

// Percent is a factor in hundredths.
type Percent uint16

func parseFactor(text string) (Percent, error) {
	const advice = "write a factor from 0.01 to 100, such as 1.5 or 150%"
	number, unit, err := splitQuantity(text, advice)
	if err != nil {
		return 0, err
	}
	percent := scaleUp(number, map[string]int64{"": 100, "x": 100, "%": 1}[strings.ToLower(unit)], 1)
	if percent < 1 || percent > 100*100 {
		return 0, errors.New("is out of range; " + advice)
	}
	return Percent(percent), nil
}

// parseTolerance reads a CDVT, which is signalled in whole microseconds.
var parseTolerance = duration(time.Microsecond, hal.MaxCDVT)
