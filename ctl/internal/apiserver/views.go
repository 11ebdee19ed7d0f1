package apiserver

import (
	"math"

	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/ctl/internal/fabric"
	"atmswitch/ctl/internal/signalling"
)

// Views is what the API shows, for a reader in this process. None of it changes anything.
type Views struct {
	Fabric *fabric.Fabric
	Runner *signalling.Runner
}

// Ports lists the ports in order of name.
func (v Views) Ports() ([]api.Port, error) {
	described := []api.Port{}
	err := v.Fabric.Inspect(func(view fabric.View) error {
		ports, err := view.Ports()
		for _, port := range ports {
			described = append(described, describePort(port))
		}
		return err
	})
	return described, err
}

// Alarms returns every alarm as one page.
func (v Views) Alarms() (api.AlarmPage, error) {
	all := selection{anyVPI: true, Query: api.Query{Limit: math.MaxInt}}
	return (&server{fabric: v.Fabric}).listAlarms(&all, "")
}

// Connection returns the VPC or the one VCC that has an end at an endpoint, or nil.
func (v Views) Connection(at string) (found *api.Connection, err error) {
	span, err := config.ParseSpan(at)
	if err != nil {
		return nil, nil //nolint:nilerr // nothing is at what is no endpoint
	}
	selected := selection{span: span, Query: api.Query{At: at, Members: true}}
	err = v.Fabric.Inspect(func(view fabric.View) error {
		for part := range selected.rows(view.Config) {
			sums, err := view.Sum([]fabric.Part{part})
			found = new(describePart(part, &sums[0]))
			return err
		}
		return nil
	})
	return found, err
}

// Calls returns those of some calls that have not ended.
func (v Views) Calls(ids ...api.CallID) ([]api.Call, error) {
	return v.Runner.Find(ids, describeCounters)
}
