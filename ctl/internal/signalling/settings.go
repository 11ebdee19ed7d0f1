package signalling

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/fabric/paths"
	"atmswitch/ctl/internal/sigtran"
	"atmswitch/ctl/internal/timer"
	wire "atmswitch/internal/wire/bisup"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// What the words of the configuration mean. The word that is left out means zero.
var (
	trafficModes = map[string]m3ua.TrafficMode{"override": m3ua.Override, "loadshare": m3ua.Loadshare, "broadcast": m3ua.Broadcast}
	assigners    = map[string]bisup.Assigner{"local": bisup.ThisEnd, "remote": bisup.FarEnd}
	answerModes  = map[string]call.AnswerMode{"manual": call.AnswerManual, "never": call.AnswerNever}
)

// Check adds what is wrong with the links and the permanent calls, as far as that shows without a socket.
func Check(cfg *config.Config, problems *config.Problems) {
	addLinkProblems(cfg, sigtran.Config{Links: networkSettings(cfg).Links}.Check(), problems)
	checkPermanentCalls(cfg, problems)
}

// addLinkProblems puts each fault at the line of its link.
func addLinkProblems(cfg *config.Config, err error, problems *config.Problems) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, fault := range joined.Unwrap() {
			addLinkProblems(cfg, fault, problems)
		}
	} else if err != nil {
		at := config.Position{File: cfg.File}
		if fault, ok := errors.AsType[*sigtran.LinkError](err); ok {
			if link, known := cfg.Signalling.Links[fault.Link]; known {
				at = link.At
			}
		}
		problems.Addf(at, "%v", err)
	}
}

func pointCodeOf(cfg *config.Config) mtp.PointCode {
	if cfg.Node.PointCode == nil {
		return 0
	}
	return mtp.PointCode(*cfg.Node.PointCode)
}

func networkSettings(cfg *config.Config) sigtran.Config {
	settings := sigtran.Config{PointCode: pointCodeOf(cfg), Links: map[string]sigtran.Link{}, Destinations: map[mtp.PointCode][]string{}}
	for name, link := range cfg.Signalling.Links {
		settings.Links[name] = linkSettings(link)
	}
	// Peers of different protocols may share a point code, and so its links.
	for _, name := range slices.Sorted(maps.Keys(cfg.Signalling.Peers)) {
		peer := cfg.Signalling.Peers[name]
		code := mtp.PointCode(peer.PointCode)
		for _, link := range peer.Links {
			if !slices.Contains(settings.Destinations[code], link) {
				settings.Destinations[code] = append(settings.Destinations[code], link)
			}
		}
	}
	return settings
}

func linkSettings(link config.Link) sigtran.Link {
	settings := sigtran.Link{
		Transport: sigtran.Transport(link.Transport), Role: sigtran.Role(link.Role), Bare: link.Protocol == config.BICC,
		Connect: link.Connect, Local: link.Local, Listen: link.Listen, Allow: link.Allow,
		RoutingContext:    optional[m3ua.RoutingContext](link.RoutingContext),
		NetworkAppearance: optional[uint32](link.NetworkAppearance),
		ASPIdentifier:     optional[uint32](link.ASPIdentifier),
		TrafficMode:       trafficModes[link.TrafficMode],
		Heartbeat:         link.Heartbeat,
	}
	if link.Heartbeat == 0 {
		settings.Heartbeat = sigtran.NoHeartbeat
	}
	if network, err := mtp.ParseNetworkIndicator(link.NetworkIndicator); err == nil {
		settings.NetworkIndicator = m3ua.Some(network)
	}
	return settings
}

func optional[T ~uint32](n *uint32) m3ua.Optional[T] {
	if n == nil {
		return m3ua.Optional[T]{}
	}
	return m3ua.Some(T(*n))
}

func exchangeSettings(plan *fabric.Plan) (exchange.Config, error) {
	cfg := plan.Config
	s := &cfg.Signalling
	settings := exchange.Config{
		BISUP: bisup.Config{PointCode: pointCodeOf(cfg), Codes: (*wire.Codes)(s.Codes), Peers: map[string]bisup.Peer{}},
		Calls: call.Config{
			Routes: routesOf(s.Routes), Subscribers: map[string]call.Subscriber{}, PermanentCalls: map[string]call.Request{},
			CDVT:     call.CDVT{Added: s.CDVTAdded, Default: s.CDVTDefault, Max: s.CDVTMax},
			MaxCalls: s.MaxCalls, HopCount: s.HopCount, Controlling: s.Controlling,
		},
		Timers: timer.Values{},
	}
	for name, peer := range s.Peers {
		if peer.Protocol == config.BISUP {
			settings.BISUP.Peers[name] = bisupSettings(peer)
		}
	}
	if err := addNarrowband(&settings, plan); err != nil {
		return settings, err
	}
	addRouting(&settings.Calls, s)
	for number, subscriber := range s.Subscribers {
		settings.Calls.Subscribers[number] = withHabits(call.Subscriber{
			At: subscriber.Endpoint.Endpoint, Limits: limitsOf(subscriber.Pool), Answer: answerModes[subscriber.Answer],
			AnswerDelay: subscriber.AnswerDelay, AccessDelay: subscriber.AccessDelay, CDVT: subscriber.CDVT,
		}, subscriber.Habits)
	}
	for name, permanent := range s.PermanentCalls {
		request, err := permanentRequest(&permanent)
		if err != nil {
			return settings, fmt.Errorf("permanent call %q: %w", name, err)
		}
		settings.Calls.PermanentCalls[name] = request
	}
	for name, length := range s.Timers {
		if err := settings.Timers.Set(name, length); err != nil {
			return settings, err
		}
	}
	return settings, settings.Check()
}

func bisupSettings(peer config.Peer) bisup.Peer {
	settings := bisup.Peer{
		PointCode: mtp.PointCode(peer.PointCode), Option2: peer.AssignmentOption == 2, NoHopCounter: !peer.HopCounter,
		NoAESA: !peer.AESARouting, Segmentation: peer.Segmentation, TransitNetwork: peer.TransitNetwork,
		Paths: map[wire.VPCI]bisup.Path{},
	}
	for vpci, path := range peer.Paths {
		settings.Paths[wire.VPCI(vpci)] = bisup.Path{
			At: path.Endpoint.Endpoint, Limits: limitsOf(path.Pool), Assigner: assigners[path.Assigner],
			Delay: path.Delay, DeltaCDVT: path.DeltaCDVT, CDV: path.CDV, Grade: gradeOf(path.Quality),
		}
	}
	return settings
}

func limitsOf(pool config.Pool) paths.Limits {
	return paths.Limits{Bandwidth: pool.Bandwidth, MinVCI: pool.MinVCI, MaxVCI: pool.MaxVCI}
}
