package api

import (
	"net/url"
	"strconv"
)

// MaxLimit is the most rows that one request returns.
const MaxLimit = 10_000

// Query selects connections. The zero value is the first MaxLimit of all.
type Query struct {
	Names   []string // names, or patterns with * and ?
	At      string   // a port, port/VPI, port/VPI/VCI or a range, at either end
	Members bool     // a row for each VCC of a range
	Offset  int
	Limit   int
}

func (q Query) values() url.Values {
	return url.Values{
		"name":    q.Names,
		"at":      {q.At},
		"members": {strconv.FormatBool(q.Members)},
		"offset":  {strconv.Itoa(q.Offset)},
		"limit":   {strconv.Itoa(q.Limit)},
	}
}
