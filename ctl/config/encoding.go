package config

import (
	"bytes"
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

// decodeText returns a file's text as UTF-8 with plain line ends.
func (l *loader) decodeText(file string, data []byte) ([]byte, bool) {
	source := wideEncoding(data)
	if source == nil && !utf8.Valid(data) {
		if stray, mixed := findStrayByte(data); mixed {
			l.giveUp(positionAt(file, data, stray),
				"byte 0x%02x is not UTF-8, though other text in the file is; save it all as UTF-8", data[stray])
			return nil, false
		}
		source = charmap.Windows1252
	}
	if source != nil {
		var err error
		if data, err = source.NewDecoder().Bytes(data); err != nil {
			l.giveUp(Position{File: file}, "%v; save the file as UTF-8", err)
			return nil, false
		}
	}
	for _, pair := range lookalikes {
		if from := []byte(pair[0]); bytes.Contains(data, from) {
			data = bytes.ReplaceAll(data, from, []byte(pair[1]))
		}
	}
	return bytes.TrimSuffix(data, []byte("\x1a")), true // the end-of-file mark of DOS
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

func positionAt(file string, text []byte, offset int) Position {
	before := text[:offset]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return Position{file, int32(bytes.Count(before, []byte("\n")) + 1), int32(utf8.RuneCount(before[lineStart:]) + 1)}
}
