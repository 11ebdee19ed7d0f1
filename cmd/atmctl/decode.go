package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/internal/decode"
	"atmswitch/internal/wire/bisup"
)

type decodeCommand struct {
	*env
	decoder decode.Decoder

	protocol, hex, codes string
	verbose, printCodes  bool
}

func newDecode(e *env) *cobra.Command {
	d := &decodeCommand{env: e}
	cmd := &cobra.Command{
		Use:   "decode {--protocol P --hex H | FILE | --print-codes}",
		Short: "Explain signalling messages, without a daemon",
		Long: "Explain one signalling message, or list those in a pcap or pcapng file (- is standard input).\n" +
			"The B-ISUP encoding has not been checked against another vendor's; --codes corrects its codes.",
		Example: "  atmctl decode --protocol bisup --hex '10 000a a9 47 0006 0382 00000007'\n  atmctl decode --verbose calls.pcap",
		RunE:    d.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&d.protocol, "protocol", "", "one of "+strings.Join(decode.Protocols(), ", ")+"; with a file, list only that `protocol`")
	flags.StringVar(&d.hex, "hex", "", "the `octets` of one message; a user part's start after the routing label")
	flags.StringVar(&d.codes, "codes", "", "a `file` that overrides B-ISUP codes")
	flags.BoolVar(&d.printCodes, "print-codes", false, "print the B-ISUP code table, in the form that --codes reads")
	flags.BoolVarP(&d.verbose, "verbose", "v", false, "explain every field of a file's messages")
	return cmd
}

func (d *decodeCommand) run(cmd *cobra.Command, args []string) (err error) {
	if cmd.Flags().Changed("codes") {
		if d.decoder.BISUPCodes, err = bisup.LoadCodes(d.codes); err != nil {
			return err
		}
	}
	switch hasHex := cmd.Flags().Changed("hex"); {
	case hasHex && !d.printCodes:
		// The shell splits hex that was pasted without quotes.
		return d.explainHex(strings.Join(append([]string{d.hex}, args...), " "))
	case d.printCodes && !hasHex && len(args) == 0:
		return d.print(d.decoder.BISUPCodes.Rows(), d.decoder.BISUPCodes.String())
	case !d.printCodes && len(args) == 1:
		return d.listCapture(cmd.Context(), args[0])
	}
	return errors.New("give either --protocol and --hex, or one capture file, or --print-codes; see atmctl decode --help")
}

func (d *decodeCommand) print(value any, text string) error {
	if d.json {
		return writeJSON(d.stdout, value)
	}
	_, err := io.WriteString(d.stdout, text)
	return err
}

func (d *decodeCommand) explainHex(text string) error {
	if d.protocol == "" {
		return fmt.Errorf("--hex needs --protocol: one of %s", strings.Join(decode.Protocols(), ", "))
	}
	octets, err := decode.ParseHex(text)
	if err != nil {
		return fmt.Errorf("--hex: %w", err)
	}
	m, err := d.decoder.Explain(d.protocol, octets)
	if err != nil {
		return err
	}
	return d.print(m, m.Text())
}

func (d *decodeCommand) listCapture(ctx context.Context, name string) error {
	in, err := d.open(name)
	if err != nil {
		return err
	}
	defer in.Close()
	listed := 0
	err = d.decoder.Capture(in, d.protocol, func(c *decode.Captured) error {
		listed++
		return errors.Join(d.printCaptured(c, listed == 1), ctx.Err())
	})
	if err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	switch {
	case d.json && listed > 0:
		_, closing := io.WriteString(d.stdout, "\n]\n")
		return errors.Join(err, closing)
	case listed == 0 && err == nil:
		return d.print([]decode.Captured{}, "")
	}
	return err
}

// printCaptured writes JSON as one array, a message at a time, as a capture may be larger than memory.
func (d *decodeCommand) printCaptured(c *decode.Captured, first bool) (err error) {
	switch {
	case d.json:
		lead := ",\n"
		if first {
			lead = "[\n"
		}
		var encoded []byte
		if encoded, err = json.Marshal(c); err == nil {
			_, err = fmt.Fprintf(d.stdout, "%s%s", lead, encoded)
		}
	case d.verbose:
		_, err = fmt.Fprintf(d.stdout, "%s\n%s\n", c.Origin(), c.Text())
	default:
		_, err = fmt.Fprintln(d.stdout, c.Origin(), c.Line())
	}
	return err
}
