package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"

	"atmswitch/ctl/internal/signalling"
	"atmswitch/internal/wire/bisup"
)

var (
	callsUp        = describe("atm_calls", "Calls that have not been released.")
	callsEnded     = describe("atm_calls_ended_total", "Calls that have ended, by whether they were answered, and their cause.", "outcome", "cause")
	callSetUp      = describe("atm_call_setup_seconds", "Time from a call's arrival at this switch to its answer.")
	permanentCalls = describe("atm_permanent_calls", "Soft PVCs, by whether they are answered.", "state")
	modifications  = describe("atm_call_modifications_total", "Modifications of calls: accepted, refused, or ended by a release.", "outcome")
	reroutes       = describe("atm_call_reroutes_total", "Calls that this switch routed again after a release from further on.")
	recordsLost    = describe("atm_call_records_lost_total", "Call records that could not be written.")

	journalRecords = describe("atm_journal_records", "Records in the journal: of calls, their legs, bearers and blocking.")
	journalErrors  = describe("atm_journal_write_errors_total", "Attempts to write the journal that failed.")

	overloadLevel = describe("atm_signalling_overload_level", "0 for none, 1 while peers are asked to hold back, 2 while new calls are refused.")
	messages      = describe("atm_signalling_messages_total", "Messages of the user part.", "peer", "direction", "type")
	unsent        = describe("atm_signalling_messages_unsent_total", "Messages that no link would take.")
	notices       = describe("atm_signalling_notices_total", "Events that the procedures report to maintenance.", "topic")
	timerExpiries = describe("atm_signalling_timer_expiries_total", "Expiries of a timer.", "timer")

	linkUp          = describe("atm_signalling_link_up", "Whether a link is active.", "link")
	linkMessages    = describe("atm_signalling_link_messages_total", "M3UA messages of every type.", "link", "direction")
	linkDropped     = describe("atm_signalling_link_dropped_total", "Messages that met a full queue, or were queued when the link failed.", "link")
	linkFaults      = describe("atm_signalling_link_faults_total", "M3UA messages that either end refused.", "link")
	linkActivations = describe("atm_signalling_link_activations_total", "Times that a link became active.", "link")

	pathAvailable = describe("atm_signalling_path_available", "Whether a path takes calls.", "peer", "vpci")
	pathFailed    = describe("atm_signalling_path_failed", "Whether a transmission alarm keeps a path out of service.", "peer", "vpci")
	pathChecks    = describe("atm_signalling_path_checks_total", "VPCI consistency checks that this switch began.", "result")
	pathCalls     = describe("atm_signalling_path_calls", "VCIs in use on a path.", "peer", "vpci")
	pathReserved  = describe("atm_signalling_path_reserved_cells_per_second", "Bandwidth that calls reserve on a path.", "peer", "vpci", "direction")
)

// Signalling returns the series of an exchange, for Handler.
func Signalling(runner *signalling.Runner) prometheus.Collector { return exchangeCollector{runner} }

type exchangeCollector struct{ runner *signalling.Runner }

func (exchangeCollector) Describe(chan<- *prometheus.Desc) {}

func (c exchangeCollector) Collect(out chan<- prometheus.Metric) {
	if cfg := &c.runner.Config().Signalling; len(cfg.Links)+len(cfg.Subscribers)+len(cfg.NarrowbandSubscribers) == 0 {
		return
	}
	s := sink(out)
	s.calls(c.runner.Stats())
	s.narrowband(c.runner)
	if journal, ok := c.runner.Journal(); ok {
		s.gauge(journalRecords, float64(journal.Records))
		s.counter(journalErrors, journal.WriteErrors)
	}
	for _, timer := range c.runner.Timers() {
		s.counter(timerExpiries, timer.Expiries, timer.Name)
	}
	for _, link := range c.runner.Links() {
		s.gauge(linkUp, truth(link.State == "active"), link.Name)
		s.counter(linkMessages, link.Sent.Messages, link.Name, "sent")
		s.counter(linkMessages, link.Received.Messages, link.Name, "received")
		s.counter(linkDropped, link.Dropped, link.Name)
		s.counter(linkFaults, link.Faults, link.Name)
		s.counter(linkActivations, link.Activations, link.Name)
	}
	for _, path := range c.runner.Paths() {
		vpci := strconv.Itoa(int(path.VPCI))
		s.gauge(pathAvailable, truth(path.State == "available"), path.Peer, vpci)
		s.gauge(pathFailed, truth(path.State == "failed"), path.Peer, vpci)
		s.gauge(pathCalls, float64(path.Calls), path.Peer, vpci)
		s.gauge(pathReserved, float64(path.ReservedIn), path.Peer, vpci, "in")
		s.gauge(pathReserved, float64(path.ReservedOut), path.Peer, vpci, "out")
	}
}

func (s sink) calls(stats signalling.Stats) {
	s.gauge(callsUp, float64(stats.Calls))
	s.gauge(permanentCalls, float64(stats.PermanentUp), "up")
	s.gauge(permanentCalls, float64(stats.PermanentCalls-stats.PermanentUp), "down")
	s.gauge(overloadLevel, float64(stats.Overload))
	s.counter(recordsLost, stats.LostRecords)
	s.counter(modifications, stats.Modified, "accepted")
	s.counter(modifications, stats.ModifyRefused, "refused")
	s.counter(modifications, stats.ModifyReleased, "released")
	s.counter(reroutes, stats.Reroutes)
	for result, count := range stats.Checks {
		s.counter(pathChecks, count, bisup.CheckResult(result).String())
	}
	s.counter(unsent, stats.Unsent)
	s <- prometheus.MustNewConstHistogram(callSetUp, stats.SetUps, stats.SetUpSeconds, stats.SetUpsWithin)
	for ending, count := range stats.Ended {
		s.counter(callsEnded, count, ending.Outcome, strconv.Itoa(int(ending.Cause)))
	}
	for kind, count := range stats.Messages {
		s.counter(messages, count, kind.Peer, kind.Direction, kind.Type)
	}
	for topic, count := range stats.Notices {
		s.counter(notices, count, topic)
	}
}
