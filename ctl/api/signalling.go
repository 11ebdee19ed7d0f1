package api

import (
	"net/netip"
	"time"

	"atmswitch/ctl/config"
	"atmswitch/hal"
)

// CallID names a call at one switch, until its daemon stops.
type CallID uint64

// CallOrder asks for a call from a local subscriber. Contracts are named as in
// the configuration; a direction without one is unpoliced UBR.
type CallOrder struct {
	From            string        `json:"from"`
	To              string        `json:"to"`
	Contract        string        `json:"contract,omitempty"`
	AToB            string        `json:"a_to_b,omitempty"` // replaces Contract from the caller
	BToA            string        `json:"b_to_a,omitempty"` // replaces Contract to the caller
	MaxBackwardCDVT time.Duration `json:"max_backward_cdvt_ns,omitempty"`
	Overlap         bool          `json:"overlap,omitempty"`  // more digits follow; implies NoWait
	Test            bool          `json:"test,omitempty"`     // may use blocked paths
	Clipping        bool          `json:"clipping,omitempty"` // connect before the answer
	NoWait          bool          `json:"no_wait,omitempty"`  // return before the outcome
	Fallback
	NarrowbandOrder
	config.CallOptions
}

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

// Link is a signalling link as it is now.
type Link struct {
	Name           string      `json:"name"`
	Transport      string      `json:"transport"`
	Role           string      `json:"role"`
	State          string      `json:"state"` // connecting, listening, down, inactive or active
	Since          time.Time   `json:"since"`
	Local          string      `json:"local,omitempty"` // as configured, while there is no association
	Remote         string      `json:"remote,omitempty"`
	RoutingContext *uint32     `json:"routing_context,omitempty"`
	Reachable      []string    `json:"reachable"` // its peers, by whether it reaches them
	Unreachable    []string    `json:"unreachable"`
	Backlog        int         `json:"backlog"` // octets that wait to be sent
	Congested      bool        `json:"congested"`
	Sent           LinkTraffic `json:"sent"`
	Received       LinkTraffic `json:"received"`
	Dropped        uint64      `json:"dropped"` // DATA that met a full queue or a failure
	Faults         uint64      `json:"faults"`  // messages refused by either end
	Refused        uint64      `json:"refused"` // connections turned away
	Activations    uint64      `json:"activations"`
	LastFault      string      `json:"last_fault,omitempty"`
	LastFaultAt    time.Time   `json:"last_fault_at,omitzero"`
}

// LinkTraffic counts one direction of a link.
type LinkTraffic struct {
	Messages uint64 `json:"messages"`
	Data     uint64 `json:"data"` // the messages that carried a user part's
	Octets   uint64 `json:"octets"`
}

// Path is a virtual path to a peer as it is now.
type Path struct {
	Peer            string       `json:"peer"`
	VPCI            config.VPCI  `json:"vpci"`
	At              string       `json:"at"`
	State           string       `json:"state"`    // unavailable, failed, resetting, blocked or available
	Assigner        string       `json:"assigner"` // local or remote
	Calls           int          `json:"calls"`    // VCIs in use
	Bandwidth       hal.CellRate `json:"bandwidth,omitempty"`
	ReservedIn      uint64       `json:"reserved_in"`
	ReservedOut     uint64       `json:"reserved_out"`
	BlockedLocally  bool         `json:"blocked_locally"`
	BlockedRemotely bool         `json:"blocked_remotely"`
	OutOfService    int          `json:"out_of_service"`    // VCIs that await the acknowledgement of a reset
	Reduction       int          `json:"reduction_percent"` // of calls refused because the peer is congested
}

// Timer is one of the signalling timers.
type Timer struct {
	Name     string        `json:"name"`
	Purpose  string        `json:"purpose"`
	Value    time.Duration `json:"value_ns"`
	Default  time.Duration `json:"default_ns"`
	Min      time.Duration `json:"min_ns"`
	Max      time.Duration `json:"max_ns"`
	Running  int           `json:"running"`
	Expiries uint64        `json:"expiries"`
}

// Maintenance is something that a peer is asked to acknowledge.
type Maintenance string

// The kinds of maintenance.
const (
	Block   Maintenance = "block"
	Unblock Maintenance = "unblock"
	Reset   Maintenance = "reset"
)

// Target is what maintenance is for: all of a peer's paths, or one. A reset may
// also be for one VCI of a path, or for one signalling identifier.
type Target struct {
	Peer      string       `json:"peer"`
	VPCI      *config.VPCI `json:"vpci,omitempty"`
	VCI       hal.VCI      `json:"vci,omitempty"`
	LocalSID  *uint32      `json:"local_sid,omitempty"`
	RemoteSID *uint32      `json:"remote_sid,omitempty"`
}

// TracedMessage is a message on a signalling link.
type TracedMessage struct {
	Time     time.Time      `json:"time"`
	Link     string         `json:"link"`
	Sent     bool           `json:"sent"`
	Peer     string         `json:"peer,omitempty"` // of a user part's message
	Protocol string         `json:"protocol"`       // the user part, or m3ua for the link's own messages
	Summary  string         `json:"summary"`
	Local    netip.AddrPort `json:"local"`
	Remote   netip.AddrPort `json:"remote"`
	Stream   uint16         `json:"stream"`
	M3UA     []byte         `json:"m3ua"`             // the whole message
	BICC     []byte         `json:"bicc,omitempty"`   // in its place, on a link without M3UA
	Missed   uint64         `json:"missed,omitempty"` // messages before it that the reader was too slow for
}
