package schema

import (
	"math"

	"atmswitch/ctl/internal/adjacent"
	"atmswitch/ctl/internal/bicc"
)

func narrowbandSettings() keys {
	return keys{
		"narrowband_subscribers": named(narrowbandSubscriber()).is("Local parties to ISUP and BICC calls, by number."),
		"mediation":              boolean().is("Be a call mediation node."),
		"hard_to_reach":          list(digits()).is("Prefixes that calls seldom get through to. Such calls are kept off a congested peer."),
		"biwf": record(keys{
			"address":       text().is("The AESA to which others set up bearers."),
			"tolerance":     duration().is("How far a bearer may run ahead of its rate. Default: 100ms."),
			"hairpin":       text("127.0.0.1:40000").is("A local address and the first of some free UDP ports, to join AAL1 to AAL2."),
			"hairpin_calls": whole(1, math.MaxUint16/2).is("How many calls may use the hairpin. Each takes two ports. Default: 256."),
		}, "address").is("This switch's bearer interworking function."),
	}
}

func codecs() node {
	return list(text("g711a", "g711u")).is("The codecs that are carried or may be negotiated, best first.")
}

// voice is what ISUP circuits and narrowband lines share.
func voice() keys {
	rtp := record(keys{"rtp": record(addresses(), "local", "remote").is("G.711 in RTP. Each further one has both ports two higher.")}, "rtp")
	return keys{
		"media":        either(endpoint("west/1/101", "west/0/40/8"), rtp).is("Where the first one's voice is: an AAL1 circuit, an AAL2 channel, or RTP."),
		"codecs":       codecs(),
		"echo_control": boolean().is("The voice passes an echo control device."),
	}
}

func circuits() keys {
	return keys{
		"cics":        wholeRange().is("A range such as 1-30, alike at both ends."),
		"controls":    keyword("auto", "even", "odd").is("The CICs that this end keeps in a dual seizure. With auto, the higher point code has the even."),
		"codecs":      codecs(),
		"max_message": whole(64, adjacent.MaxMessage).is("Octets. Longer messages are segmented. Default: 268 for ISUP, and 4096 for BICC."),
		"hop_counter": hopCounter(),
		"fallback":    boolean().is("The peer has 64 kbit/s preferred. Default: true."),
	}
}

func isupPeer() node {
	return peer("isup", circuits().and(voice()).and(keys{
		"hold_iam": boolean().is("Send the IAM once the bearer before is through, in place of IAM and COT."),
	}), "protocol", "cics")
}

func biccPeer() node {
	return peer("bicc", circuits().and(keys{
		"bearer":       keyword("aal1", "structured-aal1", "aal2").is("Of calls to the peer. Default: aal2."),
		"bearer_setup": keyword("forward", "backward").is("With backward, the peer sets up the bearers of calls to it. Default: forward."),
		"notify":       boolean().is("The peer is to say when a bearer that it sets up forward is through."),
		"idle_bearers": whole(0, bicc.MaxIdleBearers).is("How many bearers to keep for later calls. Default: 0."),
		"gateway":      boolean().is("The peer is in another network."),
		"redirection":  boolean().is("Offer and accept bearer redirection."),
	}), "protocol", "cics")
}

func alcapPeer() node {
	return peer("alcap", keys{
		"paths": named(record(keys{
			"aal2_path": text().is("Its name under aal2_paths."),
			"cids":      wholeRange().is("The CIDs for calls, alike at both ends. Default: 8-255."),
			"bandwidth": rate().is("For calls, each way. Default: what permanent channels leave."),
			"owner":     keyword("auto", "local", "remote").is("The end that takes CIDs from the lowest up. With auto, the higher point code."),
		}, "aal2_path")).is("AAL2 paths, by the identifier that both ends give them."),
	}, "protocol", "paths")
}

func narrowbandSubscriber() node {
	return record(answering().and(voice()).and(keys{
		"lines":            whole(1, bicc.MaxCircuits).is("How many calls it can have. Default: 1."),
		"services":         list(keyword("clip", "clir", "colp", "colr")).is("Its line identification services."),
		"speech_only":      boolean().is("It refuses data calls, and 64 kbit/s preferred falls back."),
		"forward_always":   digits().is("A number to forward every call to."),
		"forward_busy":     digits().is("A number to forward calls to while it is busy."),
		"forward_no_reply": digits().is("A number to forward unanswered calls to."),
		"no_reply":         duration().is("How long it rings before forward_no_reply. Default: 20s."),
	}))
}
