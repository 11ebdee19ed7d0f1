package api

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// CallID names a call at one switch. With a journal, it outlasts the daemon.
type CallID uint64

// Call is a call as one switch sees it: a is the calling side, and b the called.
// That of a released call is its record.
type Call struct {
	ID            CallID `json:"id"`
	State         string `json:"state"` // dialling, proceeding, addressed, alerting, answered, suspended or released
	Cause         int    `json:"cause"` // of Q.850; 0 until released
	CauseText     string `json:"cause_text,omitempty"`
	CauseLocation string `json:"cause_location,omitempty"`
	Role          string `json:"role"` // originating, transit, destination or local; incoming until routed
	From          string `json:"from"`
	To            string `json:"to"`
	Permanent     string `json:"permanent,omitempty"` // the soft PVC that it serves
	A             string `json:"a"`                   // empty until it has an endpoint
	B             string `json:"b"`
	APeer         string `json:"a_peer,omitempty"` // empty for a subscriber
	BPeer         string `json:"b_peer,omitempty"`

	// The contracts have the CDVT that this switch polices. Only a list has
	// counters, for the calls that are answered.
	AToB Flow `json:"a_to_b"`
	BToA Flow `json:"b_to_a"`

	Delay    time.Duration `json:"delay_ns,omitempty"` // of propagation, end to end
	Started  time.Time     `json:"started"`
	Answered time.Time     `json:"answered,omitzero"`
	Ended    time.Time     `json:"ended,omitzero"`

	CallDetails
}

// CallDetails is what only some calls have.
type CallDetails struct {
	Gateway     string `json:"gateway,omitempty"` // outgoing, intermediate or incoming, at an international exchange
	Reroutes    int    `json:"reroutes,omitempty"`
	Modifying   bool   `json:"modifying,omitempty"`
	Unconfirmed bool   `json:"unconfirmed,omitempty"` // the called subscriber awaits Connection Available
	Announced   int    `json:"announced,omitempty"`   // the cause of a failure that is told in band

	QoSClass *int          `json:"qos_class,omitempty"`
	CDVAToB  time.Duration `json:"cdv_a_to_b_ns,omitempty"` // gathered so far; once answered, end to end
	CDVBToA  time.Duration `json:"cdv_b_to_a_ns,omitempty"`
	ABT      string        `json:"abt,omitempty"`
	RMRate   hal.CellRate  `json:"rm_rate,omitempty"`
	ABR      *ABR          `json:"abr,omitempty"`

	// The end-to-end parameters from the calling and the called side, each name=value.
	Parameters []string `json:"parameters,omitempty"`
	Returned   []string `json:"returned,omitempty"`

	Narrowband *NarrowbandCall `json:"narrowband,omitempty"`
}

// ABR is the parameters of an ABR call, as the network has adjusted them.
type ABR struct {
	AToB      ABRDirection  `json:"a_to_b"`
	BToA      ABRDirection  `json:"b_to_a"`
	RoundTrip time.Duration `json:"round_trip_ns"`
}

// ABRDirection is one direction of ABR.
type ABRDirection struct {
	ICR hal.CellRate  `json:"icr"`
	TBE uint32        `json:"tbe"`
	RIF config.Factor `json:"rif"`
	RDF config.Factor `json:"rdf"`
}

// CallQuery selects calls. The zero value is the first MaxLimit of all.
type CallQuery struct {
	IDs      []CallID
	From, To string // the first digits
	Peer     string // on either side
	At       string // a port, port/VPI, port/VPI/VCI or a range, on either side
	State    string
	After    CallID // the last of the page before
	Limit    int
}

// CallPage is some of the calls that match a CallQuery, in order of ID.
type CallPage struct {
	Calls     []Call `json:"calls"`
	Total     int    `json:"total"`     // how many match
	Remaining int    `json:"remaining"` // how many of those come after this page
}

// Calls returns a page of calls, with the counters of those that are answered.
func (c *Client) Calls(ctx context.Context, query CallQuery) (CallPage, error) {
	values := url.Values{
		"from": {query.From}, "to": {query.To}, "peer": {query.Peer}, "at": {query.At}, "state": {query.State},
		"after": {fmt.Sprint(query.After)}, "limit": {strconv.Itoa(query.Limit)},
	}
	for _, id := range query.IDs {
		values.Add("id", fmt.Sprint(id))
	}
	return call[CallPage](ctx, c, http.MethodGet, "calls", values)
}
