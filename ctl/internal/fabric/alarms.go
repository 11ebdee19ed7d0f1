package fabric

import (
	"cmp"
	"fmt"
	"slices"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// The kinds of alarm besides the names of each hal.Defect.
const (
	LineDown = "line_down"
	Shutdown = "shutdown"
	Journal  = "journal" // of the whole switch, so at no port
)

// AlarmKinds lists every Alarm.Kind.
var AlarmKinds = []string{LineDown, Shutdown, hal.AIS.String(), hal.RDI.String(), hal.LOC.String(), Journal}

// Alarm is a fault at a port, at a path that ends here, or at neighbouring VCCs
// of one end of a connection.
type Alarm struct {
	Kind   string
	Level  string      // of a defect
	At     config.Span // only its Port counts if OfPort
	OfPort bool
	Detail string

	// Connection is nil for a port, a path that ends here, and a call.
	Connection *config.Connection
	Side       config.Direction

	// Count is how many ends of permanent connections are affected, and 1 for a call.
	Count int
}

// Alarms lists the faults that stand: causes first, then the connections that
// they affect, then the defects of single connections.
func (v View) Alarms() ([]Alarm, error) {
	ports, err := v.Ports()
	if err != nil {
		return nil, err
	}
	defects, err := v.Defects()
	if err != nil {
		return nil, err
	}
	var causes, own []Alarm
	if v.journalFault != nil {
		if detail := v.journalFault(); detail != "" {
			causes = append(causes, Alarm{Kind: Journal, OfPort: true, Detail: detail})
		}
	}
	ofPort, ofPath := map[string]int{}, map[hal.Endpoint]int{} // indexes of causes
	for _, port := range ports {
		if port.Up {
			continue
		}
		alarm := Alarm{Kind: LineDown, OfPort: true, Detail: port.Detail}
		if alarm.At.Port = port.Name; port.Shutdown {
			alarm.Kind = Shutdown
		}
		ofPort[port.Name], causes = len(causes), append(causes, alarm)
	}
	for _, alarm := range v.GroupDefects(defects) {
		if alarm.Connection != nil || !alarm.At.IsPath() {
			own = append(own, alarm)
			continue
		}
		if alarm.Kind == hal.AIS.String() && alarm.Level == hal.EndToEnd.String() {
			ofPath[alarm.At.Endpoint] = len(causes)
		}
		causes = append(causes, alarm)
	}
	var effects []Alarm
	for c := range v.allClaims() {
		end := c.end()
		affect := func(kind, level, detail string) {
			effects = append(effects, Alarm{
				Kind: kind, Level: level, At: end.Span, Detail: detail, Connection: c.connection, Side: c.direction, Count: end.Len(),
			})
		}
		if i, failed := ofPort[end.Port]; failed {
			causes[i].Count += end.Len()
			affect(causes[i].Kind, "", "of port "+end.Port)
		}
		if i, failed := ofPath[end.Path()]; failed {
			affect(causes[i].Kind, causes[i].Level, "of path "+end.Path().String())
		}
		if c.connection.Shutdown {
			affect(Shutdown, "", "")
		}
	}
	return slices.Concat(causes, effects, own), nil
}

// Defects lists what OAM cells, or their absence, have shown.
func (v View) Defects() (defects []hal.Alarm, err error) {
	if maintainer, ok := v.backend.(hal.Maintainer); ok {
		if err := maintainer.Alarms(func(a hal.Alarm) { defects = append(defects, a) }); err != nil {
			return nil, fmt.Errorf("reading alarms: %w", err)
		}
	}
	return defects, nil
}

// GroupDefects sorts defects, finds their connections, and joins those of
// neighbouring VCCs in a range.
func (p *Plan) GroupDefects(defects []hal.Alarm) (alarms []Alarm) {
	slices.SortFunc(defects, func(a, b hal.Alarm) int {
		return cmp.Or(cmp.Compare(a.Defect, b.Defect), cmp.Compare(a.Level, b.Level), compareEndpoints(a.At, b.At))
	})
	for i, defect := range defects {
		c, offset, found := p.find(defect.At)
		previous := defect
		if previous.At.VCI--; offset > 0 && i > 0 && defects[i-1] == previous {
			last := &alarms[len(alarms)-1]
			last.At.LastVCI++
			last.Count++
			continue
		}
		alarm := Alarm{
			Kind: defect.Defect.String(), Level: defect.Level.String(), At: config.Span{Endpoint: defect.At, LastVCI: defect.At.VCI},
			Connection: c.connection, Side: c.direction, Count: 1,
		}
		if !found && defect.At.IsPath() {
			alarm.Count = 0
			for _, inside := range p.claims[defect.At] {
				alarm.Count += inside.end().Len()
			}
		}
		alarms = append(alarms, alarm)
	}
	return alarms
}

// Own is how many alarms a stands for in a total. A port or a path counts once,
// as the connections that it affects are listed too.
func (a *Alarm) Own() int {
	if a.Connection == nil {
		return 1
	}
	return a.Count
}
