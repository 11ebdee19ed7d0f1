// Manpages writes the manual pages: those of the commands from their own help,
// and the configuration's from the manual. Run it in the repository's root.
package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

type writer struct{ bin, out, manual, date string }

func main() {
	var w writer
	flag.StringVar(&w.bin, "bin", "bin", "the `folder` of atmd and atmctl")
	flag.StringVar(&w.out, "out", "man", "the `folder` that gets man1, man5 and man8")
	flag.StringVar(&w.manual, "manual", "/usr/share/doc/atmswitch", "the `folder` where the manual is installed")
	flag.StringVar(&w.date, "date", "", "the pages' `date`")
	flag.Parse()
	if err := w.writeAll(); err != nil {
		fmt.Fprintln(os.Stderr, "manpages:", err)
		os.Exit(1)
	}
}

func (w writer) writeAll() error {
	if err := w.writeCommand([]string{"atmd"}, 8, "the daemon of an ATM edge switch"); err != nil {
		return err
	}
	if err := w.writeCommand([]string{"atmctl"}, 1, "operate an ATM edge switch"); err != nil {
		return err
	}
	markdown, err := os.ReadFile("docs/configuration.md")
	if err != nil {
		return err
	}
	return w.write("atmd.yaml", 5, "the configuration of an ATM edge switch", markdownToRoff(string(markdown)))
}

// writeCommand writes a command's page, and those of the commands below it.
func (w writer) writeCommand(words []string, section int, summary string) error {
	command := exec.Command(filepath.Join(w.bin, words[0]), slices.Concat(words[1:], []string{"--help"})...)
	command.Env, command.Stderr = []string{}, os.Stderr // a default may come from the environment
	text, err := command.Output()
	if err != nil {
		return fmt.Errorf("%v: %w", command, err)
	}
	h, err := parseHelp(string(text))
	if err != nil {
		return fmt.Errorf("%v: %w", command, err)
	}
	for _, below := range h.commands {
		if err := w.writeCommand(slices.Concat(words, []string{below.term}), section, below.text); err != nil {
			return err
		}
	}
	name := strings.Join(words, "-")
	return w.write(name, section, summary, h.roff(name, section))
}

func (w writer) write(name string, section int, summary, body string) error {
	var page strings.Builder
	if strings.Contains(body, "\n.TS\n") {
		page.WriteString("'\\\" t\n")
	}
	fmt.Fprintf(&page, ".TH %s %d %q atmswitch\n.nr HY 0\n.nh\n.ad l\n", strings.ToUpper(name), section, w.date)
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n%s.SH SEE ALSO\n", name, escape(summary), body)
	related := slices.DeleteFunc([]string{"atmctl (1)", "atmd.yaml (5)", "atmd (8)"}, func(other string) bool {
		return strings.HasPrefix(other, name+" ")
	})
	fmt.Fprintf(&page, ".BR %s\n", strings.Join(related, ",\n.BR "))
	fmt.Fprintf(&page, ".PP\nThe manual is in\n.IR %s/docs ,\nand examples are in\n.IR %[1]s/examples .\n", escape(w.manual))

	folder := filepath.Join(w.out, "man"+strconv.Itoa(section))
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, name+"."+strconv.Itoa(section)), []byte(page.String()), 0o644)
}
