package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"atmswitch/ctl/config"
)

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printable keeps text from elsewhere from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

func printLines(w io.Writer, text string) {
	for line := range strings.SplitSeq(strings.Trim(text, "\n"), "\n") {
		fmt.Fprintln(w, printable(strings.ReplaceAll(line, "\t", "  ")))
	}
}

func (e *env) printWarnings(warnings config.Problems) {
	for _, warning := range warnings.List {
		printLines(e.stderr, fmt.Sprintf("%v: warning: %s", warning.Position, warning.Message))
	}
	if warnings.Omitted > 0 {
		fmt.Fprintf(e.stderr, "and %s\n", plural(warnings.Omitted, "more warning"))
	}
}

func plural(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// table aligns rows in columns.
type table struct {
	out     *bufio.Writer
	columns *tabwriter.Writer
}

func newTable(w io.Writer, headings ...any) *table {
	out := bufio.NewWriter(w)
	t := &table{out, tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
	if len(headings) > 0 {
		t.row(headings...)
	}
	return t
}

// row shows an empty cell as a dash, so that every row has as many fields.
func (t *table) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		if texts[i] = printable(fmt.Sprint(cell)); texts[i] == "" {
			texts[i] = "-"
		}
	}
	fmt.Fprintln(t.columns, strings.Join(texts, "\t"))
}

func (t *table) flush() error {
	if err := t.columns.Flush(); err != nil {
		return err
	}
	return t.out.Flush()
}

// appendJSONRows appends one page of a JSON list, with a row on each line. The first page begins with opening.
func appendJSONRows[T any](out []byte, rows []T, first bool, opening string) ([]byte, error) {
	if first {
		out = append(out, opening...)
	}
	for i := range rows {
		line, err := json.Marshal(&rows[i])
		if err != nil {
			return nil, err
		}
		if i > 0 || !first {
			out = append(out, ',')
		}
		out = append(append(out, '\n'), line...)
	}
	return out, nil
}

// unlessZero leaves a table's cell empty for zero.
func unlessZero[T ~uint32](n T) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}

func age(since time.Time) time.Duration { return max(time.Since(since), 0).Truncate(time.Second) }

// listCounts names the counts that are not 0.
func listCounts(counts map[string]uint64) string {
	var listed []string
	for _, name := range slices.Sorted(maps.Keys(counts)) {
		if counts[name] > 0 {
			listed = append(listed, fmt.Sprintf("%s=%d", name, counts[name]))
		}
	}
	return strings.Join(listed, ",")
}
