package metrics

import (
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
)

var (
	alarmTotals     = describe("atm_alarms", "Alarms that stand: one for each port, path, VPC and VCC affected.", "alarm")
	portAlarms      = describe("atm_port_alarms", "Alarms that stand at a port and at its paths, VPCs and VCCs.", "port", "alarm")
	connectionAlarm = describe("atm_connection_alarms", "How many VPCs or VCCs of a connection have an alarm.", "connection", "side", "alarm", "level")
)

func (s sink) alarms(view fabric.View) error {
	alarms, err := view.Alarms()
	if err != nil {
		return err
	}
	cfg := view.Config
	hasSeries := map[*config.Connection]bool{}
	for i := 0; len(alarms) > 0 && i < min(len(cfg.Connections), cfg.Node.MetricsConnections); i++ {
		hasSeries[&cfg.Connections[i]] = true
	}
	totals, byPort, byConnection := map[string]int{}, map[[2]string]int{}, map[[4]string]int{}
	for _, alarm := range alarms {
		totals[alarm.Kind] += alarm.Own()
		byPort[[2]string{alarm.At.Port, alarm.Kind}] += alarm.Own()
		if hasSeries[alarm.Connection] {
			byConnection[[4]string{alarm.Connection.Name, alarm.Side.Entrance(), alarm.Kind, alarm.Level}] += alarm.Count
		}
	}
	for _, kind := range fabric.AlarmKinds {
		s.gauge(alarmTotals, float64(totals[kind]), kind)
		if kind == fabric.Journal {
			continue
		}
		for _, port := range cfg.Ports {
			s.gauge(portAlarms, float64(byPort[[2]string{port.Name, kind}]), port.Name, kind)
		}
	}
	for labels, count := range byConnection {
		s.gauge(connectionAlarm, float64(count), labels[:]...)
	}
	return nil
}
