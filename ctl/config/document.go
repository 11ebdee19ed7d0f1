package config

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"atmswitch/internal/textfile"
)

// readDocument reads the contents of one file.
func (l *loader) readDocument(file string, data []byte) {
	text, problem := textfile.Decode(data)
	if problem != nil {
		l.giveUp(Position{file, int32(problem.Line), int32(problem.Column)}, "%s", problem.Message)
		return
	}
	if countSeparators(text) > maxSeparators {
		l.giveUp(Position{File: file}, "the file has more than %d values; use VCI ranges, or split it with include", maxSeparators)
		return
	}
	roots, err := parseYAML(text)
	switch {
	case err != nil:
		l.reportSyntax(file, text, err)
	case len(roots) > 1:
		l.giveUp(positionOf(file, roots[1]), "a second YAML document starts here; remove the --- above, or use include")
	case len(roots) == 1:
		if l.isWellShaped(file, roots[0]) {
			l.readSections(value{loader: l, file: file, node: roots[0]})
		}
	case file == l.config.File:
		// More likely a file caught half written than a wish to remove everything.
		l.giveUp(Position{file, 1, 1}, `the file is empty; for a switch with nothing on it, write "ports: {}"`)
	}
}

// countSeparators bounds the parser's memory before it runs. A value can take
// two octets of a file, and a hundred times that once parsed.
func countSeparators(text []byte) (count int) {
	for _, separator := range []string{",", ":", "[", "{", "?", "- ", "-\n"} {
		count += bytes.Count(text, []byte(separator))
	}
	return count
}

// parseYAML returns the first two documents that hold anything.
func parseYAML(text []byte) (roots []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for len(roots) < 2 {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; !isNull(root) {
			roots = append(roots, root)
		}
	}
	return roots, nil
}

var syntaxPrefix = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

// maxSearchedSize bounds the files that are parsed again to place an error.
const maxSearchedSize = 256 << 10

// reportSyntax places the parser's error. The parser names the line where the
// enclosing block began, or none, so look for the shortest text that fails alike.
func (l *loader) reportSyntax(file string, text []byte, failure error) {
	message, index := failure.Error(), 0
	if prefix := syntaxPrefix.FindStringSubmatch(message); prefix != nil {
		message = message[len(prefix[0]):]
		line, _ := strconv.Atoi(prefix[1])
		index = max(line-1, 0)
	}
	starts := []int{0}
	for line := range bytes.Lines(text) {
		starts = append(starts, starts[len(starts)-1]+len(line))
	}
	if len(text) <= maxSearchedSize {
		index = sort.Search(len(starts)-1, func(i int) bool {
			_, err := parseYAML(text[:starts[i+1]])
			return err != nil && err.Error() == failure.Error()
		})
	}
	index = min(index, len(starts)-2)
	line := text[starts[index]:starts[index+1]]
	indent := line[:len(line)-len(bytes.TrimLeft(line, " \t"))]
	switch blemish := textfile.YAMLBlemish(line); {
	case blemish != "":
		message = blemish
	case strings.Contains(message, "max depth"):
		message = "values nest more than " + strconv.Itoa(maxNesting) + " deep"
	case strings.Contains(message, "expected key"), strings.Contains(message, "mapping values"):
		message += `; check the indentation, and that each key ends in ": "`
	case strings.Contains(message, "alphabetic or numeric"):
		message += "; put a value that starts with * or & in quotes"
	}
	l.giveUp(Position{file, int32(index + 1), int32(len(indent) + 1)}, "not valid YAML: %.200s", message)
}

func positionOf(file string, node *yaml.Node) Position {
	return Position{file, int32(node.Line), int32(node.Column)}
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.Tag == "!!null" }
