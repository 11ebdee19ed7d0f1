package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestPageHasAllOfCobrasHelp(t *testing.T) {
	run := func(*cobra.Command, []string) {}
	command := &cobra.Command{
		Use: "tool FILE", Aliases: []string{"t"}, Run: run,
		Long: "First line\n.second, a\\b.\n\nA table:\n  x  y", Example: "  tool 'a-*'",
	}
	command.Flags().StringP("out", "o", "", "the `file`\nto write")
	command.AddCommand(&cobra.Command{Use: "sub", Short: "Do less", Run: run})
	var text strings.Builder
	command.SetOut(&text)
	command.SetArgs([]string{"--help"})
	if err := command.Execute(); err != nil {
		t.Fatal(err)
	}
	h, err := parseHelp(text.String())
	if err != nil {
		t.Fatal(err)
	}
	const want = `.SH SYNOPSIS
tool FILE [flags]
.br
tool [command]
.SH DESCRIPTION
First line
\&.second, a\eb.
.PP
.EX
A table:
  x  y
.EE
.PP
Names: tool, t.
.SH COMMANDS
.TP
.BR tool\-sub (1)
Do less
.SH OPTIONS
.TP
\fB\-h, \-\-help\fP
help for tool
.TP
\fB\-o, \-\-out file\fP
the file to write
.SH EXAMPLES
.EX
tool \(aqa\-*\(aq
.EE
`
	if got := h.roff("tool", 1); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	if _, err := parseHelp(text.String() + "\nTopics:\n  one\n"); err == nil {
		t.Error("an unknown part of the help was dropped silently")
	}
}
