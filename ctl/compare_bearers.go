package ctl

import (
	"atmswitch/ctl/api"
	"atmswitch/ctl/config"
	"atmswitch/internal/describe"
)

func (c *comparison) bearers(old, next *config.Config) {
	oldPaths, oldConnections := describeBearers(old)
	nextPaths, nextConnections := describeBearers(next)
	compareByName(c, "aal2_path", oldPaths, nextPaths)
	compareByName(c, "connection", oldConnections, nextConnections)
}

// describeBearers leaves out what is not written: implied paths, and the terms
// of a named contract, whose edit is listed once.
func describeBearers(cfg *config.Config) (paths, connections map[string]api.BearerSettings) {
	paths, connections = map[string]api.BearerSettings{}, map[string]api.BearerSettings{}
	for i := range cfg.Bearers {
		b := &cfg.Bearers[i]
		settings := describe.Bearer(b)
		if settings.Contract.Name != "" {
			settings.Contract = api.Contract{Name: settings.Contract.Name}
		}
		if !b.IsAAL2Path() {
			connections[b.Name] = settings
		} else if !b.Implied {
			paths[b.Name] = settings
		}
	}
	return paths, connections
}
