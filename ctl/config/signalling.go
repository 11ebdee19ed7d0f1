package config

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/timer"
	"atmswitch/hal"
)

// mostCalls is the highest max_calls.
const mostCalls = 1 << 21

// The values of Signalling.CallRecords that are not a file.
const (
	RecordsToLog = "log"
	RecordsOff   = "off"
)

// Signalling is the switch as an exchange, with its defaults filled in.
type Signalling struct {
	Links          map[string]Link          `json:"links"`
	Peers          map[string]Peer          `json:"peers"`
	Routes         map[string]Route         `json:"routes"`      // by prefix, or DefaultRoute
	Subscribers    map[string]Subscriber    `json:"subscribers"` // by number
	PermanentCalls map[string]PermanentCall `json:"-"`
	Timers         map[string]time.Duration `json:"timers_ns"` // those that were given

	TemporaryRoutes map[string]Route  `json:"temporary_routes,omitempty"` // as Routes
	TransitNetworks map[string]Route  `json:"transit_networks,omitempty"`
	Translations    map[string]string `json:"translations,omitempty"` // numbers by AESA prefix

	NarrowbandSubscribers map[string]NarrowbandSubscriber `json:"narrowband_subscribers,omitempty"` // by number

	ExchangeSettings
}

// ExchangeSettings are the settings that hold for every call.
type ExchangeSettings struct {
	CDVTAdded   time.Duration `json:"cdvt_added_ns"`
	CDVTDefault time.Duration `json:"cdvt_default_ns"`
	CDVTMax     time.Duration `json:"cdvt_max_ns"`
	MaxCalls    int           `json:"max_calls"`
	HopCount    uint8         `json:"hop_count"`
	Controlling bool          `json:"controlling"`
	CallRecords string        `json:"call_records"` // RecordsToLog, RecordsOff or an absolute path
	CodesFile   string        `json:"bisup_codes,omitempty"`
	Codes       *CodeTable    `json:"-"` // what CodesFile held; nil without one

	TransitNetwork string        `json:"transit_network,omitempty"` // that the switch is part of
	MaxReroutes    uint8         `json:"max_reroutes"`
	CDV            time.Duration `json:"cdv_ns,omitempty"`
	ABR            ABRLimits     `json:"abr,omitzero"`
	International  International `json:"international,omitzero"`

	BIWF        BIWF     `json:"biwf,omitzero"`
	Mediation   bool     `json:"mediation,omitempty"`
	HardToReach []string `json:"hard_to_reach,omitempty"` // prefixes
}

func defaultSignalling() Signalling {
	return Signalling{
		Links: map[string]Link{}, Peers: map[string]Peer{}, Routes: map[string]Route{},
		Subscribers: map[string]Subscriber{}, PermanentCalls: map[string]PermanentCall{}, Timers: map[string]time.Duration{},
		TemporaryRoutes: map[string]Route{}, TransitNetworks: map[string]Route{}, Translations: map[string]string{},
		NarrowbandSubscribers: map[string]NarrowbandSubscriber{},
		ExchangeSettings: ExchangeSettings{
			CDVTDefault: call.DefaultCDVT, CDVTMax: hal.MaxCDVT,
			MaxCalls: call.DefaultMaxCalls, HopCount: call.MaxHops, CallRecords: RecordsToLog, MaxReroutes: call.DefaultMaxReroutes,
		},
	}
}

