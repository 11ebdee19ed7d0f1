package schema

import "atmswitch/hal"

func file() node {
	return record(keys{
		"node":        switchNode().is("The switch as a whole."),
		"ports":       named(port()).is("Where cells enter and leave, by name."),
		"contracts":   named(defined("contract")).is("Traffic contracts, by name."),
		"connections": named(connection()).is("Permanent VPCs, VCCs and bearers, by name."),
		"aal2_paths":  named(aal2Path()).is("VCCs that carry AAL2 channels, by name."),
		"signalling":  signalling().is("The switch as an exchange."),
		"include":     list(text("customers/*.yaml")).is("Further files or patterns, from this file's directory."),
	})
}

func switchNode() node {
	return record(keys{
		"name":                text().is("Letters, digits, - and _. The dataplane is pinned under this name. Default: atmswitch."),
		"point_code":          pointCode().is("For signalling: 0 to 16383, or the 3-8-3 form."),
		"socket":              text().is("Where atmctl reaches the daemon. Default: /run/atmd/atmd.sock."),
		"socket_group":        text().is("A group, by name or number, that may use the socket."),
		"state_dir":           text().is("Where the daemon keeps files. Default: /var/lib/atmd."),
		"journal":             boolean().is("Keep answered calls across a restart, in state_dir. Default: true."),
		"pin_dir":             text().is("A directory on a BPF file system. Default: /sys/fs/bpf/atmd."),
		"metrics":             text("127.0.0.1:9453", "off").is("The HTTP address, or off. Default: 127.0.0.1:9453."),
		"metrics_connections": whole(0, 1_500_000).is("How many connections, from the top, have series of their own. Default: 10000."),
		"web_config":          text().is("A file with the TLS and passwords of the HTTP address, in the form that Prometheus exporters use."),
	})
}

func port() node {
	label := whole(int64(hal.MinLabel), int64(hal.MaxLabel))
	return record(framing().and(keys{
		"pseudowire": record(framing().and(keys{
			"interface":    text().is("The Linux interface."),
			"in_label":     label.is("The MPLS label of frames received."),
			"out_label":    label.is("The MPLS label of frames sent."),
			"peer_mac":     form(`^[-:.\sA-Fa-f\d]+$`, "02:00:00:00:00:02").is("Where frames are sent. Give this or next_hop."),
			"next_hop":     text().is("An IPv4 or IPv6 neighbour, whose Ethernet address is resolved and followed."),
			"control_word": boolean().is("Whether frames carry the control word. It must match the peer. Default: false."),
			"vlan":         whole(1, hal.MaxVLAN).is("The VLAN. Default: untagged."),
		}), "interface", "in_label", "out_label").is("An RFC 4717 N-to-one pseudowire on Ethernet."),
		"udp": record(addresses(), "local", "remote").is("One cell in each datagram, as in Dynamips and GNS3."),
		"atm": record(keys{
			"device":  whole(0, hal.MaxDevice).is("The number of the Linux ATM device."),
			"payload": keyword("cells", "aal5").is("Whether the device gives raw cells or AAL5 frames. Default: cells."),
		}, "device").is("The line of an ATM card."),
		"call_upc":    defined("upc").is("How the calls whose cells enter here are policed. Default: on."),
		"rate":        rate().is("The bandwidth for admission, and the most that the port sends. Default: no limit."),
		"buffer":      text("4000", "20ms").is("How far the port may run ahead of its rate, in cells or as a time. Default: 10ms, and at least 680 cells."),
		"overbooking": text("1.5", "150%").is("How many times the rate may be reserved: 0.01 to 100, or a percentage. Default: 1."),
		"shutdown":    boolean().is("Keeps the port down, and sends AIS on its connections."),
	}))
}

// framing may stand in a pseudowire or beside it.
func framing() keys {
	mark, cells := whole(0, hal.MaxClass), whole(1, hal.MaxFrameCells)
	byCategory := named(mark)
	byCategory.PropertyNames = new(category())
	return keys{
		"in_packing":       cells.is("How many cells the peer may hold back to fill a frame. Policing allows for it. Default: 1."),
		"out_packing":      cells.is("The most cells to send in a frame. Default: as they arrived."),
		"packing_wait":     duration().is("The longest that a cell waits for others, up to 100ms. Default: 1ms."),
		"sequence_numbers": boolean().is("Number frames, count gaps, and drop frames out of order. It needs control_word."),
		"traffic_class":    either(mark, byCategory).is("The MPLS traffic class: one number, or by category as in {cbr: 5}."),
		"vlan_priority":    either(mark, byCategory).is("The VLAN priority: one number, or by category as in {cbr: 5}."),
	}
}

func category() node { return keyword("cbr", "rt-vbr", "nrt-vbr", "abr", "ubr", "vbr-rt", "vbr-nrt") }

