package demo

import (
	"context"
	"fmt"
	"io"
	"reflect"
	"strings"

	"atmswitch/internal/lab/testbed"
)

// stage is what a scene plays on: an empty bed, and an audience.
type stage struct {
	*testbed.Bed

	out    io.Writer
	colour bool
	report SceneReport
}

// Select Graphic Rendition codes of ECMA-48.
const (
	bold  = 1
	faint = 2
	red   = 31
	green = 32
)

func (s *stage) paint(rendition int, text string) string {
	if !s.colour {
		return text
	}
	return fmt.Sprintf("\x1b[%dm%s\x1b[0m", rendition, text)
}

// say prints lines, indented.
func (s *stage) say(format string, args ...any) {
	for line := range strings.SplitSeq(fmt.Sprintf(format, args...), "\n") {
		fmt.Fprintln(s.out, strings.TrimRight("  "+line, " "))
	}
}

// quote prints part of a file, or a trace.
func (s *stage) quote(text string) {
	s.say("")
	for line := range strings.SplitSeq(strings.Trim(text, "\n"), "\n") {
		s.say("  %s", s.paint(faint, line))
	}
	s.say("")
}

func (s *stage) verdict(ok bool) string {
	if ok {
		return s.paint(green, "ok   ")
	}
	return s.paint(red, "WRONG")
}

// expect prints and records a comparison. A wrong one fails the demo, at its end.
func (s *stage) expect(what string, measured, predicted any) {
	ok := reflect.DeepEqual(measured, predicted)
	s.report.Checks = append(s.report.Checks, Check{what, measured, predicted, ok})
	if ok {
		s.say("%s %s: %v", s.verdict(ok), what, measured)
	} else {
		s.say("%s %s: %v, but %v was predicted", s.verdict(ok), what, measured, predicted)
	}
}

// edge is a switch with a line to each of its ports, west and east.
type edge struct {
	*testbed.Node
	west, east *testbed.Line
}

// startEdge starts a switch whose file has text after its ports.
func (s *stage) startEdge(ctx context.Context, text string) (e edge, err error) {
	if e.Node, err = s.NewNode("edge"); err != nil {
		return e, err
	}
	if e.west, err = e.NewLine("west"); err != nil {
		return e, err
	}
	if e.east, err = e.NewLine("east"); err != nil {
		return e, err
	}
	if err := e.configure(text); err != nil {
		return e, err
	}
	return e, e.Start(ctx)
}

func (e edge) configure(text string) error {
	return e.Configure("", fmt.Sprintf("ports: {west: {%s}, east: {%s}}\n%s", e.west, e.east, text))
}
