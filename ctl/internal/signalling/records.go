package signalling

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"syscall"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/call"
)

// spareRecords is how many more records may wait than there may be calls, all
// of which one reset can end.
const spareRecords = 1 << 16

// keptRecords is the most room that an empty queue keeps.
const keptRecords = 1 << 12

// sink is where call records go.
type sink struct {
	off   bool
	file  *os.File // nil for the log
	limit int
}

// openSink opens the file anew at each apply, which is how it is rotated.
func openSink(cfg *config.Config) (*sink, error) {
	path := cfg.Signalling.CallRecords
	s := &sink{off: path == config.RecordsOff, limit: cfg.Signalling.MaxCalls + spareRecords}
	if s.off || path == config.RecordsToLog {
		return s, nil
	}
	// Without O_NONBLOCK, a pipe that nobody reads would hold up the apply for ever.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|syscall.O_NONBLOCK, 0o640)
	if err != nil {
		return nil, fmt.Errorf("signalling: call_records: %w", err)
	}
	s.file = file
	return s, nil
}

func (s *sink) close() {
	if s != nil && s.file != nil {
		s.file.Close()
	}
}

// recorder writes call records from a goroutine of its own.
type recorder struct {
	log  *slog.Logger
	wake chan struct{}

	mu      sync.Mutex
	queue   []call.View
	ready   int // how many of the queue may be written
	sink    *sink
	writing *sink // the sink that run has, and will close
	lost    uint64
}

func newRecorder(log *slog.Logger) *recorder {
	return &recorder{log: log, wake: make(chan struct{}, 1)}
}

func (r *recorder) use(s *sink) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.sink != r.writing {
		r.sink.close()
	}
	r.sink = s
	signal(r.wake)
}

func (r *recorder) add(v *call.View) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.sink.off:
	case len(r.queue) >= r.sink.limit, len(r.queue) >= keptRecords && isTurnedAway(v):
		r.lost++
	default:
		r.queue = append(r.queue, *v)
	}
}

// flush has what was added written soon. It follows the journal's commit, or a
// kill between the two would have the next daemon write those records again.
func (r *recorder) flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ready = len(r.queue); r.ready > 0 {
		signal(r.wake)
	}
}

func (r *recorder) lostRecords() uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.lost
}

// gatherRecords is how long records gather after a write, so that a busy switch makes few writes.
const gatherRecords = 5 * time.Millisecond

func (r *recorder) run(stop <-chan struct{}) {
	var batch []call.View
	out := bufio.NewWriterSize(nil, 64<<10)
	for last, failing := false, false; !last; {
		select {
		case <-r.wake:
		case <-stop:
			last = true
		}
		batch = r.take(batch)
		if err := r.write(out, batch); err != nil {
			r.mu.Lock()
			r.lost += uint64(len(batch))
			r.mu.Unlock()
			if !failing {
				r.log.Error("cannot write call records", "error", err)
			}
			failing = true
		} else if len(batch) > 0 {
			failing = false
			time.Sleep(gatherRecords)
		}
	}
}

// close follows the end of run, if that was started.
func (r *recorder) close() {
	r.use(nil)
	r.writing.close()
}

// take swaps the records that are ready for a batch that has been written.
func (r *recorder) take(spent []call.View) []call.View {
	if clear(spent); cap(spent) > keptRecords {
		spent = nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.writing != r.sink {
		r.writing.close()
		r.writing = r.sink
	}
	batch := r.queue[:r.ready]
	r.queue, r.ready = append(spent[:0], r.queue[r.ready:]...), 0
	return batch
}

func (r *recorder) write(out *bufio.Writer, batch []call.View) error {
	if len(batch) == 0 {
		return nil
	}
	if r.writing.file == nil {
		for i := range batch {
			r.logRecord(&batch[i])
		}
		return nil
	}
	out.Reset(r.writing.file)
	for i := range batch {
		_, _ = out.Write(appendRecord(out.AvailableBuffer(), &batch[i])) // Flush reports it
	}
	return out.Flush()
}

func outcomeOf(v *call.View) string {
	if v.Answered.IsZero() {
		return "failed"
	}
	return "answered"
}

func (r *recorder) logRecord(v *call.View) {
	a, b := endsOf(v)
	kind, size := slog.String("category", v.Forward.Category.String()), slog.Uint64("pcr", uint64(v.Forward.PCR))
	if n := narrowbandOf(v); n != nil {
		kind, size = slog.String("medium", n.Medium), slog.String("codec", n.Codec)
	}
	attrs := []slog.Attr{
		slog.Uint64("id", uint64(v.ID)), slog.String("role", v.Role()), slog.String("from", v.From), slog.String("to", v.To),
		slog.String("a", a), slog.String("b", b), kind, size,
		slog.String("outcome", outcomeOf(v)), slog.Int("cause", int(v.Cause.Value)), slog.String("cause_text", v.Cause.Value.Text()),
	}
	for _, name := range [...][2]string{{"a_peer", v.A.Peer}, {"b_peer", v.B.Peer}, {"permanent", v.Permanent}} {
		if name[1] != "" {
			attrs = append(attrs, slog.String(name[0], name[1]))
		}
	}
	if !v.Answered.IsZero() {
		attrs = append(attrs, slog.Duration("setup", v.Answered.Sub(v.Started)), slog.Duration("duration", v.Ended.Sub(v.Answered)))
	}
	r.log.LogAttrs(context.Background(), slog.LevelInfo, "call record", attrs...)
}
