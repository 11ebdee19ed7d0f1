package exchange_test

import (
	"maps"
	"strings"
	"time"

	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/hal"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/q2931"
)

// copyOf lets a test go on editing a configuration that an exchange keeps.
func copyOf(c exchange.Config) exchange.Config {
	c.BISUP.Peers = maps.Clone(c.BISUP.Peers)
	for name, peer := range c.BISUP.Peers {
		peer.Paths = maps.Clone(peer.Paths)
		c.BISUP.Peers[name] = peer
	}
	c.BICC.Peers, c.BICC.Subscribers, c.ALCAP.Peers = maps.Clone(c.BICC.Peers), maps.Clone(c.BICC.Subscribers), maps.Clone(c.ALCAP.Peers)
	c.Calls.Routes = maps.Clone(c.Calls.Routes)
	c.Calls.Subscribers = maps.Clone(c.Calls.Subscribers)
	c.Calls.PermanentCalls = maps.Clone(c.Calls.PermanentCalls)
	return c
}

func duration(text string) time.Duration { return must(time.ParseDuration(text)) }

// setting is key=value, or a key alone.
type setting struct{ key, value string }

func settings(words []string) (all []setting) {
	for _, word := range words {
		key, value, _ := strings.Cut(word, "=")
		all = append(all, setting{key, value})
	}
	return all
}

// parseRequest reads "3001 voice", and then any options.
func parseRequest(n *node, args []string) call.Request {
	r := request(n.number(1), args[0], args[1])
	for _, s := range settings(args[2:]) {
		switch s.key {
		case "from":
			r.From = s.value
		case "cdvt":
			r.Forward.CDVT = duration(s.value)
		case "max-backward":
			r.MaxBackwardCDVT = duration(s.value)
		case "overlap":
			r.Overlap = true
		case "test":
			r.Test = true
		case "clipping":
			r.Clipping = true
		default:
			parseOption(&r, s)
		}
	}
	return r
}

// configure edits a node's configuration, which start or apply puts in force, or its fabric.
func configure(n *node, verb string, args []string) error {
	calls := &n.config.Calls
	switch verb {
	case "route":
		calls.Routes[args[0]] = args[1:]
	case "temporary-route":
		calls.TemporaryRoutes[args[0]] = args[1:]
	case "network-route":
		calls.TransitNetworks[args[0]] = args[1:]
	case "translate":
		calls.Translations[args[0]] = args[1]
	case "abroad":
		calls.International.Peers[args[0]] = append(args, "")[1]
	case "miswire":
		n.miswired[parseEndpoint(args[0])] = hal.VPI(number(args[1]))
	case "permanent":
		calls.PermanentCalls[args[0]] = parseRequest(n, args[1:])
	case "timer":
		return n.config.Timers.Set(args[0], duration(args[1]))
	case "remove":
		delete(calls.Routes, args[0])
		delete(calls.Subscribers, args[0])
		delete(calls.PermanentCalls, args[0])
		delete(n.config.BISUP.Peers, args[0])
	case "set":
		for _, s := range settings(args) {
			configureNode(n, s)
		}
	case "subscriber":
		subscriber := calls.Subscribers[args[0]]
		for _, s := range settings(args[1:]) {
			configureSubscriber(&subscriber, s)
		}
		calls.Subscribers[args[0]] = subscriber
	case "peer":
		peer := n.config.BISUP.Peers[args[0]]
		peer.Option2, peer.NoHopCounter = args[1] == "option2", args[1] == "no-hop-counter"
		peer.NoAESA, peer.Segmentation = args[1] == "no-aesa", args[1] == "segmentation"
		if args[1] == "network" {
			peer.TransitNetwork = args[2]
		}
		n.config.BISUP.Peers[args[0]] = peer
	case "path":
		all, vpci := n.config.BISUP.Peers[args[0]].Paths, wire.VPCI(number(args[1]))
		if args[2] == "removed" {
			delete(all, vpci)
			break
		}
		path := all[vpci]
		path.At = hal.Endpoint{Port: args[0], VPI: hal.VPI(vpci)}
		for _, s := range settings(args[2:]) {
			configurePath(&path, s)
		}
		all[vpci] = path
	case "packing":
		n.fabric.packing[args[0]] = number(args[1])
	case "port-rate":
		n.fabric.rate[args[0]] = hal.CellRate(number(args[1]))
	case "pvc":
		n.fabric.permanent[parseEndpoint(args[0])] = true
	case "fabric-full":
		n.fabric.broken = true
	default:
		panic("unknown command " + verb)
	}
	return nil
}

