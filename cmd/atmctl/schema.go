package main

import (
	"github.com/spf13/cobra"

	"atmswitch/ctl/config"
)

func newSchema(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print a JSON Schema of the configuration, for editors",
		Long: "Print a JSON Schema of the configuration. With it an editor completes and explains keys, and marks mistakes.\n" +
			"Save it, and name it in the first line of each file:\n\n" +
			"  # yaml-language-server: $schema=atmd.schema.json",
		Example: "  atmctl schema > /etc/atmd/atmd.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := e.stdout.Write(config.Schema())
			return err
		},
	}
}