// readSignalling reads one file's part of the section. Its lists may be spread
// over several files, and each of its settings may be in one.
func (l *loader) readSignalling(v value) {
	v.subject = subject{kind: "signalling"}
	r, ok := v.record("links", "peers", "routes", "subscribers", "permanent_calls", "timers",
		"temporary_routes", "transit_networks", "translations", "transit_network", "max_reroutes", "cdv", "abr", "international",
		"narrowband_subscribers", "biwf", "mediation", "hard_to_reach",
		"cdvt_added", "cdvt_default", "cdvt_max", "max_calls", "hop_count", "controlling", "call_records", "bisup_codes")
	l.incomplete = l.incomplete || !ok || r.misspelt
	r.get("links").eachNamed("link", l.readLink)
	r.get("peers").eachNamed("peer", l.readPeer)
	r.get("routes").eachNamed("route", l.routesInto(l.config.Signalling.Routes))
	r.get("temporary_routes").eachNamed("temporary route", l.routesInto(l.config.Signalling.TemporaryRoutes))
	r.get("transit_networks").eachNamed("transit network", l.readTransitNetwork)
	r.get("translations").eachNamed("translation", l.readTranslation)
	r.get("subscribers").eachNamed("subscriber", l.readSubscriber)
	r.get("narrowband_subscribers").eachNamed("narrowband subscriber", l.readNarrowbandSubscriber)
	r.get("permanent_calls").eachNamed("permanent call", l.readPermanentCall)
	r.get("timers").eachPair(strings.ToLower, l.readTimer)

	once := func(key string) value {
		setting := r.get(key)
		if setting.given() && !l.declare(subject{kind: key}, setting.position()) {
			setting.node = nil
		}
		return setting
	}
	s := &l.config.Signalling
	l.readRoutingSettings(once)
	l.readNarrowbandSettings(once)
	read(once("cdvt_added"), &s.CDVTAdded, duration(0, hal.MaxCDVT))
	read(once("cdvt_default"), &s.CDVTDefault, parseTolerance)
	read(once("cdvt_max"), &s.CDVTMax, parseTolerance)
	read(once("max_calls"), &s.MaxCalls, whole(1, mostCalls))
	read(once("hop_count"), &s.HopCount, whole[uint8](1, call.MaxHops))
	read(once("controlling"), &s.Controlling, parseBool)
	read(once("call_records"), &s.CallRecords, func(text string) (string, error) {
		switch on, err := parseBool(text); {
		case on || strings.EqualFold(text, RecordsToLog):
			return RecordsToLog, nil
		case err == nil:
			return RecordsOff, nil
		case !strings.ContainsAny(text, "./"):
			return "", errors.New("is unknown; use log, off, or the path of a file, such as ./calls.jsonl")
		}
		return v.parsePath(text)
	})
	if file := once("bisup_codes"); read(file, &s.CodesFile, v.parsePath) {
		l.readCodes(file)
	}
}

func (l *loader) readTimer(key, v value) {
	var names []string
	for _, spec := range timer.Specs() {
		if names = append(names, spec.Name); !strings.EqualFold(spec.Name, key.text()) {
			continue
		}
		var length time.Duration
		v.key = spec.Name
		if l.declare(subject{"timer", spec.Name}, key.position()) && read(v, &length, duration(spec.Min, spec.Max)) {
			l.config.Signalling.Timers[spec.Name] = length
		}
		return
	}
	key.errorf("unknown timer %.80q; use one of %s", key.text(), strings.Join(names, ", "))
}

// checkSignalling makes the checks that need every file.
func (l *loader) checkSignalling() {
	known := map[string][]string{}
	for _, ref := range l.references {
		if _, ok := l.declared[ref.used]; ok {
			continue
		}
		kind := ref.used.kind
		if _, listed := known[kind]; !listed {
			known[kind] = l.namesOf(kind)
		}
		l.reportUnknown(ref.at, ref.user, ref.used, slices.Values(known[kind]))
	}
	l.checkPointCodes()
	l.checkPermanentCalls()
	l.checkBorder()
	l.checkNarrowband()

	s := &l.config.Signalling
	if at, given := l.declared[subject{kind: "cdvt_default"}]; given && s.CDVTDefault > s.CDVTMax {
		l.problems.Addf(at, "signalling: cdvt_default %v is above cdvt_max %v", s.CDVTDefault, s.CDVTMax)
	}
	if s.CDVTAdded > s.CDVTMax {
		l.problems.Addf(l.declared[subject{kind: "cdvt_added"}],
			"signalling: cdvt_added %v is above cdvt_max %v, so every call would be refused", s.CDVTAdded, s.CDVTMax)
	}
	s.CDVTDefault = min(s.CDVTDefault, s.CDVTMax)
}

// asWritten lists the names of a section's entries in the order of their lines.
func asWritten[T any](entries map[string]T, at func(T) Position) []string {
	return slices.SortedFunc(maps.Keys(entries), func(a, b string) int {
		return cmp.Or(at(entries[a]).Compare(at(entries[b])), cmp.Compare(a, b))
	})
}
