package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/internal/importer"
)

const maxImportSize = 16 << 20

func newImport(e *env) *cobra.Command {
	return &cobra.Command{
		Use:   "import FILE",
		Short: "Print our configuration for a Dynamips, GNS3 or LightStream file",
		Long: "Print our configuration for a Dynamips switch file, a GNS3 project or a LightStream configuration.\n" +
			"What cannot be carried over is listed with its line, on standard error. FILE may be -.",
		Example: "  atmctl import lab.gns3 > lab.yaml",
		Args:    cobra.ExactArgs(1),
		RunE:    func(_ *cobra.Command, args []string) error { return e.importFile(args[0]) },
	}
}

func (e *env) importFile(name string) error {
	in, err := e.open(name)
	if err != nil {
		return err
	}
	defer in.Close()
	data, err := io.ReadAll(io.LimitReader(in, maxImportSize+1))
	if err != nil {
		return err
	}
	if len(data) > maxImportSize {
		return fmt.Errorf("%s: the file is larger than %d MiB", name, maxImportSize>>20)
	}
	result, err := importer.Import(data)
	if e.json && err == nil {
		return writeJSON(e.stdout, result)
	}
	var notes config.Problems
	for _, note := range result.Notes {
		at := config.Position{File: name, Line: int32(note.Line), Column: 1}
		notes.List = append(notes.List, config.Problem{Position: at, Message: note.Message})
	}
	if err != nil {
		return &api.Error{Problems: notes, Message: fmt.Sprintf("%s: %v", name, err)}
	}
	e.printWarnings(notes)
	_, err = io.WriteString(e.stdout, result.Config)
	return err
}
