package ctl

import (
	"context"
	"log/slog"
	"time"

	"atmswitch/ctl/internal/fabric"
	"atmswitch/hal"
)

const (
	// A defect stands for 2.5 s unless a user cell ends it, so few escape the log.
	alarmPeriod = time.Second

	// alarmRest is how many times as long as a look the pause after it lasts at
	// least, which bounds what watching a very large table costs.
	alarmRest = 20

	maxAlarmLines = 20 // of each kind in one look; the rest are counted
)

// watchAlarms logs defects as they come and go, until stop is called.
func (d *daemon) watchAlarms() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		var standing map[hal.Alarm]bool
		for pause := alarmPeriod; ; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(pause):
			}
			started := time.Now()
			standing = d.logAlarms(standing)
			pause = max(alarmPeriod, alarmRest*time.Since(started))
		}
	}()
	return func() { cancel(); <-done }
}

// logAlarms logs what differs from before, and returns what stands now.
func (d *daemon) logAlarms(before map[hal.Alarm]bool) map[hal.Alarm]bool {
	var plan *fabric.Plan
	var defects, raised, cleared []hal.Alarm
	if err := d.fabric.Inspect(func(view fabric.View) (err error) {
		plan = view.Plan
		defects, err = view.Defects()
		return err
	}); err != nil {
		d.log.Error("cannot read the alarms", "error", err)
		return before
	}
	standing := make(map[hal.Alarm]bool, len(defects))
	for _, defect := range defects {
		if standing[defect] = true; !before[defect] {
			raised = append(raised, defect)
		}
	}
	for defect := range before {
		if !standing[defect] {
			cleared = append(cleared, defect)
		}
	}
	d.logAlarmLines(slog.LevelInfo, "alarm cleared", plan.GroupDefects(cleared))
	d.logAlarmLines(slog.LevelWarn, "alarm raised", plan.GroupDefects(raised))
	return standing
}

func (d *daemon) logAlarmLines(level slog.Level, message string, alarms []fabric.Alarm) {
	for _, alarm := range alarms[:min(len(alarms), maxAlarmLines)] {
		line := d.log.With("alarm", alarm.Kind, "oam_level", alarm.Level, "at", alarm.At.String())
		if alarm.Connection != nil {
			line = line.With("connection", alarm.Connection.Name)
		}
		line.Log(context.Background(), level, message, "count", alarm.Count)
	}
	if len(alarms) > maxAlarmLines {
		d.log.Log(context.Background(), level, message, "more", len(alarms)-maxAlarmLines)
	}
}
