package web

import (
	"fmt"
	"html/template"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/internal/version"
)

const cellBits = 424

// formats are the functions of the templates. None returns markup, so all that they return is escaped.
var formats = template.FuncMap{
	"number":  func(n any) string { return number(float(n)) },
	"bits":    func(cellRate any) string { return bits(float(cellRate)) },
	"percent": func(part, whole any) float64 { return percent(float(part), float(whole)) },
	"bar": func(part, whole any) string {
		return fmt.Sprintf("%.1f%%", min(percent(float(part), float(whole)), 100))
	},
	"plural":  func(n any, noun string) string { return plural(float(n), noun) },
	"since":   func(t time.Time) string { return age(time.Since(t)) },
	"utc":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
	"words":   func(name string) string { return strings.ReplaceAll(name, "_", " ") },
	"list":    func(items ...any) []any { return items },
	"sum":     func(a, b uint64) uint64 { return a + b },
	"join":    strings.Join,
	"upper":   strings.ToUpper,
	"alarm":   alarmName,
	"terms":   terms,
	"tone":    tone,
	"version": version.String,
}

func float(n any) float64 { return reflect.ValueOf(n).Convert(reflect.TypeFor[float64]()).Float() }

// number groups thousands. A rate that is not zero never looks it.
func number(n float64) string {
	if n > 0 && n < 0.5 {
		return "<1"
	}
	text := strconv.FormatFloat(n, 'f', 0, 64)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// scale gives three significant digits, and their SI prefix.
func scale(n float64) (digits, prefix string) {
	prefixes := []string{"", "k", "M", "G", "T"}
	for ; n >= 999.5 && len(prefixes) > 1; n /= 1000 {
		prefixes = prefixes[1:]
	}
	return strconv.FormatFloat(n, 'g', 3, 64), prefixes[0]
}

func brief(n float64) string {
	digits, prefix := scale(n)
	return digits + prefix
}

func bits(cellRate float64) string {
	digits, prefix := scale(cellRate * cellBits)
	return digits + "\u00a0" + prefix + "bit/s"
}

func percent(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return math.Round(1000*part/whole) / 10
}

func plural(n float64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

// age is a length of time in its two largest units.
func age(d time.Duration) string {
	seconds := int(max(d, 0).Seconds())
	large, small, units := seconds/60, seconds%60, [2]string{"min", "s"}
	switch {
	case d < time.Minute:
		return fmt.Sprint(seconds, " s")
	case d >= 24*time.Hour:
		large, small, units = seconds/86400, seconds/3600%24, [2]string{"d", "h"}
	case d >= time.Hour:
		large, small, units = seconds/3600, seconds/60%60, [2]string{"h", "min"}
	}
	if small == 0 {
		return fmt.Sprintf("%d %s", large, units[0])
	}
	return fmt.Sprintf("%d %s %d %s", large, units[0], small, units[1])
}

// terms is a contract in a few words.
func terms(c api.Contract) string {
	text := c.Category
	if c.PCR > 0 {
		text += " · PCR " + number(float64(c.PCR))
	}
	if c.SCR > 0 {
		text += " · SCR " + number(float64(c.SCR))
	}
	return text
}

func alarmName(kind string) string {
	if len(kind) == len("AIS") {
		return strings.ToUpper(kind)
	}
	return strings.ReplaceAll(kind, "_", " ")
}

// tone is the colour of the state of a call, a link or a path, or of a kind of alarm.
func tone(state string) string {
	switch state {
	case "answered", "active", "available":
		return "good"
	case "shutdown", "dialling", "proceeding", "addressed", "alerting":
		return "calm"
	case "suspended", "inactive", "resetting", "blocked", "rdi":
		return "warn"
	}
	return "bad"
}
