// Atmd is the switch's daemon. It programs the dataplane from a configuration
// file, and serves atmctl and Prometheus.
package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"atmswitch/ctl"
	"atmswitch/ctl/config"
	"atmswitch/dataplane/atmnic"
	"atmswitch/dataplane/xdp"
	"atmswitch/internal/version"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := newCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type flags struct {
	config              string
	unload              bool
	logLevel, logFormat string
}

func newCommand() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "atmd",
		Short: "Run an ATM edge switch",
		Long: "Run an ATM edge switch.\n\n" +
			"SIGHUP applies the configuration again. Stopping the daemon leaves cells flowing,\n" +
			"and the next one adopts them; --unload stops them.\n\n" +
			"Under systemd it reports when the configuration is in force, and feeds the watchdog.",
		Version:           version.String(),
		Args:              cobra.NoArgs,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			log, err := newLog(cmd.ErrOrStderr(), f.logFormat, f.logLevel)
			if err != nil {
				return err
			}
			if f.unload {
				return unload(f.config, log)
			}
			return run(cmd.Context(), f.config, log)
		},
	}
	cmd.Flags().StringVarP(&f.config, "config", "c", config.DefaultFile, "the configuration `file`")
	cmd.Flags().BoolVar(&f.unload, "unload", false, "remove this node's dataplane from the kernel, and exit")
	cmd.Flags().StringVar(&f.logLevel, "log-level", "info", "debug, info, warn or error")
	cmd.Flags().StringVar(&f.logFormat, "log-format", "text", "text or json")
	for flag, values := range map[string][]string{"log-level": {"debug", "info", "warn", "error"}, "log-format": {"text", "json"}} {
		_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)) // the flags exist
	}
	return cmd
}

func run(ctx context.Context, file string, log *slog.Logger) error {
	// Caught from the start: a SIGHUP during a long load would end the process.
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)

	cfg, err := ctl.Load(file)
	if err != nil {
		return err
	}
	cells, err := xdp.Open(dataplaneOptions(cfg.Node, log))
	if err != nil {
		return err
	}
	backend, err := atmnic.Open(cells, atmnic.Options{Node: cfg.Node.Name, Log: log})
	if err != nil {
		return err
	}
	defer backend.Close()
	options := []ctl.Option{ctl.WithLog(log), ctl.WithReload(reload)}
	if os.Getenv("NOTIFY_SOCKET") != "" {
		options = append(options, ctl.WithHeartbeat(newNotifier(log).beat))
	}
	return ctl.Run(ctx, cfg, backend, options...)
}

// unload insists on a sound file, lest it take a default for a misspelt name
// and remove another node.
func unload(file string, log *slog.Logger) error {
	cfg, err := config.Load(file)
	if err != nil {
		return fmt.Errorf("%w\nnothing was unloaded; a file with only the node section is enough", err)
	}
	if err := xdp.Unload(dataplaneOptions(cfg.Node, log)); err != nil {
		return err
	}
	if err := atmnic.Unload(atmnic.Options{Node: cfg.Node.Name}); err != nil {
		return err
	}
	if err := ctl.ForgetCalls(cfg.Node); err != nil {
		return fmt.Errorf("the dataplane is unloaded, but: %w", err)
	}
	log.Info("dataplane unloaded", "node", cfg.Node.Name)
	return nil
}

func dataplaneOptions(node config.Node, log *slog.Logger) xdp.Options {
	return xdp.Options{Node: node.Name, PinDir: node.PinDir, Log: log}
}

func newLog(w io.Writer, format, levelName string) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(levelName)) != nil {
		return nil, fmt.Errorf("--log-level %q is unknown; use debug, info, warn or error", levelName)
	}
	options := &slog.HandlerOptions{Level: level}
	switch format {
	case "text":
		return slog.New(slog.NewTextHandler(w, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, options)), nil
	}
	return nil, fmt.Errorf("--log-format %q is unknown; use text or json", format)
}
