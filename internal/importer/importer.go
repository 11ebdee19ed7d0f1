// Package importer turns other products' files into our configuration.
//
// A reader for each format adds ports and connections to a draft, which refuses
// what a check would refuse. Whatever is left out becomes a Note.
package importer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"atmswitch/internal/textfile"
)

// Note is something that was left out, changed or assumed.
type Note struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
}

// Result is an imported file.
type Result struct {
	Format string `json:"format"`
	Config string `json:"config"` // YAML, with the notes as comments
	Notes  []Note `json:"notes"`
}

var formats = []struct {
	name  string
	looks *regexp.Regexp
	read  func(*draft, string) error
}{
	{"GNS3", regexp.MustCompile(`\A\s*\{`), readGNS3},
	{"Dynamips", regexp.MustCompile(`(?im)^\s*(IF|VP|VC)\s*:`), readDynamips},
	{"LightStream", regexp.MustCompile(`(?im)^(\S*#)?\s*atm\s+(pv[cp]\s|conn)`), readLightStream},
}

// Import recognises a file by its contents. If it has nothing to carry over, the
// error comes with the notes that say why.
func Import(data []byte) (Result, error) {
	d := newDraft()
	text, problem := textfile.Decode(data)
	if problem != nil && problem.Line > 0 {
		// These formats are ASCII but for comments and labels, so an unknown code page costs little.
		d.notef(problem.Line, `the file's encoding is unknown, so bytes that are not UTF-8 are read as "?"`)
		text, problem = textfile.Decode(bytes.ToValidUTF8(data, []byte("?")))
	}
	if problem != nil {
		return Result{}, fmt.Errorf("line %d: %s", max(problem.Line, 1), problem.Message)
	}
	for _, format := range formats {
		if !format.looks.Match(text) {
			continue
		}
		if err := format.read(d, string(text)); err != nil {
			return Result{}, err
		}
		slices.SortStableFunc(d.notes, func(a, b Note) int { return cmp.Compare(a.Line, b.Line) })
		result := Result{Format: format.name, Notes: d.notes}
		if len(d.ports) == 0 {
			return result, fmt.Errorf("this %s file has no ATM port or connection that can be carried over", format.name)
		}
		result.Config = d.yaml(format.name)
		return result, nil
	}
	return Result{}, errors.New(`this is no Dynamips switch file (IF:, VP: and VC: lines), GNS3 project (JSON) ` +
		`or LightStream configuration ("atm pvc" and "atm pvp" lines)`)
}

// eachLine visits the lines that hold more than a comment, and notes those that visit refuses.
func (d *draft) eachLine(text string, comment *regexp.Regexp, visit func(number int, line string) error) {
	for i, line := range strings.Split(text, "\n") {
		if line = strings.Join(strings.Fields(comment.ReplaceAllString(line, "")), " "); line != "" {
			d.leaveOut(i+1, line, visit(i+1, line))
		}
	}
}
