package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"atmswitch/ctl/config"
	"atmswitch/hal"
	"atmswitch/internal/fit"
)

type fitCommand struct {
	*env
	options   fit.Options
	at        string
	inPacking uint

	category, conformance, pcr, scr, mbs, cdvt string // of the contract that is sought

	contract, configFile string
	summary              bool
}

// misfit is the answer no, as against a failure to find the answer.
type misfit struct{ error }

const misfitStatus = 2

func newFit(e *env) *cobra.Command {
	f := &fitCommand{env: e}
	cmd := &cobra.Command{
		Use:   "fit CAPTURE",
		Short: "Find the contract that captured cells would pass, without a daemon",
		Long: "Print the tightest contract for each connection of a pcap, pcapng or ERF file (- is standard input):\n" +
			"every cell conforms, and not every cell does once PCR, SCR, MBS or CDVT is one unit lower. The four\n" +
			"trade against each other, so pin those that you know. With --contract, list the cells that it would\n" +
			"tag or discard. The exit status is 2 if there are any, or if nothing passes with the pinned values.",
		Example: "  atmctl fit cells.pcap\n  atmctl fit cells.pcap --at 10/103 --cdvt 250us --mbs 200\n" +
			"  atmctl fit cells.pcap --contract video --config edge.yaml\n  atmctl fit cells.pcap --contract '{category: cbr, pcr: 5000}'",
		Args: cobra.ExactArgs(1),
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.options.Paths, "vpc", false, "take each path as one connection")
	flags.StringVar(&f.at, "at", "", "only this `VPI[/VCI]`")
	flags.StringVar(&f.options.From, "from", "", "only this `source`, or those with a part such as label=100")
	flags.UintVar(&f.inPacking, "in-packing", 1, "the port's in_packing, in `cells`")
	flags.StringVar(&f.category, "category", "nrt-vbr", "the service `category`: cbr, rt-vbr, nrt-vbr, abr or ubr")
	flags.StringVar(&f.conformance, "conformance", "", "the conformance `definition` (default the category's first)")
	flags.StringVar(&f.pcr, "pcr", "", "pin the peak `rate`")
	flags.StringVar(&f.scr, "scr", "", "pin the sustainable `rate`")
	flags.StringVar(&f.mbs, "mbs", "", "pin the maximum burst size, in `cells`")
	flags.StringVar(&f.cdvt, "cdvt", "", "pin the cell delay variation tolerance, a `time`")
	flags.StringVar(&f.contract, "contract", "", "judge by this `contract`: a name in --config, or one written as {category: ...}")
	flags.StringVar(&f.configFile, "config", config.DefaultFile, "the `file` that has the named contract")
	flags.BoolVar(&f.summary, "summary", false, "with --contract, list no cells")
	return cmd
}

func (f *fitCommand) run(cmd *cobra.Command, args []string) error {
	judging := cmd.Flags().Changed("contract")
	unused, why := []string{"config", "summary"}, "needs --contract"
	if judging {
		unused, why = []string{"category", "conformance", "pcr", "scr", "mbs", "cdvt"}, "is for finding a contract; with --contract, write the value in that"
	}
	for _, name := range unused {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s %s", name, why)
		}
	}
	if err := f.readSelection(); err != nil {
		return err
	}
	if judging {
		return f.judge(cmd.Context(), args[0])
	}
	return f.advise(cmd.Context(), args[0])
}

func (f *fitCommand) readSelection() error {
	if f.inPacking < 1 || f.inPacking > math.MaxUint8 {
		return fmt.Errorf("--in-packing is 1 to %d", math.MaxUint8)
	}
	f.options.HeldCells = uint8(f.inPacking - 1)
	if f.at == "" {
		return nil
	}
	path, channel, hasVCI := strings.Cut(f.at, "/")
	vpi, badVPI := strconv.ParseUint(path, 10, 12)
	vci, badVCI := strconv.ParseUint(channel, 10, 16)
	switch {
	case badVPI != nil || hasVCI && (badVCI != nil || vci == 0):
		return fmt.Errorf("--at %q is not VPI or VPI/VCI, such as 10/103; a capture names no ports", f.at)
	case hasVCI && f.options.Paths:
		return errors.New("--vpc takes whole paths; give --at a VPI alone")
	case hasVCI:
		f.options.VCI = new(hal.VCI(vci))
	}
	f.options.VPI = new(hal.VPI(vpi))
	return nil
}

// goal has the pinned values read as a configuration's are, with stand-ins for the rest.
func (f *fitCommand) goal() (fit.Goal, error) {
	values := [][2]string{{"category", f.category}, {"conformance", f.conformance}, {"cdvt", f.cdvt}, {"pcr", cmp.Or(f.pcr, fmt.Sprint(hal.MaxCellRate))}}
	standIn := ""
	if strings.Contains(strings.ToLower(f.category), "vbr") {
		standIn = "1"
	}
	var text strings.Builder
	for _, pair := range append(values, [2]string{"scr", cmp.Or(f.scr, standIn)}, [2]string{"mbs", cmp.Or(f.mbs, standIn)}) {
		if pair[1] != "" {
			fmt.Fprintf(&text, "%s: %q\n", pair[0], pair[1])
		}
	}
	c, err := config.ParseContract(text.String())
	if f.pcr == "" {
		c.PCR = 0
	}
	if f.scr == "" {
		c.SCR = 0
	}
	if f.mbs == "" {
		c.MBS = 0
	}
	return fit.Goal{Contract: c, PinCDVT: f.cdvt != ""}, err
}

// readCapture has read go through the file, and warns of what it could not take at face value.
func (f *fitCommand) readCapture(ctx context.Context, name string, read func(io.Reader) (fit.Caveats, error)) (warnings []string, err error) {
	in, err := f.open(name)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	c, err := read(in)
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	warn := func(count int, noun, text string) {
		if count > 0 {
			warnings = append(warnings, fmt.Sprintf(text, plural(count, noun)))
		}
	}
	warn(c.OtherPackets, "packet", "left out %s of other protocols")
	warn(c.BadPackets, "packet", "left out %s with a bad HEC, a receive error, or a label and no whole cells")
	warn(c.LostRecords, "record", "the capture card lost %s, so the real traffic may need more")
	warn(c.AAL5Frames, "AAL5 record", "the cells of %s have no times of their own, and count as arriving together; PCR and CDVT may be far above the real need")
	warn(c.Backwards, "cell", "time runs backwards at %s, by up to "+c.LargestStep.String()+"; each counts as arriving with the one before")
	if !f.json {
		for _, warning := range warnings {
			printLines(f.stderr, name+": warning: "+warning)
		}
	}
	return warnings, nil
}
