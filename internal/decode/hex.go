package decode

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// ParseHex reads octets as people paste them: run together, or apart with
// spaces, colons, commas, dots or dashes; with 0x or \x; in quotes or braces; or
// as a dump with offsets from Wireshark, tcpdump, xxd or hexdump -C.
func ParseHex(text string) ([]byte, error) {
	text = strings.TrimFunc(text, blank)
	parse := parseWords
	if dumpStart.MatchString(text) {
		parse = parseDump
	}
	octets, err := parse(text)
	if err == nil && len(octets) == 0 {
		err = errors.New("no hex digits")
	}
	return octets, err
}

// blank includes the byte-order mark and zero-width spaces that come along with a paste.
func blank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

func parseWords(text string) (octets []byte, err error) {
	words := strings.FieldsFunc(strings.ReplaceAll(text, `\x`, " 0x"), func(r rune) bool {
		return blank(r) || strings.ContainsRune(":,.-_;'\"`{}[]‘’“”", r)
	})
	for _, word := range words {
		digits, prefixed := strings.CutPrefix(strings.ToLower(word), "0x")
		if prefixed && len(digits) == 1 {
			digits = "0" + digits
		}
		for _, r := range digits {
			if !unicode.Is(unicode.ASCII_Hex_Digit, r) {
				return nil, fmt.Errorf("%q in %q is not a hex digit", r, word)
			}
		}
		if octets, err = hex.AppendDecode(octets, []byte(digits)); err != nil {
			return nil, fmt.Errorf("%q has an odd number of hex digits; an octet needs two", word)
		}
	}
	return octets, nil
}

var (
	// No message starts with two zero octets, so these can only be an offset.
	dumpStart = regexp.MustCompile(`^(0x)?0{4,8}(: |:?\t|  )`)

	// The column of characters is set off by a wider gap than any within the
	// hex: two spaces after groups of four digits, three after single octets.
	dumpLine = regexp.MustCompile(`(?i)^(?:0x)?([0-9a-f]{4,8}):?(?:\s+(` +
		`(?:[0-9a-f]{4}\b ?){1,8}(?:[0-9a-f]{2}\b)?|` +
		`(?:[0-9a-f]{2}\b {0,2}){1,16}))?`)
)

func parseDump(text string) (octets []byte, err error) {
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimFunc(line, blank); line == "" {
			continue
		}
		match := dumpLine.FindStringSubmatch(line)
		if match == nil {
			return nil, fmt.Errorf("line %d of the dump does not start with an offset", i+1)
		}
		if offset, _ := strconv.ParseUint(match[1], 16, 32); int(offset) != len(octets) {
			return nil, fmt.Errorf("line %d of the dump has offset %#x, but %#x octets come before it", i+1, offset, len(octets))
		}
		row, err := parseWords(match[2])
		if err != nil {
			return nil, err
		}
		octets = append(octets, row...)
	}
	return octets, nil
}
