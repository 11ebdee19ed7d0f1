package main

import (
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"atmswitch/internal/lab/demo"
)

func newDemo(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "demo [SCENE...]",
		Short: "Watch real switches at work in a private network",
		Long: "Watch real switches at work in a private network.\n\n" +
			"The demo needs root, and atmd beside atmctl or on PATH. It runs in network namespaces\n" +
			"and BPF file systems of its own, touches no running switch, and leaves nothing behind.\n" +
			"It fails if a result is not as predicted.\n\n" +
			"Scenes: " + strings.Join(demo.Names(), ", ") + ".",
		ValidArgs: demo.Names(),
		RunE: func(cmd *cobra.Command, scenes []string) error {
			atmd, err := demo.FindAtmd()
			if err != nil {
				return err
			}
			// Neither a closed terminal nor a closed pipe may keep it from cleaning up.
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			closedPipe := make(chan os.Signal, 1)
			signal.Notify(closedPipe, syscall.SIGPIPE)
			defer signal.Stop(closedPipe)

			options := demo.Options{Atmd: atmd, Scenes: scenes, Out: e.stdout}
			if file, ok := e.stdout.(*os.File); ok {
				options.Colour = term.IsTerminal(int(file.Fd())) && e.getenv("NO_COLOR") == "" && e.getenv("TERM") != "dumb"
			}
			if e.json {
				options.Out = io.Discard
			}
			report, err := demo.Run(ctx, options)
			if err == nil && e.json {
				err = writeJSON(e.stdout, report)
			}
			if err == nil && !report.OK {
				err = fmt.Errorf("%s did not match the prediction", plural(report.Mismatches(), "result"))
			}
			return err
		},
	}
}
