package web

import (
	"atmswitch/ctl/api"
	"atmswitch/ctl/internal/fabric"
)

type alarmPage struct {
	list[*api.Alarm]
	Kinds []string
}

func (o *observer) alarmList(q query) (any, error) {
	var matching []*api.Alarm
	for i := range o.alarms.value.Alarms {
		a := &o.alarms.value.Alarms[i]
		if (q.Only == "" || a.Alarm == q.Only) && q.containsAny(a.At, a.Connection, a.Detail) {
			matching = append(matching, a)
		}
	}
	return alarmPage{listOf(matching, q), fabric.AlarmKinds}, nil
}
