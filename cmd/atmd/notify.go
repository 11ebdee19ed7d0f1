package main

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"atmswitch/ctl/api"
)

// pingsPerTimeout spares systemd most heartbeats, and leaves the daemon nearly all of its timeout.
const pingsPerTimeout = 10

// notifier passes the daemon's heartbeat to systemd (sd_notify(3)).
type notifier struct {
	log      *slog.Logger
	watchdog time.Duration // 0 for none

	// What systemd has heard.
	status string
	pinged time.Time
}

func newNotifier(log *slog.Logger) *notifier {
	watchdog, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot read the watchdog's timeout", "error", err)
	}
	return &notifier{log: log, watchdog: watchdog}
}

func (n *notifier) beat(node api.Node) {
	var lines []string
	if n.status == "" {
		lines = append(lines, daemon.SdNotifyReady)
	}
	status, pinged := describe(node), n.pinged
	if status != n.status {
		lines = append(lines, "STATUS="+status)
	}
	if n.watchdog > 0 && time.Since(pinged) >= n.watchdog/pingsPerTimeout {
		lines, pinged = append(lines, daemon.SdNotifyWatchdog), time.Now()
	}
	if len(lines) == 0 {
		return
	}
	if _, err := daemon.SdNotify(false, strings.Join(lines, "\n")); err != nil {
		n.log.Warn("cannot reach the service manager", "error", err)
		return
	}
	n.status, n.pinged = status, pinged
}

// describe is the line that systemctl status shows.
func describe(node api.Node) string {
	status := fmt.Sprintf("%s: ports %d, permanent connections %d", node.Name, node.Ports, node.Connections)
	if !node.LastApplyOK {
		status += "; the last apply was refused"
	}
	return status
}
