package config

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxProblems is how many problems are worded. The rest are only counted.
const maxProblems = 100

// Position is a place in a file. Line and Column count from 1, and are 0 for
// the file as a whole.
type Position struct {
	File   string `json:"file"`
	Line   int32  `json:"line"`
	Column int32  `json:"column"`
}

// String returns file:line:column, or the file alone.
func (p Position) String() string {
	if p.Line == 0 {
		return p.printableFile()
	}
	return fmt.Sprintf("%s:%d:%d", p.printableFile(), p.Line, p.Column)
}

// Compare orders positions as a list of problems does.
func (p Position) Compare(other Position) int {
	return cmp.Or(cmp.Compare(p.File, other.File), cmp.Compare(p.Line, other.Line), cmp.Compare(p.Column, other.Column))
}

// SeenFrom names p's line briefly, for a message about another position.
func (p Position) SeenFrom(other Position) string {
	if p.File == other.File {
		return fmt.Sprintf("line %d", p.Line)
	}
	return fmt.Sprintf("%s:%d", p.printableFile(), p.Line)
}

func (p Position) printableFile() string {
	if isPrintable(p.File) {
		return p.File
	}
	return strconv.Quote(p.File)
}

// Problem is one mistake: where, what, and what would work.
type Problem struct {
	Position
	Message string `json:"message"`
}

// String returns the position and the message, as a compiler would.
func (p Problem) String() string { return p.Position.String() + ": " + p.Message }

// Problems is a bounded list of problems. The zero value is empty.
type Problems struct {
	List    []Problem `json:"list,omitempty"`
	Omitted int       `json:"omitted,omitempty"` // how many more there were
}

// Addf adds a problem.
func (p *Problems) Addf(at Position, format string, args ...any) {
	if p.full() {
		p.Omitted++
		return
	}
	p.List = append(p.List, Problem{at, fmt.Sprintf(format, args...)})
}

// Count counts the problems, listed or not.
func (p *Problems) Count() int { return len(p.List) + p.Omitted }

// Err puts the list in order and returns p, or nil if there are no problems.
func (p *Problems) Err() error {
	if p.Count() == 0 {
		return nil
	}
	p.sort()
	return p
}

// Error gives one problem a line.
func (p *Problems) Error() string {
	lines := make([]string, 0, len(p.List)+1)
	for _, problem := range p.List {
		lines = append(lines, problem.String())
	}
	if p.Omitted > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", p.Omitted))
	}
	return strings.Join(lines, "\n")
}

func (p *Problems) full() bool { return len(p.List) >= maxProblems }

func (p *Problems) sort() {
	slices.SortStableFunc(p.List, func(a, b Problem) int { return a.Compare(b.Position) })
}
