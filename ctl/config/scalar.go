package config

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isPrintable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
}

func parseText(text string) (string, error) {
	if !isPrintable(text) {
		return "", errors.New("holds a character that cannot be printed")
	}
	if strings.ContainsAny(text, "“”„") || strings.HasPrefix(text, "‘") {
		return "", errors.New(`holds typographic quotes; use " or none`)
	}
	return text, nil
}

// normalName makes names that look the same compare the same, however their
// accents are encoded.
func normalName(text string) string { return norm.NFC.String(text) }

func parseName(text string) (string, error) {
	if text == "" || len(text) > maxNameSize {
		return "", fmt.Errorf("must be 1 to %d bytes long", maxNameSize)
	}
	return parseText(normalName(text))
}

// whole parses a decimal number from least to most. Leading zeros mean nothing.
func whole[T ~uint8 | ~uint16 | ~uint32 | ~int](least, most T) func(string) (T, error) {
	return func(text string) (T, error) {
		n, err := strconv.ParseUint(strings.ReplaceAll(strings.TrimPrefix(text, "+"), "_", ""), 10, 64)
		if errors.Is(err, strconv.ErrSyntax) {
			return 0, fmt.Errorf("is not a whole decimal number; use %d to %d", least, most)
		}
		if n < uint64(least) || n > uint64(most) {
			return 0, fmt.Errorf("is out of range; use %d to %d", least, most)
		}
		return T(n), nil
	}
}

// foldKeyword drops letter case and punctuation: "rt-VBR" is "rtvbr".
func foldKeyword(text string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_. ", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}

// keyword parses one of a set of words.
func keyword[T any](words map[string]T) func(string) (T, error) {
	folded := make(map[string]T, len(words))
	for word, meaning := range words {
		folded[foldKeyword(word)] = meaning
	}
	return func(text string) (T, error) {
		meaning, ok := folded[foldKeyword(text)]
		if !ok {
			return meaning, fmt.Errorf("is unknown; %s", suggest(text, maps.Keys(words)))
		}
		return meaning, nil
	}
}

var parseBool = keyword(map[string]bool{"true": true, "false": false, "yes": true, "no": false, "on": true, "off": false})

// oneOf parses one of a set of words, and returns it as it is spelt here.
func oneOf(words ...string) func(string) (string, error) {
	meanings := map[string]string{}
	for _, word := range words {
		meanings[word] = word
	}
	return keyword(meanings)
}
