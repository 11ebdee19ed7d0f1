package main

import (
	"os"
	"strings"
	"testing"
)

// These all fail before the dataplane is opened, so they need no privilege.
func TestRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("f", []byte("node: {title: a}"), 0o600); err != nil {
		t.Fatal(err)
	}
	for args, want := range map[string]string{
		"--config f":                  `f:1:8: node: unknown key "title"`,
		"--config f --unload":         "nothing was unloaded",
		"--config gone":               "gone: no such file",
		"--config f --log-level loud": "use debug, info, warn or error",
		"--config f --log-format xml": "use text or json",
	} {
		cmd := newCommand()
		cmd.SetArgs(strings.Fields(args))
		if err := cmd.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
}
