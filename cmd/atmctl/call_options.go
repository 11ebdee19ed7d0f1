package main

import (
	"strconv"

	"github.com/spf13/pflag"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
)

func addFallbackFlags(flags *pflag.FlagSet, f *api.Fallback) {
	flags.StringSliceVar(&f.Minimum, "minimum", nil, "accept any rates down to this `contract`; A,B gives one for each direction")
	flags.StringSliceVar(&f.Alternative, "alternative", nil, "accept this `contract` instead; A,B gives one for each direction")
}

func addOptionFlags(flags *pflag.FlagSet, o *config.CallOptions) {
	flags.Func("qos-class", "the QoS `class`, from 0 to 4", func(text string) error {
		class, err := strconv.Atoi(text)
		o.QoSClass = &class
		return err
	})
	flags.DurationVar(&o.MaxCDV, "max-cdv", 0, "the most cell delay variation, end to end")
	flags.Func("clr", "the highest cell loss `ratio`, such as 1e-7", parseInto(&o.CLR, config.ParseLossRatio))
	flags.DurationVar(&o.MaxDelay, "max-delay", 0, "the most transit delay, end to end")
	flags.StringVar(&o.TransitNetwork, "transit-network", "", "the `digits` of the network to route through")
	flags.StringVar(&o.Category, "calling-category", "", "the caller's `category`, such as priority or operator-english")
	flags.StringVar(&o.ABT, "abt", "", "block transfer, in `mode` dt (delayed) or it (immediate)")
	flags.Uint32Var((*uint32)(&o.RMRate), "rm-rate", 0, "the peak rate of block transfer's RM cells, in `cells`/s")
	flags.Uint32Var((*uint32)(&o.ICR), "icr", 0, "the initial rate of ABR, in `cells`/s (default its peak)")
	flags.Uint32Var(&o.TBE, "tbe", 0, "the transient buffer exposure of ABR, in `cells`")
	flags.Func("rif", "the rate increase `factor` of ABR (default 1/16)", parseInto(&o.RIF, config.ParseFactor))
	flags.Func("rdf", "the rate decrease `factor` of ABR (default 1/16)", parseInto(&o.RDF, config.ParseFactor))
	flags.StringArrayVar(&o.Parameters, "parameter", nil, "an end-to-end parameter as `name=value`, such as aal=5 or b-hli=8001; repeatable")
}
