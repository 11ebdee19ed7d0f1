package schema

import (
	"fmt"
	"math"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
	"atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

func signalling() node {
	routes := named(list(text()))
	return record(narrowbandSettings().and(keys{
		"links":            named(link()).is("Signalling links, by name. They need node.point_code."),
		"peers":            named(either(bisupPeer(), isupPeer(), biccPeer(), alcapPeer())).is("Adjacent exchanges, by name."),
		"routes":           routes.is("The peers to try, in order, for a prefix of a number or an AESA, or for default."),
		"temporary_routes": routes.is("As routes, for peers that are tried after the ordinary ones."),
		"transit_networks": routes.is("The peers to try for each transit network."),
		"translations":     named(digits()).is("The number to send to a peer without aesa_routing, for a prefix of an AESA."),
		"subscribers":      named(subscriber()).is("Parties on this switch's own ports, by number or AESA."),
		"permanent_calls":  named(permanentCall()).is("Soft PVCs, by name."),
		"timers":           timers().is("The lengths of the signalling timers."),
		"transit_network":  digits().is("The transit network that this switch is in."),
		"max_reroutes":     whole(0, bisup.MaxReroutes).is("How often one call may be rerouted in the whole network. Default: 5."),
		"cdv":              duration().is("The cell delay variation that this switch adds."),
		"cdvt_added":       duration().is("What this switch adds to each call's CDVT. Default: 0."),
		"cdvt_default":     duration().is("The CDVT of a call that signals none. Default: 1ms."),
		"cdvt_max":         duration().is("A call with more is refused with cause 37. Default: 10s."),
		"max_calls":        whole(1, 1<<21).is("More are refused with cause 47. Default: 250000."),
		"hop_count":        whole(1, call.MaxHops).is("The hop counter's first value. Default: 31."),
		"controlling":      boolean().is("Supervise answer and resume, and reroute, for calls in transit too."),
		"call_records":     text("log", "off").is("log, off, or the path of a file. Default: log."),
		"bisup_codes":      text().is("A file that overrides the table of B-ISUP codes."),
		"abr": record(keys{
			"icr":   rate().is("The highest initial cell rate."),
			"tbe":   whole(1, hal.MaxBurstSize).is("The greatest transient buffer exposure, in cells."),
			"rif":   factor().is("The greatest rate increase factor."),
			"delay": duration().is("An RM cell's time through the switch."),
		}).is("The most that this switch grants an ABR call."),
		"international": record(keys{
			"country_code": whole(1, 999).is("This switch's country."),
			"prefix":       digits().is("What subscribers dial before an international number."),
			"cdvt_max":     duration().is("The most CDVT of an international call."),
		}).is("The switch as an international exchange."),
	}))
}

func timers() node {
	lengths := keys{}
	for _, spec := range timer.Specs() {
		lengths[spec.Name] = duration().is(fmt.Sprintf("To %s: %v to %v. Default: %v.", spec.Purpose, spec.Min, spec.Max, spec.Default))
	}
	return record(lengths)
}

func identifier() node { return whole(0, math.MaxUint32) }

func link() node {
	hosts := list(text("192.0.2.2:2905"))
	return record(keys{
		"protocol":           keyword("m3ua", "bicc").is("bicc is BICC straight over the transport. Default: m3ua."),
		"transport":          keyword("sctp", "tcp").is("Default: sctp."),
		"connect":            hosts.is("The other end's address, or a list for multihoming. Give this or listen."),
		"local":              hosts.is("Where to connect from."),
		"listen":             hosts.is("This end's address, or a list for multihoming."),
		"allow":              list(text("192.0.2.0/24")).is("The addresses or prefixes that may connect. Default: any."),
		"role":               keyword("asp", "ipsp").is("Default: asp with connect, and ipsp with listen."),
		"routing_context":    identifier().is("A message that names another is refused."),
		"traffic_mode":       keyword("override", "loadshare", "broadcast").is("Default: the peer's choice."),
		"network_appearance": identifier().is("Once set, messages with another are refused."),
		"asp_identifier":     identifier().is("Sent in ASP Up."),
		"heartbeat":          either(duration(), keyword("off", "no", "false")).is("From 100ms, or off. Two intervals of silence end the association. Default: 5s."),
		"network_indicator": keyword("international", "international-spare", "national", "national-spare", "0", "1", "2", "3").
			is("Once set, messages with another are discarded."),
	})
}

// peer is a peer of one protocol, by which an editor chooses among the kinds.
func peer(protocol string, own keys, required ...string) node {
	return record(own.and(keys{
		"protocol":   keyword(protocol).is("bisup, isup, bicc or alcap. Default: bisup."),
		"point_code": pointCode().is("The peer's point code."),
		"links":      list(text()).is("The links that lead to it."),
	}), append(required, "point_code", "links")...)
}

func hopCounter() node { return boolean().is("Send the hop counter to this peer. Default: true.") }

func bisupPeer() node {
	return peer("bisup", keys{
		"paths":             named(path()).is("Virtual paths, by the VPCI that both ends give them."),
		"assignment_option": whole(1, 2).is("Under 1, the assigning end of a path admits its bandwidth. Under 2, both do. Default: 1."),
		"hop_counter":       hopCounter(),
		"aesa_routing":      boolean().is("The peer can route by an AESA. Default: true."),
		"segmentation":      boolean().is("Send a message above 272 octets in two."),
		"transit_network":   digits().is("The transit network that the peer is in."),
		"international":     boolean().is("The peer is abroad."),
		"country_code":      whole(1, 999).is("The country whose incoming exchange the peer is."),
	})
}

// pool is where calls get their VCIs and bandwidth.
func pool(at string) keys {
	vci := whole(32, math.MaxUint16)
	return keys{
		"at":        endpoint("east/1").is(at),
		"bandwidth": rate().is("The most that its calls may reserve, each way. Default: the port's."),
		"min_vci":   vci.is("The lowest VCI for calls. Default: 32."),
		"max_vci":   vci.is("The highest VCI for calls. Default: 65535."),
	}
}

func path() node {
	var capabilities []string
	for c := range call.CapabilityCount {
		capabilities = append(capabilities, c.String())
	}
	return record(pool("port/VPI.").and(keys{
		"assigner":     keyword("auto", "local", "remote").is("Who assigns VCIs. With auto, the higher point code has the even VPCIs."),
		"delay":        duration().is("Its propagation delay."),
		"delta_cdvt":   duration().is("What it adds to the CDVT, under assignment option 1."),
		"cdv":          duration().is("The cell delay variation that it adds."),
		"clr":          lossRatio().is("Its cell loss ratio."),
		"qos_classes":  list(whole(1, int64(q2931.MaxQoSClass))).is("The QoS classes that it carries. Default: all."),
		"capabilities": list(keyword(capabilities...)).is("The transfer capabilities that it carries. Default: all."),
	}), "at")
}

// answering is how a subscriber of any kind takes a call.
func answering() keys {
	return keys{
		"answer":       keyword("auto", "manual", "never").is("manual waits for atmctl call answer. Default: auto."),
		"answer_delay": duration().is("How long auto waits."),
		"tones":        boolean().is("Its equipment plays tones in band."),
		"announcement": whole(1, 127).is("A cause with which its calls fail, after the caller is told in band."),
	}
}

func subscriber() node {
	return record(pool("port/VPI, or port/VPI/VCI for one call at a time.").and(answering()).and(keys{
		"access_delay":    duration().is("The propagation delay of its line."),
		"cdvt":            duration().is("The CDVT of its cells in a call that it answers. Default: the caller's."),
		"aal":             list(keyword("1", "2", "3/4", "5", "voice", "user")).is("The adaptation layers that it takes. Default: all."),
		"confirm":         boolean().is("It asks for Connection Available after a modification."),
		"multihomed":      boolean().is("Another switch reaches it too, so a failure at its line allows rerouting."),
		"transit_network": digits().is("The transit network for its calls that name none."),
	}), "at")
}

func permanentCall() node {
	return record(contracts().and(keys{
		"from":              text().is("A subscriber of this switch, which is side a."),
		"to":                text().is("Any number or AESA."),
		"max_backward_cdvt": duration().is("The most CDVT that the caller accepts."),
		"clipping":          boolean().is("Connect before the answer."),
		"minimum":           list(contractUse()).is("Any rates down to these will do: one contract, or one for each direction."),
		"alternative":       list(contractUse()).is("Exactly these rates will do too: one contract, or one for each direction."),
		"qos_class":         whole(0, int64(q2931.MaxQoSClass)).is("The QoS class that each path must carry."),
		"max_cdv":           duration().is("The most cell delay variation, end to end."),
		"clr":               lossRatio().is("The greatest cell loss ratio that will do."),
		"max_delay":         duration().is("The most delay, end to end."),
		"transit_network":   digits().is("The transit network to route through."),
		"calling_category":  text("ordinary").is("The calling party's category."),
		"abt":               keyword("dt", "it").is("Block transfer, with delayed or immediate transmission."),
		"rm_rate":           rate().is("The rate of RM cells, with abt."),
		"icr":               rate().is("The initial cell rate of ABR."),
		"tbe":               whole(1, hal.MaxBurstSize).is("The transient buffer exposure of ABR, in cells."),
		"rif":               factor().is("The rate increase factor of ABR."),
		"rdf":               factor().is("The rate decrease factor of ABR."),
		"parameters":        list(text()).is("End-to-end parameters, each name=value."),
	}), "from", "to")
}
