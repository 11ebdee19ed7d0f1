package main

import (
	"errors"
	"fmt"
	"strings"
)

// help is what cobra prints for --help, in its parts.
type help struct {
	description     string
	usage, examples []string
	aliases         string
	commands, flags []entry
}

type entry struct{ term, text string }

func parseHelp(text string) (h help, err error) {
	description, rest, found := strings.Cut(text, "\n\nUsage:\n")
	if !found {
		return h, errors.New("its help has no usage")
	}
	h.description = description
	heading := "Usage:"
	for line := range strings.Lines(rest) {
		line = strings.TrimRight(line, " \n")
		item, indented := strings.CutPrefix(line, "  ")
		switch {
		case line == "" || strings.HasPrefix(line, `Use "`):
		case !indented:
			heading = line
		case heading == "Usage:":
			h.usage = append(h.usage, item)
		case heading == "Aliases:":
			h.aliases = item
		case heading == "Examples:":
			h.examples = append(h.examples, item)
		case heading == "Available Commands:":
			// Cobra's own need no pages.
			if name, summary, _ := strings.Cut(item, " "); name != "help" && name != "completion" {
				h.commands = append(h.commands, entry{name, strings.TrimSpace(summary)})
			}
		case heading == "Flags:" || heading == "Global Flags:":
			h.addFlag(strings.TrimSpace(item))
		default:
			return h, fmt.Errorf("its help has an unknown part, %q", heading)
		}
	}
	return h, nil
}

func (h *help) addFlag(line string) {
	if !strings.HasPrefix(line, "-") && len(h.flags) > 0 {
		h.flags[len(h.flags)-1].text += " " + line
		return
	}
	flag, meaning, _ := strings.Cut(line, "  ")
	h.flags = append(h.flags, entry{flag, strings.TrimSpace(meaning)})
}

func (h help) roff(name string, section int) string {
	var page strings.Builder
	fmt.Fprintf(&page, ".SH SYNOPSIS\n%s\n", strings.ReplaceAll(escape(strings.Join(h.usage, "\n")), "\n", "\n.br\n"))
	page.WriteString(".SH DESCRIPTION\n")
	for i, paragraph := range strings.Split(h.description, "\n\n") {
		if i > 0 {
			page.WriteString(".PP\n")
		}
		if strings.Contains("\n"+paragraph, "\n ") {
			fmt.Fprintf(&page, ".EX\n%s\n.EE\n", escape(paragraph))
		} else {
			fmt.Fprintln(&page, escape(paragraph))
		}
	}
	if h.aliases != "" {
		fmt.Fprintf(&page, ".PP\nNames: %s.\n", escape(h.aliases))
	}
	if len(h.commands) > 0 {
		page.WriteString(".SH COMMANDS\n")
	}
	for _, command := range h.commands {
		fmt.Fprintf(&page, ".TP\n.BR %s (%d)\n%s\n", escape(name+"-"+command.term), section, escape(command.text))
	}
	page.WriteString(".SH OPTIONS\n")
	for _, flag := range h.flags {
		fmt.Fprintf(&page, ".TP\n\\fB%s\\fP\n%s\n", escape(flag.term), escape(flag.text))
	}
	if len(h.examples) > 0 {
		fmt.Fprintf(&page, ".SH EXAMPLES\n.EX\n%s\n.EE\n", escape(strings.Join(h.examples, "\n")))
	}
	return page.String()
}

// Options and quotes must stay ASCII, to be copied into a shell.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.")

func escape(text string) string { return roffEscapes.Replace("\n" + text)[1:] }
