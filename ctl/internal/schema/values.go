package schema

import (
	"strconv"
	"strings"
)

// definitions are the values that many keys take.
func definitions() keys {
	const number = `^\s*\+?(\d[\d_]*(\.\d+)?|\.\d+)`
	lines := []string{"ds1", "t1", "e1", "e3", "ds3", "t3", "oc3", "stm1", "oc12", "stm4", "oc48", "stm16", "oc192", "stm64"}
	timeUnits := spell([]string{"ns", "nsec", "us", "usec", "ms", "msec", "s", "sec", "m", "min", "h"}, " *")
	return keys{
		"boolean": keyword("true", "false", "yes", "no", "on", "off"),
		"upc":     keyword("on", "monitor", "off", "true", "false"),
		"rate":    either(form(number+`\s*([CcKkMmGgBb]\D*)?$`, "5000", "10Mbit/s"), keyword(lines...)),
		"time": either(
			node{Type: []string{"string"}, Pattern: number + `\s*(` + timeUnits + `|[µμΜ] *[Ss])\s*$`, Examples: []string{"250us", "2s"}},
			node{Enum: []any{0}}, node{Type: []string{"string"}, Pattern: `^\s*\+?[0_.]+\s*$`},
		),
		"contract": contract(),
	}
}

func defined(name string) node { return node{Ref: "#/definitions/" + name} }

func boolean() node  { return defined("boolean") }
func rate() node     { return defined("rate") }
func duration() node { return defined("time") }

// text is any one value: YAML gives some names and addresses another type.
func text(examples ...string) node {
	return node{Type: []string{"string", "number", "boolean"}, Examples: examples}
}

// form is text of a pattern, or a number.
func form(pattern string, examples ...string) node {
	return node{Type: []string{"string", "number"}, Pattern: pattern, Examples: examples}
}

// whole is a whole number. One in quotes, or with its digits grouped, is text to YAML.
func whole(least, most int64) node {
	return node{Type: []string{"integer", "string"}, Minimum: &least, Maximum: &most, Pattern: `^\s*\+?[\d_]+\s*$`}
}

// keyword offers some words, and takes them in any letter case and punctuation.
func keyword(words ...string) node {
	const punctuation = "-_. "
	var offered node
	loose := node{Type: []string{"string"}}
	bare := make([]string, len(words))
	for i, word := range words {
		var value any = word
		if word == "true" || word == "false" {
			value = word == "true"
		} else if n, err := strconv.Atoi(word); err == nil {
			value, loose.Type = n, []string{"string", "number"}
		}
		offered.Enum = append(offered.Enum, value)
		bare[i] = strings.Join(strings.FieldsFunc(word, func(r rune) bool { return strings.ContainsRune(punctuation, r) }), "")
	}
	loose.Pattern = `^[-_.\s]*` + spell(bare, "["+punctuation+"]*") + `\s*$`
	return either(offered, loose)
}

func endpoint(examples ...string) node {
	return node{Type: []string{"string"}, Pattern: `^[^/]+(/[-–+_\d\s]+){1,3}$`, Examples: examples}
}

func digits() node     { return form(`^\s*\d+\s*$`) }
func pointCode() node  { return form(`^\s*\d+(-\d+-\d+)?\s*$`, "2-100-5") }
func wholeRange() node { return form(`^[-–+_\d\s]+$`) }
func factor() node     { return form(`^\s*(1/)?\+?[\d_]+\s*$`, "1/16") }
func lossRatio() node  { return form(`^\s*1[Ee]-\+?[\d_]+\s*$`, "1e-7") }

func addresses() keys {
	return keys{
		"local":  text("192.0.2.1:5004").is("This end's IPv4 address or host name, and UDP port."),
		"remote": text("192.0.2.2:5004").is("The other end's. Only its datagrams are taken."),
	}
}
