package bisup

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"sort"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"atmswitch/internal/textfile"
	"atmswitch/internal/wire/explain"
)

// Bounds on an override file. The whole table takes about 10 KB.
const (
	maxCodesFile = 1 << 20
	maxMistakes  = 20
)

const codesPreamble = `# B-ISUP codes. This encoding has not been checked against another vendor's.
# To override a code, keep its section and its line in a file, and change the number.
#   confirmed   read in a Recommendation on B-ISUP
#   borrowed    that of the same thing in ISUP (Q.763) or DSS2 (Q.2931)
#   assigned    chosen by this switch
#   overridden  given by your file
`

// String prints the whole table, in the form that ParseCodes reads.
func (c *Codes) String() string {
	var text strings.Builder
	text.WriteString(codesPreamble)
	section := ""
	for _, row := range c.Rows() {
		if row.Section != section {
			section = row.Section
			fmt.Fprintf(&text, "\n%s:\n", section)
		}
		line := fmt.Sprintf("  %-24s 0x%02X  # %-10s  %s", row.Key+":", row.Code, row.Status, row.Title)
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// Row is one line of the code table.
type Row struct {
	Section string `json:"section"`
	Key     string `json:"key"`
	Code    uint8  `json:"code"`
	Status  string `json:"status"`
	Title   string `json:"title,omitempty"`
}

// Rows lists the whole table.
func (c *Codes) Rows() (rows []Row) {
	for s, entries := range &c.orDefault().entries {
		for _, e := range entries {
			rows = append(rows, Row{builtIn[s].key, e.key, e.value, string(e.status), e.title})
		}
	}
	return rows
}

// LoadCodes is ParseCodes on a file.
func LoadCodes(path string) (*Codes, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxCodesFile+1))
	if err != nil {
		return nil, err
	}
	return ParseCodes(path, data)
}

// ParseCodes returns the built-in table with the overrides of a YAML file, which
// need hold only what differs. Each line of an error starts with name:line:column.
func ParseCodes(name string, data []byte) (*Codes, error) {
	o := overrides{file: name, entries: builtInEntries(), given: make(map[*entry]*yaml.Node)}
	if root := o.parse(data); root != nil {
		o.readSections(root)
	}
	if len(o.mistakes) == 0 { // or else a collision may be only the echo of a line that was refused
		o.findCollisions()
	}
	if len(o.mistakes) > 0 {
		return nil, errors.Join(o.mistakes...)
	}
	return newCodes(o.entries), nil
}

type overrides struct {
	file     string
	entries  [sectionCount][]entry
	given    map[*entry]*yaml.Node
	mistakes []error
}

func (o *overrides) refuse(at *yaml.Node, format string, values ...any) {
	if len(o.mistakes) < maxMistakes {
		message := fmt.Sprintf("%s:%d:%d: %s", o.file, max(at.Line, 1), max(at.Column, 1), fmt.Sprintf(format, values...))
		o.mistakes = append(o.mistakes, errors.New(explain.Printable(message)))
	}
}

func (o *overrides) parse(data []byte) *yaml.Node {
	if len(data) > maxCodesFile {
		o.refuse(&yaml.Node{}, "the file is larger than %d bytes, so it is no code table", maxCodesFile)
		return nil
	}
	text, problem := textfile.Decode(data)
	if problem != nil {
		o.refuse(&yaml.Node{Line: problem.Line, Column: problem.Column}, "%s", problem.Message)
		return nil
	}
	roots, err := documents(text)
	switch {
	case err != nil:
		o.refuseSyntax(text, err)
	case len(roots) > 1:
		o.refuse(roots[1], "a second YAML document starts here; remove the --- above")
	case len(roots) == 1:
		return roots[0]
	case len(bytes.TrimSpace(text)) == 0:
		// More likely a failed copy than a wish to change every code back.
		o.refuse(&yaml.Node{}, `the file is empty; to override nothing, write "messages: {}"`)
	}
	return nil
}

func documents(text []byte) (roots []*yaml.Node, err error) {
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return roots, nil
		case err != nil:
			return nil, err
		case document.Content[0].Tag != "!!null":
			roots = append(roots, document.Content[0])
		}
	}
}

var parserPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

