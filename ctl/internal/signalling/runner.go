// Package signalling runs an exchange in the real world: it owns the sockets
// and the clock that the procedures do without.
//
// One lock guards the exchange and the calls' side of the fabric. The runner's
// goroutine takes it for each batch of messages and each timer; an operator's
// command and an apply take it between batches. Call records and traces leave
// through bounded queues, so a slow reader never holds up a call. What a turn
// changes is in the journal before any message, reply or call record tells of it.
package signalling

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/bisup"
	"atmswitch/ctl/internal/call"
	"atmswitch/ctl/internal/exchange"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/sigtran"
	wire "atmswitch/internal/wire/bisup"
)

var errStopping = errors.New("the daemon is stopping")

// ballastSize is memory that a switch with traffic holds and never touches. The
// collector runs whenever the heap has doubled, which with few calls up would be
// every few hundred calls.
const ballastSize = 16 << 20

// Runner is a running exchange. It is safe for concurrent use.
type Runner struct {
	log     *slog.Logger
	network *sigtran.Network
	records *recorder
	taps    taps

	rearm        chan struct{} // a command may have moved the exchange's deadline
	portsChanged chan struct{}
	stop         chan struct{}
	running      sync.WaitGroup

	mu       sync.Mutex
	config   *config.Config
	settings exchange.Config
	exchange *exchange.Exchange
	fabric   *fabric.Calls
	callers  map[call.ID]chan<- call.View // those who wait for the outcome of a call
	watched  call.View                    // the record of the call that a command is about, if the command ends it
	load     loadGauge
	notices  map[string]*allowance // by topic
	counts   counts
	ballast  []byte
	durability
}

// New opens the journal and the links of a configuration. Nothing that arrives on them is
// handled before Start, so a daemon whose links cannot be opened has changed
// nothing in the switch.
func New(plan *fabric.Plan, log *slog.Logger) (*Runner, error) {
	r := &Runner{
		log: log, network: sigtran.New(log), records: newRecorder(log), config: plan.Config,
		rearm: make(chan struct{}, 1), portsChanged: make(chan struct{}, 1), stop: make(chan struct{}),
		callers: map[call.ID]chan<- call.View{}, notices: map[string]*allowance{}, counts: newCounts(),
	}
	if err := r.open(plan); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Runner) open(plan *fabric.Plan) (err error) {
	cfg := plan.Config
	if r.settings, err = exchangeSettings(plan); err != nil {
		return err
	}
	if err := r.durability.open(cfg.Node, r.log); err != nil {
		return err
	}
	sink, err := openSink(cfg)
	if err != nil {
		return err
	}
	r.records.use(sink)
	return r.applyLinks(cfg, networkSettings(cfg))
}

// Start puts in force the plan of a new fabric, which has New's configuration,
// around the calls that the journal has kept. Then it begins to take calls.
func (r *Runner) Start(f *fabric.Fabric) (work fabric.Work, err error) {
	r.fabric, f.JournalFault = f.Calls(r.disconnectFailed), r.journalFault
	var testCells bisup.Tester
	if r.fabric.HasOAM() {
		testCells = tester{r}
	}
	r.exchange = exchange.New(time.Now(), exchange.Environment{
		Tester: testCells,
		Fabric: r.fabric, Send: r.send, Ledger: r.ledger, LastSID: wire.SID(rand.Uint32()),
		Answered: r.answered, Ended: r.ended, Notice: r.notice, Message: r.counts.addMessage,
		Bearers: r.fabric, Narrowband: r.counts.addNarrowband,
	})
	r.fabric.Vacating = r.exchange.Vacating
	if err := r.exchange.Apply(time.Now(), r.settings); err != nil {
		return work, err
	}
	if work, err = r.restore(f); err != nil {
		return work, err
	}
	r.running.Go(func() { r.records.run(r.stop) }) // the journal no longer has the calls that were cleared
	if err := r.fabric.Anchor(); err != nil {
		return work, fmt.Errorf("ending the paths to peers: %w", err)
	}
	r.running.Go(r.loop)
	r.running.Go(r.watchFaults)
	return work, nil
}

// Close writes the last call records and takes leave of the peers. It releases
// no call: their cells flow on, and the next daemon takes them up.
func (r *Runner) Close() {
	r.mu.Lock()
	close(r.stop)
	r.mu.Unlock()
	r.running.Wait()
	r.records.close()
	r.network.Close()
	if r.journal != nil {
		if err := r.journal.Close(); err != nil {
			r.log.Error("cannot finish the journal", "error", err)
		}
	}
}

func (r *Runner) stopping() bool {
	select {
	case <-r.stop:
		return true
	default:
		return false
	}
}

func (r *Runner) loop() {
	alarm := time.NewTimer(0)
	defer alarm.Stop()
	var armed time.Time // when alarm goes off; zero once it has
	for {
		select {
		case <-r.stop:
			return
		case <-r.network.Ready():
		case <-r.rearm:
		case <-alarm.C:
			armed = time.Time{}
		}
		// An alarm that comes too early costs less than setting it for every call.
		if due, ok := r.turn(); ok && (armed.IsZero() || due.Before(armed)) {
			armed = due
			alarm.Reset(time.Until(due))
		}
	}
}

// turn handles all that has arrived or is due, and says when the next turn must come.
func (r *Runner) turn() (due time.Time, ok bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stopping() {
		return due, false
	}
	events, now := r.network.Receive(), time.Now()
	if r.ballast == nil && len(events) > 0 {
		r.ballast = make([]byte, ballastSize)
	}
	r.judgeLoad(now, events)
	for i := range events {
		if e := &events[i]; e.Indication.Kind != 0 {
			r.exchange.Indicate(now, e.Indication)
		} else {
			r.exchange.Receive(now, e.Transfer)
		}
	}
	r.exchange.Advance(now)
	r.commit()
	due, ok = r.exchange.Deadline()
	if again := now.Add(loadRecheck); r.load.behind() && (!ok || again.Before(due)) {
		return again, true
	}
	return due, ok
}

// do gives the exchange an input from outside the loop.
func (r *Runner) do(input func(now time.Time) error) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.stopping() {
		return errStopping
	}
	defer signal(r.rearm)
	defer r.commit()
	return input(time.Now())
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (r *Runner) answered(v call.View) {
	r.counts.addSetUp(v.Answered.Sub(v.Started))
	r.tellCaller(&v)
}

func (r *Runner) ended(v call.View) {
	freeze(&v)
	r.counts.addEnd(&v)
	r.records.add(&v)
	if v.ID == r.watched.ID {
		r.watched = v
	}
	r.tellCaller(&v)
}

func (r *Runner) tellCaller(v *call.View) {
	if caller := r.callers[v.ID]; caller != nil {
		delete(r.callers, v.ID)
		freeze(v)
		caller <- *v
	}
}
