package ctl

import (
	"cmp"
	"fmt"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/timer"
	"atmswitch/internal/describe"
	"atmswitch/internal/wire/bisup"
)

func (c *comparison) signalling(old, next *config.Signalling) {
	c.change("signalling", "settings", old.ExchangeSettings, next.ExchangeSettings)
	if old.CodesFile == next.CodesFile && !(*bisup.Codes)(old.Codes).Equal((*bisup.Codes)(next.Codes)) {
		c.add("change", "signalling", "bisup_codes", func() string { return "the codes in " + next.CodesFile })
	}
	compareByName(c, "timer", timerValues(old), timerValues(next))
	compareByName(c, "link", old.Links, next.Links)
	oldPeers, oldPaths := peersAndPaths(old)
	nextPeers, nextPaths := peersAndPaths(next)
	compareByName(c, "peer", oldPeers, nextPeers)
	compareByName(c, "path", oldPaths, nextPaths)
	compareByName(c, "path", signalledPaths(old), signalledPaths(next))
	compareByName(c, "route", old.Routes, next.Routes)
	compareByName(c, "temporary_route", old.TemporaryRoutes, next.TemporaryRoutes)
	compareByName(c, "transit_network", old.TransitNetworks, next.TransitNetworks)
	compareByName(c, "translation", old.Translations, next.Translations)
	compareByName(c, "subscriber", old.Subscribers, next.Subscribers)
	compareByName(c, "narrowband_subscriber", old.NarrowbandSubscribers, next.NarrowbandSubscribers)
	compareByName(c, "permanent_call", describe.Signalling(old).PermanentCalls, describe.Signalling(next).PermanentCalls)
}

func timerValues(s *config.Signalling) map[string]time.Duration {
	values := map[string]time.Duration{}
	for _, spec := range timer.Specs() {
		values[spec.Name] = cmp.Or(s.Timers[spec.Name], spec.Default)
	}
	return values
}

func signalledPaths(s *config.Signalling) map[string]config.SignalledPath {
	paths := map[string]config.SignalledPath{}
	for name, peer := range s.Peers {
		for id, path := range peer.AAL2Paths {
			paths[fmt.Sprintf("%s/%d", name, id)] = path
		}
	}
	return paths
}

func peersAndPaths(s *config.Signalling) (map[string]config.Peer, map[string]config.Path) {
	peers, paths := map[string]config.Peer{}, map[string]config.Path{}
	for name, peer := range s.Peers {
		for vpci, path := range peer.Paths {
			paths[fmt.Sprintf("%s/%d", name, vpci)] = path
		}
		peer.Paths, peer.AAL2Paths = nil, nil
		peers[name] = peer
	}
	return peers, paths
}
