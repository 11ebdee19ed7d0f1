package signalling

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"atmswitch/ctl/internal/call"
)

// noticesPerSecond bounds the log lines of one topic, as a peer can cause one with every message.
const noticesPerSecond = 20

// allowance counts the notices of one topic.
type allowance struct {
	second  time.Time // when the present allowance began
	used    int
	skipped int // since the last that was logged
	total   uint64
}

func (r *Runner) notice(n call.Notice) {
	a := r.notices[n.Topic]
	if a == nil {
		a = new(allowance)
		r.notices[n.Topic] = a
	}
	a.total++
	if now := time.Now(); now.Sub(a.second) >= time.Second {
		a.second, a.used = now, 0
	}
	if a.used++; a.used > noticesPerSecond {
		a.skipped++
		return
	}
	level, attrs := slog.LevelInfo, []any{"topic", n.Topic}
	if n.Alarm {
		level = slog.LevelWarn
	}
	if n.Peer != "" {
		attrs = append(attrs, "peer", n.Peer)
	}
	attrs = append(attrs, "detail", n.Text)
	if a.skipped > 0 {
		attrs, a.skipped = append(attrs, "skipped", a.skipped), 0
	}
	r.log.Log(context.Background(), level, "signalling", attrs...)
}

func (r *Runner) disconnectFailed(id call.ID, err error) {
	r.notice(call.Notice{Topic: "fabric", Alarm: true, Text: fmt.Sprintf("call %d: cannot remove its connection: %v", id, err)})
}