// refuseSyntax blames the first line at which the text fails in this way, as the parser names an earlier one.
func (o *overrides) refuseSyntax(text []byte, failure error) {
	lines := bytes.SplitAfter(text, []byte("\n"))
	i := sort.Search(len(lines)-1, func(i int) bool {
		_, err := documents(slices.Concat(lines[:i+1]...))
		return err != nil && err.Error() == failure.Error()
	})
	at := &yaml.Node{Line: i + 1, Column: len(lines[i]) - len(bytes.TrimLeft(lines[i], " \t")) + 1}
	o.refuse(at, `not valid YAML: %.200s; write "key: 0x01", indented with spaces`, parserPrefix.ReplaceAllString(failure.Error(), ""))
}

// eachPair visits the values of a mapping whose keys must be among known.
func (o *overrides) eachPair(mapping *yaml.Node, what string, known []string, visit func(index int, value *yaml.Node)) {
	if mapping.Tag == "!!null" {
		return
	}
	if mapping.Kind != yaml.MappingNode {
		o.refuse(mapping, `%s: expected lines that start with a key, a colon and a space, such as "%s: "`, what, known[0])
		return
	}
	lines := make(map[int]int)
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := pair[0], pair[1]
		if value.Kind == yaml.AliasNode {
			value = value.Alias
		}
		word := strings.ReplaceAll(strings.TrimSpace(key.Value), "_", "-")
		i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, word) })
		switch {
		case i < 0:
			o.refuse(key, "%s: unknown key %.40q; atmctl decode --print-codes lists the keys", what, key.Value)
		case lines[i] != 0:
			o.refuse(key, "%s: %s is already on line %d", what, known[i], lines[i])
		default:
			lines[i] = key.Line
			visit(i, value)
		}
	}
}

func (o *overrides) readSections(root *yaml.Node) {
	var sections []string
	for s := range sectionCount {
		sections = append(sections, builtIn[s].key)
	}
	o.eachPair(root, "code table", sections, func(s int, section *yaml.Node) {
		var keys []string
		for _, e := range o.entries[s] {
			keys = append(keys, e.key)
		}
		o.eachPair(section, sections[s], keys, func(i int, node *yaml.Node) {
			e := &o.entries[s][i]
			value, err := parseCode(strings.TrimSpace(node.Value), builtIn[s].limit)
			if err != nil {
				o.refuse(node, "%s: %s: %v", sections[s], e.key, err)
			} else if value != e.value {
				e.code, o.given[e] = code{value, overridden}, node
			}
		})
	})
}

var (
	spacedBits = regexp.MustCompile(`^[01]{4} [01]{4}$`) // as the Recommendations print a code
	bareBits   = regexp.MustCompile(`^0[01]{4,7}$|^[01]{8}$`)
)

func parseCode(text string, limit uint8) (uint8, error) {
	digits, base := strings.ToLower(text), 10
	switch {
	case strings.HasPrefix(digits, "0x"):
		digits, base = digits[2:], 16
	case strings.HasPrefix(digits, "0b"):
		digits, base = digits[2:], 2
	case spacedBits.MatchString(digits):
		digits, base = digits[:4]+digits[5:], 2
	case bareBits.MatchString(digits):
		return 0, fmt.Errorf("%s looks like binary; write 0b%s", text, text)
	}
	value, err := strconv.ParseUint(digits, base, 8)
	if err != nil || value > uint64(limit) {
		return 0, fmt.Errorf("%.40q is not a code from 0 to %d; write it as 0x%X, 0b%b or %d", text, limit, limit, limit, limit)
	}
	return uint8(value), nil
}

// findCollisions looks at the finished table, so that two entries may swap codes.
func (o *overrides) findCollisions() {
	for s := range o.entries {
		var holders [256]*entry
		for i := range o.entries[s] {
			e := &o.entries[s][i]
			other := holders[e.value]
			if other == nil {
				holders[e.value] = e
				continue
			}
			if o.given[e] == nil {
				e, other = other, e
			}
			advice := "which is built in; give that another code too"
			if node := o.given[other]; node != nil {
				advice = fmt.Sprintf("on line %d", node.Line)
			}
			o.refuse(o.given[e], "%s: %s: 0x%02X is also the code of %s, %s", builtIn[s].key, e.key, e.value, other.key, advice)
		}
	}
}
