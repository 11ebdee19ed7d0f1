package main

import (
	"regexp"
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
	markdown = table.ReplaceAllStringFunc(markdown, listKeys)
	// md2man takes the first heading for the title, which is written elsewhere.
	roff := string(md2man.Render([]byte("# title\n\n# DESCRIPTION\n" + strings.ReplaceAll(markdown, "\n## ", "\n### "))))
	return roff[strings.Index(roff, ".SH DESCRIPTION"):]
}

// listKeys makes a definition list of a table of keys, which is too wide for a terminal.
func listKeys(table string) string {
	var rows [][]string
	for line := range strings.Lines(table) {
		cells := strings.Split(strings.Trim(line, "|\n"), "|")
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		rows = append(rows, cells)
	}
	headings := rows[0]
	if headings[0] != "Key" {
		return table
	}
	var list strings.Builder
	for _, row := range rows[2:] {
		last := len(row) - 1
		list.WriteString(row[0] + "\n: " + strings.TrimSuffix(row[last], ".") + ".")
		for i := 1; i < last; i++ {
			if row[i] != "" {
				list.WriteString(" " + headings[i] + ": " + row[i] + ".")
			}
		}
		list.WriteString("\n\n")
	}
	return list.String()
}