func contract() node {
	return record(keys{
		"category": category().is("The service category."),
		"conformance": keyword("cbr.1", "vbr.1", "vbr.2", "vbr.3", "ubr.1", "ubr.2", "abr", "sbr1", "sbr2", "sbr3").
			is("The conformance definition. Default: the category's first."),
		"pcr":     rate().is("Peak rate of CLP 0+1. Only ubr may leave it out, and is then unpoliced."),
		"pcr0":    rate().is("A second peak rate, for CLP 0 alone; for cbr and ubr."),
		"scr":     rate().is("Sustainable rate; required for VBR."),
		"mcr":     rate().is("Minimum rate of abr. It is reserved, not policed."),
		"mbs":     whole(1, hal.MaxBurstSize).is("Maximum burst size in cells; required for VBR."),
		"cdvt":    duration().is("Cell delay variation tolerance, up to 10s. Default: 1ms."),
		"tagging": boolean().is("Selects the form that tags: vbr.3, ubr.2, or pcr0 with tagging."),
	}, "category")
}

func contractUse() node { return either(text(), defined("contract")) }

func contracts() keys {
	return keys{
		"contract": contractUse().is("For both directions: a name, or a contract written in place. Default: unpoliced UBR."),
		"a_to_b":   contractUse().is("The contract from a, in place of contract."),
		"b_to_a":   contractUse().is("The contract from b, in place of contract."),
	}
}

func connection() node {
	end := either(endpoint("west/10", "west/0/100", "west/5/32-1023", "west/0/40/8"), termination())
	const forms = "port/VPI, port/VPI/VCI, a range of VCIs, port/VPI/VCI/CID, or a termination."
	return record(contracts().and(keys{
		"a":             end.is("One end: " + forms),
		"b":             end.is("The other end: " + forms),
		"leaves":        list(endpoint()).is("In place of b: up to 255 endpoints that each get the cells of a."),
		"upc":           defined("upc").is("Whether to police. monitor counts violations and forwards them. Default: on."),
		"one_way":       boolean().is("Discards all cells from b."),
		"frame_discard": boolean().is("Drops whole AAL5 frames; for VCCs."),
		"shutdown":      boolean().is("Discards all cells, and sends AIS both ways."),
		"oam": record(oamPoint().and(keys{
			"a": record(oamPoint()).is("For side a alone."),
			"b": record(oamPoint()).is("For side b, or every leaf, alone."),
		})).is("What each side does with the OAM cells of its line."),
		"aal1":          circuit().is("Makes it an AAL1 circuit: e1, ds1, e3, ds3, a number of timeslots, or a mapping."),
		"bit_rate":      node{Type: []string{"string"}, Examples: []string{"64kbit/s"}}.is("The payload rate of an AAL2 channel, each way. Default: no limit."),
		"packet_octets": whole(1, 64).is("The usual payload of an AAL2 channel, for admission. Default: 40."),
		"tolerance":     duration().is("How far an AAL2 channel may run ahead of its rate. Default: 50ms."),
	}), "a")
}

func oamPoint() keys {
	return keys{
		"end_point":  boolean().is("End-to-end OAM cells from this line end here, and are answered."),
		"segment":    keyword("none", "inside", "end").is("Whether a segment passes through, or ends here."),
		"send_cc":    boolean().is("Send a continuity check cell each second."),
		"monitor_cc": boolean().is("Raise loss of continuity after 3.5 s of silence."),
		"cc_level":   keyword("end-to-end", "segment").is("The flow of the continuity check. The side must end it."),
	}
}

func circuit() node {
	service := keyword("ds1", "t1", "e1", "e3", "ds3", "t3")
	return either(service, form(`^\s*\d`), record(keys{
		"service":      service.is("The line that an unstructured circuit emulates."),
		"timeslots":    whole(1, hal.MaxTimeslots).is("N, of a structured circuit of N × 64 kbit/s."),
		"partial_fill": whole(1, 47).is("How many octets of each cell are used; at least the timeslots."),
		"dummy_cells":  boolean().is("Replaces lost cells and drops misinserted ones, so that the far end keeps its bit count."),
		"pcr":          rate().is("A higher rate than the service's, as room for OAM cells or a fast clock."),
		"cdvt":         duration().is("Default: 2ms and the time of 188 octets."),
	}))
}

func termination() node {
	stream := record(addresses().and(keys{
		"packet_octets": whole(1, hal.MaxPacketOctets).is("The payload of each datagram."),
		"codec":         keyword("pcma", "pcmu", "a-law", "mu-law", "u-law", "g711a", "g711u").is("Of rtp alone. Default: pcma."),
		"ssrc":          identifier().is("Of rtp alone: the SSRC sent. Default: one derived from the endpoint."),
	}), "local", "remote")
	return record(keys{
		"rtp":     stream.is("G.711 in RTP, for an AAL2 channel or one timeslot."),
		"cesopsn": stream.is("RFC 5086, for a structured circuit."),
		"satop":   stream.is("RFC 4553, for an unstructured circuit."),
	})
}

func aal2Path() node {
	return record(keys{
		"at":         endpoint("west/0/40").is("The VCC."),
		"contract":   contractUse().is("Polices the cells that arrive, and is reserved each way. Default: unpoliced UBR."),
		"upc":        defined("upc").is("Whether to police. Default: on."),
		"timer_cu":   duration().is("How long a part-filled cell waits for more packets, up to 100ms. Default: 1ms."),
		"max_packet": either(node{Enum: []any{45, 64}}, node{Type: []string{"string"}, Pattern: `^[\s+_0]*(4_*5|6_*4)[\s_]*$`}).is("The longest payload. Default: 45."),
	}, "at")
}