func configureNode(n *node, s setting) {
	switch calls := &n.config.Calls; s.key {
	case "added-cdvt":
		calls.CDVT.Added = duration(s.value)
	case "default-cdvt":
		calls.CDVT.Default = duration(s.value)
	case "max-cdvt":
		calls.CDVT.Max = duration(s.value)
	case "max-calls":
		calls.MaxCalls = number(s.value)
	case "hops":
		calls.HopCount = uint8(number(s.value))
	case "controlling":
		calls.Controlling = true
	case "no-rerouting":
		calls.NoRerouting = true
	case "max-reroutes":
		calls.MaxReroutes = small[uint8](s.value)
	case "network":
		calls.TransitNetwork = s.value
	case "cdv":
		calls.CDV = duration(s.value)
	case "icr":
		calls.ABR.ICR = rate(s.value)
	case "tbe":
		calls.ABR.TBE = uint32(number(s.value))
	case "rif":
		calls.ABR.RIF = q2931.Some(small[uint8](s.value))
	case "rm-delay":
		calls.ABR.Delay = duration(s.value)
	case "country":
		calls.International.CountryCode = s.value
	case "prefix":
		calls.International.Prefix = s.value
	case "border-cdvt":
		calls.International.MaxCDVT = duration(s.value)
	default:
		panic("unknown setting " + s.key)
	}
}

func configureSubscriber(subscriber *call.Subscriber, s setting) {
	switch s.key {
	case "at":
		subscriber.At = parseEndpoint(s.value)
	case "delay":
		subscriber.AccessDelay = duration(s.value)
	case "cdvt":
		subscriber.CDVT = duration(s.value)
	case "aal":
		subscriber.AALs = setOf[q2931.AALType](s.value)
	case "confirm":
		subscriber.Confirm = true
	case "multihomed":
		subscriber.Multihomed = true
	case "tones":
		subscriber.Tones = true
	case "network":
		subscriber.TransitNetwork = s.value
	case "announcement":
		subscriber.Announcement = small[q2931.CauseValue](s.value)
	case "bandwidth":
		subscriber.Limits.Bandwidth = hal.CellRate(number(s.value))
	default:
		panic("unknown setting " + s.key)
	}
}

func configurePath(path *bisup.Path, s setting) {
	switch s.key {
	case "bandwidth":
		path.Limits.Bandwidth = hal.CellRate(number(s.value))
	case "max-vci":
		path.Limits.MaxVCI = hal.VCI(number(s.value))
	case "delay":
		path.Delay = duration(s.value)
	case "cdv":
		path.CDV = duration(s.value)
	case "clr":
		path.Grade.CLR = small[uint8](s.value)
	case "classes":
		path.Grade.Classes = setOf[q2931.QoSClass](s.value)
	case "capabilities":
		path.Grade.Capabilities = parseCapabilities(s.value)
	case "delta":
		path.DeltaCDVT = duration(s.value)
	case "assigner":
		path.Assigner = map[string]bisup.Assigner{"this": bisup.ThisEnd, "far": bisup.FarEnd}[s.value]
	default:
		panic("unknown setting " + s.key)
	}
}

func parseEndpoint(text string) hal.Endpoint {
	parts := append(strings.Split(text, "/"), "0")
	return hal.Endpoint{Port: parts[0], VPI: hal.VPI(number(parts[1])), VCI: hal.VCI(number(parts[2]))}
}
