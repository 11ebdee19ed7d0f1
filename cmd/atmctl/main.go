// Atmctl is the operator's tool for the switch.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/internal/version"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, &env{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}, os.Args[1:]))
}

// env is all that a command sees of the world, so that tests run it in process.
type env struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string

	socket string // --socket
	json   bool   // --json
}

func (e *env) client() *api.Client { return api.NewClient(e.socket) }

// run returns the exit status.
func run(ctx context.Context, e *env, args []string) int {
	root := newRoot(e)
	root.SetArgs(args)
	if err := root.ExecuteContext(ctx); err != nil {
		e.printError(err)
		if _, ok := errors.AsType[misfit](err); ok {
			return misfitStatus
		}
		return 1
	}
	return 0
}

func newRoot(e *env) *cobra.Command {
	root := &cobra.Command{
		Use:           "atmctl",
		Short:         "Operate an ATM edge switch",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(e.stdin)
	root.SetOut(e.stdout)
	root.SetErr(e.stderr)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	flags := root.PersistentFlags()
	flags.StringVar(&e.socket, "socket", cmp.Or(e.getenv("ATMD_SOCKET"), config.DefaultSocket), "the `path` of the daemon's socket; also $ATMD_SOCKET")
	flags.BoolVar(&e.json, "json", false, "print JSON")
	root.AddCommand(
		newCheck(e),
		newSchema(e),
		newApply(e),
		newShow(e),
		newTop(e),
		newPing(e),
		newCapture(e),
		newFit(e),
		newImport(e),
		newDecode(e),
		newCall(e),
		newVerify(e),
		newBlock(e),
		newUnblock(e),
		newReset(e),
		newCircuits(e),
		newAAL2(e),
		newTrace(e),
		newDemo(e),
	)
	return root
}

// printError writes to standard error. With --json it writes an api.Error.
func (e *env) printError(err error) {
	if !e.json {
		printLines(e.stderr, err.Error())
		return
	}
	failure, ok := errors.AsType[*api.Error](err)
	if !ok {
		failure = &api.Error{Message: err.Error()}
	}
	_ = writeJSON(e.stderr, failure) // there is nowhere left to complain
}

// open returns a file, or standard input for "-".
func (e *env) open(name string) (io.ReadCloser, error) {
	if name == "-" {
		return io.NopCloser(e.stdin), nil
	}
	return os.Open(name)
}
