// Package api is the daemon's HTTP/JSON interface on its Unix socket, and a
// client for it. Rates are in cells a second. The daemon describes its routes
// at /v1/openapi.yaml. Structs here may gain fields, and a field with a list of
// words may gain words.
package api

import "atmswitch/ctl/config"

// Error is the daemon's answer to a request that failed.
type Error struct {
	Message  string          `json:"error"`
	Problems config.Problems `json:"problems,omitzero"` // of a refused configuration
}

// Error gives any problems, one a line, and then the message.
func (e *Error) Error() string {
	if e.Problems.Count() == 0 {
		return e.Message
	}
	return e.Problems.Error() + "\n" + e.Message
}
