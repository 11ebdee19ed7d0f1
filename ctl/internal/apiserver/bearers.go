package apiserver

import (
	"iter"
	"net/http"
	"slices"
	"strings"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
	"atmswitch/internal/describe"
	"atmswitch/internal/wire/aal"
)

func (s *server) bearers(r *http.Request) (any, error) {
	selected, err := parseSelection(r)
	if err != nil {
		return nil, err
	}
	page := api.BearerPage{Offset: selected.Offset, Bearers: []api.Bearer{}}
	err = s.fabric.Inspect(func(view fabric.View) error {
		if err := selected.checkBearers(view.Config); err != nil {
			return err
		}
		media, err := view.MediaPorts()
		if err != nil {
			return err
		}
		for b := range selected.bearers(view.Config) {
			if page.Total++; page.Total <= selected.Offset || len(page.Bearers) == selected.Limit {
				continue
			}
			counters, err := view.CountBearer(b)
			if err != nil {
				return err
			}
			page.Bearers = append(page.Bearers, describeBearer(view, b, counters, media))
		}
		return nil
	})
	return page, err
}

func (s selection) checkBearers(cfg *config.Config) error {
	unknown := slices.DeleteFunc(slices.Clone(s.Names), func(name string) bool { return strings.ContainsAny(name, "*?[") })
	for b := range fabric.Bearers(cfg) {
		unknown = slices.DeleteFunc(unknown, func(name string) bool { return name == b.Name })
	}
	if len(unknown) > 0 {
		return refusef("there is no bearer %.80q; a pattern such as %.80q matches part of a name", unknown[0], "*"+unknown[0]+"*")
	}
	s.Names = nil
	return s.check(cfg)
}

// bearers yields all that match, without regard to Offset and Limit.
func (s *selection) bearers(cfg *config.Config) iter.Seq[*config.Bearer] {
	matches := func(b *config.Bearer) bool { return slices.ContainsFunc(b.Ends[:], s.touches) }
	return func(yield func(*config.Bearer) bool) {
		for b := range fabric.Bearers(cfg) {
			if !s.matchesName(b.Name) || !matches(b) {
				continue
			}
			if !s.Members {
				if !yield(b) {
					return
				}
				continue
			}
			for offset := range b.Len() {
				if one := member(b, offset); matches(one) && !yield(one) {
					return
				}
			}
		}
	}
}

// member returns one channel or circuit of a range.
func member(b *config.Bearer, offset int) *config.Bearer {
	one := *b
	for d := range b.Ends {
		end := b.Member(config.Direction(d), offset)
		one.Ends[d].Span = config.Span{Endpoint: end.Endpoint, LastVCI: end.VCI}
		one.CIDs[d] = config.CIDRange{First: end.CID, Last: end.CID}
	}
	return &one
}

func describeBearer(view fabric.View, b *config.Bearer, counters *fabric.BearerCounters, media map[hal.Media]hal.PortStatus) api.Bearer {
	var directions [2]*api.BearerCounters
	for _, d := range b.Directions() {
		counted := &api.BearerCounters{Errors: map[string]uint64{}}
		if packets := counters.Packets[d]; b.IsChannel() {
			counted.Packets = &api.Packets{Forwarded: packets.Packets, Octets: packets.Octets, Discarded: packets.Discarded}
		} else {
			counted.Cells = describeCounters(&counters.Cells[d])
		}
		for kind, count := range counters.Errors(b, d) {
			if count > 0 {
				counted.Errors[kind] = count
			}
		}
		directions[d] = counted
	}
	described := api.Bearer{BearerSettings: describe.Bearer(b), AToB: directions[config.AToB], BToA: directions[config.BToA]}
	if b.IsAAL2Path() {
		path, sent := view.AAL2Path(b.Ends[config.AToB].Endpoint), counters.Path
		described.Use = &api.PathUse{
			Channels: path.Channels, Reserved: uint64(path.Reserved), Capacity: uint64(path.Capacity),
			SentCells: sent.SentCells, SentOctets: sent.SentOctets, DroppedCells: sent.DroppedCells,
			Fill: float64(sent.SentOctets) / float64(max(sent.SentCells, 1)*aal.Room),
		}
	}
	if b.Termination != nil {
		port, n := media[b.Termination.Media()], counters.Datagrams
		described.Datagrams = &api.Datagrams{
			Up: port.Up, Detail: port.Detail, Sent: n.Sent, Received: n.Received, Lost: n.Lost, Late: n.Late, Malformed: n.Malformed,
			WrongSender: port.Counters.Errors[hal.WrongSender],
		}
	}
	return described
}
