package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cpuguy83/go-md2man/v2/md2man"
)

var (
	pageLink  = regexp.MustCompile(`\[([^\]]+)\]\(([\w-]+\.md)[^)]*\)`)
	otherLink = regexp.MustCompile(`\[([^\]]+)\]\([^)]+\)`)
	table     = regexp.MustCompile(`(?m)(^\|.*\n)+`)
)

// markdownToRoff turns a page of the manual into the body of a manual page.
func markdownToRoff(markdown string) string {
	_, markdown, _ = strings.Cut(markdown, "\n") // its title
	markdown = otherLink.ReplaceAllString(pageLink.ReplaceAllString(markdown, "$1 (*$2*)"), "$1")
	markdown = table.ReplaceAllStringFunc(markdown, listIfWide)
	// md2man takes the first heading for the title, which is written elsewhere.
	roff := string(md2man.Render([]byte("# title\n\n# DESCRIPTION\n" + strings.ReplaceAll(markdown, "\n## ", "\n### "))))
	return roff[strings.Index(roff, ".SH DESCRIPTION"):]
}

// listIfWide makes a definition list of a table of keys, and of any other that is too wide for a terminal.
func listIfWide(table string) string {
	const widest = 64
	var rows [][]string
	wide := false
	for line := range strings.Lines(table) {
		cells := strings.Split(strings.Trim(line, "|\n"), "|")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		rows, wide = append(rows, cells), wide || len(cells) > 2 && len(line) > widest
	}
	headings := rows[0]
	if !wide && headings[0] != "Key" {
		return table
	}
	var list strings.Builder
	for _, row := range rows[2:] {
		var sentences []string
		for i := 1; i < len(row); i++ {
			switch cell := strings.TrimSuffix(row[i], "."); {
			case cell == "":
			case headings[i] == "Meaning":
				sentences = slices.Insert(sentences, 0, cell)
			case cell == "required":
				sentences = append(sentences, "Required")
			default:
				sentences = append(sentences, headings[i]+": "+cell)
			}
		}
		fmt.Fprintf(&list, "%s\n: %s.\n\n", row[0], strings.Join(sentences, ". "))
	}
	return list.String()
}
