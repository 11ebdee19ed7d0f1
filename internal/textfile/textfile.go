// Package textfile reads text as editors on any system save it.
package textfile

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// lookalikes are what editors, mail and web pages leave in text unseen.
var lookalikes = [][2]string{
	{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"},
	{"\ufeff", ""}, {"\u200b", ""}, // byte-order mark, zero-width space
	{"\u00a0", " "}, {"\u202f", " "}, // no-break spaces
}

// Problem is why a file is not text. Line and Column count from 1, and are 0
// for the file as a whole.
type Problem struct {
	Line, Column int
	Message      string
}

// Decode returns a file's text as UTF-8 with plain line ends. The file may be
// in UTF-8, UTF-16, UTF-32 or Windows-1252.
func Decode(data []byte) ([]byte, *Problem) {
	source := wideEncoding(data)
	if source == nil && !utf8.Valid(data) {
		if stray, mixed := findStrayByte(data); mixed {
			return nil, problemAt(data, stray,
				fmt.Sprintf("byte 0x%02x is not UTF-8, though other text in the file is; save it all as UTF-8", data[stray]))
		}
		source = charmap.Windows1252
	}
	if source != nil {
		var err error
		if data, err = source.NewDecoder().Bytes(data); err != nil {
			return nil, &Problem{Message: fmt.Sprintf("%v; save the file as UTF-8", err)}
		}
	}
	for _, pair := range lookalikes {
		if from := []byte(pair[0]); bytes.Contains(data, from) {
			data = bytes.ReplaceAll(data, from, []byte(pair[1]))
		}
	}
	return bytes.TrimSuffix(data, []byte("\x1a")), nil // the end-of-file mark of DOS
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or by the
// zeros of an ASCII first character (YAML 1.2, 5.2).
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		data = append(bytes.Clone(data), "    "...)
	}
	switch {
	case data[0] == 0 && data[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[2] == 0 && data[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case data[0] == 0, data[0] == 0xfe && data[1] == 0xff:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case data[1] == 0, data[0] == 0xff && data[1] == 0xfe:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// findStrayByte finds the first byte that is not UTF-8, and says whether data
// also holds UTF-8 beyond ASCII.
func findStrayByte(data []byte) (stray int, mixed bool) {
	stray = -1
	for offset := 0; offset < len(data); {
		r, size := utf8.DecodeRune(data[offset:])
		if size > 1 {
			mixed = true
		} else if r == utf8.RuneError && stray < 0 {
			stray = offset
		}
		offset += size
	}
	return stray, mixed
}

func problemAt(text []byte, offset int, message string) *Problem {
	before := text[:offset]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return &Problem{bytes.Count(before, []byte("\n")) + 1, utf8.RuneCount(before[lineStart:]) + 1, message}
}
