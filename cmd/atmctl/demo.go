package main

import (
	"errors"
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
	var address string
	cmd := &cobra.Command{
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
			if address != "" {
				if len(scenes) > 0 || e.json {
					return errors.New("--serve takes no scene and no --json; give an address as --serve=HOST:PORT")
				}
				return demo.Serve(ctx, options, address)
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
	cmd.Flags().StringVar(&address, "serve", "", "in place of the scenes, keep a switch busy and serve its status page at `HOST:PORT` until Ctrl-C")
	cmd.Flags().Lookup("serve").NoOptDefVal = "127.0.0.1:9454"
	return cmd
}
