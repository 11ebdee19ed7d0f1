package apiserver

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

const (
	defaultLoopbackWait = 5 * time.Second // I.610 9.2.1.1.3
	maxLoopbackWait     = time.Minute
)

func (s *server) alarms(r *http.Request) (any, error) {
	selected, err := parseSelection(r)
	if err != nil {
		return nil, err
	}
	kind := strings.ToLower(r.URL.Query().Get("alarm"))
	if kind != "" && !slices.Contains(fabric.AlarmKinds, kind) {
		return nil, refusef("alarm %.80q is unknown; use one of %s", kind, strings.Join(fabric.AlarmKinds, ", "))
	}
	return s.listAlarms(&selected, kind)
}

func (s *server) listAlarms(selected *selection, kind string) (api.AlarmPage, error) {
	var alarms []fabric.Alarm
	err := s.fabric.Inspect(func(view fabric.View) (err error) {
		if err = selected.check(view.Config); err == nil {
			alarms, err = view.Alarms()
		}
		return err
	})
	page := api.AlarmPage{Offset: selected.Offset, Alarms: []api.Alarm{}, Counts: map[string]int{}}
	for i := range alarms {
		alarm := &alarms[i]
		if kind != "" && alarm.Kind != kind || !selected.matchesAlarm(alarm) {
			continue
		}
		page.Counts[alarm.Kind] += alarm.Own()
		if page.Total++; page.Total > selected.Offset && len(page.Alarms) < selected.Limit {
			page.Alarms = append(page.Alarms, describeAlarm(alarm))
		}
	}
	return page, err
}

func (s *selection) matchesAlarm(alarm *fabric.Alarm) bool {
	if len(s.Names) > 0 && (alarm.Connection == nil || !s.matchesName(alarm.Connection.Name)) {
		return false
	}
	return s.overlaps(alarm.At) || alarm.OfPort && alarm.At.Port == s.span.Port
}

func describeAlarm(alarm *fabric.Alarm) api.Alarm {
	described := api.Alarm{Alarm: alarm.Kind, Level: alarm.Level, At: alarm.At.String(), Count: alarm.Count, Detail: alarm.Detail}
	if alarm.OfPort {
		described.At = alarm.At.Port
	}
	if alarm.Connection != nil {
		described.Connection, described.Side = alarm.Connection.Name, alarm.Side.Entrance()
	}
	return described
}

func (s *server) loopback(r *http.Request) (any, error) {
	var order api.LoopbackOrder
	if err := readOrder(r, &order); err != nil {
		return nil, err
	}
	if order.Timeout < 0 || order.Timeout > maxLoopbackWait {
		return nil, refusef("the timeout is at most %v", maxLoopbackWait)
	}
	from, err := loopbackSource(s.fabric.Plan().Config, order)
	if err != nil {
		return nil, err
	}
	probe := hal.Probe{From: from}
	if order.Segment {
		probe.Level = hal.Segment
	}
	if order.Target != "" {
		probe.Target = hal.LocationOf(order.Target)
	}
	outcome := api.Loopback{From: from.String(), Flow: "F5", Level: probe.Level.String()}
	if from.IsPath() {
		outcome.Flow = "F4"
	}
	if order.DryRun {
		return outcome, nil
	}
	ctx, cancel := context.WithTimeout(r.Context(), cmp.Or(order.Timeout, defaultLoopbackWait))
	defer cancel()
	switch outcome.RoundTrip, err = s.fabric.Loopback(ctx, probe); {
	case err == nil:
		outcome.Answered = true
	case errors.Is(err, hal.ErrNotFound):
		return nil, refusef("no connection has an end at %v; inside a VPC, ping its path", from)
	case errors.Is(err, hal.ErrUnsupported):
		return nil, refusef("%v", err)
	case ctx.Err() == nil:
		outcome.Failure = err.Error()
	}
	return outcome, nil
}

// loopbackSource finds the one endpoint that an order names.
func loopbackSource(cfg *config.Config, order api.LoopbackOrder) (hal.Endpoint, error) {
	side, known := map[string]config.Direction{"a": config.AToB, "b": config.BToA, "": config.BToA}[strings.ToLower(order.Side)]
	if !known {
		return hal.Endpoint{}, refusef("side %.80q is neither a nor b", order.Side)
	}
	if c := connectionNamed(cfg, order.From); c != nil {
		switch ends := c.Side(side); {
		case len(ends) == 0:
			return hal.Endpoint{}, refusef("connection %q has no leaves; ping side a", c.Name)
		case len(ends) > 1 || c.Len() > 1:
			return hal.Endpoint{}, refusef("connection %q has several endpoints on that side; name one, such as %v", c.Name, ends[0].Endpoint)
		default:
			return ends[0].Endpoint, nil
		}
	}
	span, err := config.ParseSpan(order.From)
	switch {
	case err != nil:
		return hal.Endpoint{}, refusef("there is no connection %.80q, and it %v", order.From, err)
	case span.Len() > 1:
		return hal.Endpoint{}, refusef("%v is a range; name one VCC, such as %v", span, span.Endpoint)
	case order.Side != "":
		return hal.Endpoint{}, refusef("an endpoint is one side already; give a side only with a connection's name")
	}
	return span.Endpoint, nil
}

func connectionNamed(cfg *config.Config, name string) *config.Connection {
	for i := range cfg.Connections {
		if cfg.Connections[i].Name == name {
			return &cfg.Connections[i]
		}
	}
	return nil
}
