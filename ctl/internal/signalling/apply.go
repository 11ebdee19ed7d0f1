package signalling

import (
	"errors"
	"iter"
	"maps"
	"reflect"
	"slices"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/sigtran"
)

// Apply puts the whole of a plan in force, in the fabric too, or none of it.
// With dryRun it only tries. It returns how many calls the plan releases.
//
// The steps that can fail come first, and the exchange last, as a release
// cannot be taken back.
func (r *Runner) Apply(plan *fabric.Plan, dryRun bool) (work fabric.Work, released int, err error) {
	next := plan.Config
	settings, err := exchangeSettings(plan)
	if err != nil {
		return work, 0, err
	}
	err = r.do(func(now time.Time) error {
		r.exchange.Advance(now) // so that no timer changes a call from here on
		if err := r.checkAAL2Load(next, &settings); err != nil {
			return err
		}
		calls := r.callsUnder(&settings, &released)
		if dryRun {
			if work, err = r.fabric.Apply(plan, calls, true); err != nil {
				return err
			}
			return checkTransports(next)
		}
		sink, err := openSink(next)
		if err != nil {
			return err
		}
		if work, err = r.applyLinksAndFabric(plan, calls); err != nil {
			sink.close()
			return err
		}
		r.records.use(sink)
		r.config, r.settings = next, settings
		r.counts.keepPeers(next.Signalling.Peers)
		defer r.PortsChanged()
		err = errors.Join(r.fabric.Anchor(), r.exchange.Apply(now, settings))
		if r.commit(); r.journal != nil { // before the links of departing peers go
			r.journal.ForgetDamage()
		}
		return errors.Join(err, r.applyLinks(next, networkSettings(next)))
	})
	return work, released, err
}

// callsUnder yields each call and whether next releases it, and counts those that it does.
func (r *Runner) callsUnder(next *exchange.Config, released *int) iter.Seq2[*call.View, bool] {
	return func(yield func(*call.View, bool) bool) {
		*released = 0
		for view := range r.exchange.EachCall() {
			ends := next.Releases(&r.settings, view) || takesVoice(&r.settings, next, view)
			if ends {
				*released++
			}
			if !yield(view, ends) {
				return
			}
		}
	}
}

// applyLinksAndFabric leaves the links of departing peers up if it can, so that
// they hear of the release of their calls.
func (r *Runner) applyLinksAndFabric(plan *fabric.Plan, calls iter.Seq2[*call.View, bool]) (fabric.Work, error) {
	running, next := networkSettings(r.config), networkSettings(plan.Config)
	if !reflect.DeepEqual(running, next) {
		// A link that has been restarted cannot be put back as it was.
		if _, err := r.fabric.Apply(plan, calls, true); err != nil {
			return fabric.Work{}, err
		}
	}
	if r.network.Apply(withDeparting(next, running)) != nil {
		if err := r.applyLinks(plan.Config, next); err != nil {
			return fabric.Work{}, err
		}
	}
	work, err := r.fabric.Apply(plan, calls, false)
	if err != nil {
		if undone := r.network.Apply(running); undone != nil {
			r.log.Error("cannot restore the signalling links", "error", undone)
		}
	}
	return work, err
}

// withDeparting is next, with the destinations that only running has and their links.
func withDeparting(next, running sigtran.Config) sigtran.Config {
	if next.PointCode != running.PointCode {
		return next
	}
	next.Links, next.Destinations = maps.Clone(next.Links), maps.Clone(next.Destinations)
	for code, links := range running.Destinations {
		if next.Destinations[code] != nil {
			continue
		}
		next.Destinations[code] = links
		for _, name := range links {
			if _, stays := next.Links[name]; !stays {
				next.Links[name] = running.Links[name]
			}
		}
	}
	return next
}

func (r *Runner) applyLinks(cfg *config.Config, settings sigtran.Config) error {
	var problems config.Problems
	addLinkProblems(cfg, r.network.Apply(settings), &problems)
	return problems.Err()
}

// checkTransports is as much as a dry run can learn of the links without opening them.
func checkTransports(cfg *config.Config) error {
	var problems config.Problems
	for _, name := range slices.Sorted(maps.Keys(cfg.Signalling.Links)) {
		if link := cfg.Signalling.Links[name]; sigtran.Transport(link.Transport) == sigtran.SCTP {
			if err := sigtran.CheckSCTP(); err != nil {
				addLinkProblems(cfg, &sigtran.LinkError{Link: name, Err: err}, &problems)
			}
		}
	}
	return problems.Err()
}
