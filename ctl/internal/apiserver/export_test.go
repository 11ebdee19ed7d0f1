package apiserver

import "maps"

// Routes returns the query parameters of every route, by pattern.
func Routes() map[string][]string {
	first := New(nil, nil).(routes)
	all := WithSignalling(first, nil).(routes).parameters
	maps.Copy(all, first.parameters)
	return all
}
