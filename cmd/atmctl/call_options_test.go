package main

import (
	"testing"
)

func TestCallOptions(t *testing.T) {
	a, _, c := startLab(t)
	const aesa = "47.0005.80ffe1000000f21a2b3c.0020481a2b3c.00"
	a.reconfigure("contracts:\n", moreContracts).want(t, 0, "applied", "")
	c.reconfigure("  subscribers:\n", "  subscribers:\n    "+aesa+": {at: access/7, aal: 5}\n").want(t, 0, "applied", "")
	a.reconfigure("  subscribers:\n", "  translations: {47.0005: 3001}\n  subscribers:\n", "  routes:\n", "  routes:\n    47.00: b\n",
		"point_code: 2\n", "point_code: 2\n      aesa_routing: false\n").want(t, 0, "translation", "")

	a.ctl("call place --from 1001 --contract half --qos-class 1 --max-cdv 5ms --clr 1e-7 --max-delay 3ms --calling-category priority "+
		"--parameter aal=2 --parameter aal-prime=5 --parameter b-hli=8001 --to "+aesa).want(t, 0, "answered 1001 "+aesa, "")
	c.ctl("show calls").want(t, 0, "access/7/32", "")
	c.ctl("show calls --to 47.").want(t, 0, "qos-class=1 aal=2 aal-prime=5 b-hli=8001 returned: aal=5", "")
	a.ctl("show calls 2").want(t, 0, "call 2: qos-class=1 aal=2 aal-prime=5 b-hli=8001 returned: aal=5 not-delivered=no", "")
	a.ctl("call echo 2 --indicators 2/0/0/1").want(t, 0, "answered", "")
	c.await("show calls 2", "echo=2/0/0/1")
	a.ctl("call assist 2").want(t, 0, "answered", "")
	a.ctl("call release 2 --parameter user-to-user=04aa").want(t, 0, "released", "")

	a.ctl("call place --from 1001 --to 3001 --contract data --icr 1000 --tbe 64 --rif 1/4 --rdf 1").want(t, 0, "1001 abr 50000 - 100", "")
	a.ctl("show calls 3").want(t, 0, "icr=1000 tbe=64 rif=1/4 rdf=1/1 round-trip=6ms", "")
	a.ctl("call place --from 1001 --to 3001 --contract half --abt it --rm-rate 10 --json").want(t, 0, `"abt": "it"`, "")
	a.ctl("call place --from 1001 --to 3001 --max-delay 2ms").want(t, 1, "released", "cause 49")
	a.ctl("call place --from 1001 --to 3001 --transit-network 288").want(t, 1, "released", "cause 2,")
	for flags, want := range map[string]string{
		"--qos-class 5":         "QoS class 5 is outside 0 to 4",
		"--clr 0.001":           "is not a power of ten",
		"--rif 1/3":             "is not one of 1, 1/2",
		"--icr 5":               "are for ABR only",
		"--abt now":             "use dt or it",
		"--parameter cdvt=1":    `"cdvt" is no end-to-end parameter of IAM; those are aal aal-prime`,
		"--parameter b-hli=801": `b-hli: "801" is not whole octets in hex`,
		"--calling-category x":  `calling category "x" is not one of`,
	} {
		a.ctl("call place --from 1001 --to 3001 --contract half "+flags).want(t, 1, "", want)
	}
}
