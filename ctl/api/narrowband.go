package api

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// NarrowbandOrder is what only a narrowband subscriber may ask of a call.
type NarrowbandOrder struct {
	Medium   string   `json:"medium,omitempty"`   // speech, 3.1khz, 64k, 64k-preferred, or 2x64k to 30x64k
	Codecs   []string `json:"codecs,omitempty"`   // those of the subscriber's to offer, in order
	Restrict bool     `json:"restrict,omitempty"` // withhold the calling number
}

// NarrowbandCall is what an ISUP or BICC call has in place of contracts.
type NarrowbandCall struct {
	Role   string         `json:"role"` // interface, transit, gateway or mediation; exchange without BICC
	Medium string         `json:"medium"`
	Codec  string         `json:"codec,omitempty"`
	Codecs []string       `json:"codecs,omitempty"` // that it may be modified to
	Joined bool           `json:"joined"`           // its voice is connected in the dataplane
	A      NarrowbandSide `json:"a"`
	B      NarrowbandSide `json:"b"`

	// What a local subscriber has been told.
	Calling    string `json:"calling,omitempty"` // a number, restricted or unavailable
	Connected  string `json:"connected,omitempty"`
	DivertedTo string `json:"diverted_to,omitempty"`
	InBand     bool   `json:"in_band,omitempty"` // tones or an announcement come from the called side
	Signal     string `json:"signal,omitempty"`  // the key or the tone that is on
	Keys       string `json:"keys,omitempty"`    // the latest that were received
}

// NarrowbandSide is one side of a narrowband call.
type NarrowbandSide struct {
	Protocol string  `json:"protocol,omitempty"` // isup, bicc or subscriber; empty until routed
	CIC      *uint32 `json:"cic,omitempty"`
	At       string  `json:"at,omitempty"` // where its voice is
	Bearer   string  `json:"bearer,omitempty"`
	Setup    string  `json:"bearer_setup,omitempty"` // forward or backward
	BNCID    string  `json:"bnc_id,omitempty"`
	Reused   bool    `json:"reused,omitempty"`
	Received uint64  `json:"received,omitempty"` // cells, AAL2 packets or datagrams; only in a list
}

// Signal is a key or a tone. Without a Name, it stops the one that is on.
type Signal struct {
	Name     string        `json:"name,omitempty"`        // 0 to 9, *, #, A to D, or a tone such as busy
	Duration time.Duration `json:"duration_ns,omitempty"` // 0 lasts until it is stopped
}

// CallBearer is a bearer that BICC has set up to or from this switch.
type CallBearer struct {
	ID     uint64 `json:"id"`
	BNCID  string `json:"bnc_id"`
	Bearer string `json:"bearer"`
	State  string `json:"state"`         // expected, connecting, busy or idle
	Far    string `json:"far,omitempty"` // the BIWF that this switch set it up to
	At     string `json:"at,omitempty"`
}

// ModifyCodec moves a call to another of the codecs that were negotiated, and waits for the far end.
func (c *Client) ModifyCodec(ctx context.Context, id CallID, codec string) (Call, error) {
	return c.changeCall(ctx, id, "codec", url.Values{"codec": {codec}})
}

// NegotiateCodec offers the far end of a call a new list of codecs, and waits for its choice.
func (c *Client) NegotiateCodec(ctx context.Context, id CallID, codecs ...string) (Call, error) {
	return c.changeCall(ctx, id, "negotiate", url.Values{"codec": codecs})
}

// SendSignal sends a key or a tone along a call, and waits for its acknowledgement.
func (c *Client) SendSignal(ctx context.Context, id CallID, signal Signal) (Call, error) {
	return post[Call](ctx, c, fmt.Sprintf("calls/%d/signal", id), signal)
}

// Redirect moves side a or b of a call to a new bearer, and waits until it has.
func (c *Client) Redirect(ctx context.Context, id CallID, side string) (Call, error) {
	return c.changeCall(ctx, id, "redirect", url.Values{"side": {side}})
}

// CallBearers lists the bearers of BICC calls, idle ones too, oldest first.
func (c *Client) CallBearers(ctx context.Context) ([]CallBearer, error) {
	return call[[]CallBearer](ctx, c, http.MethodGet, "call-bearers", nil)
}

// ReleaseIdleBearers releases the idle bearer with an ID, or with 0 all of them, and says how many there were.
func (c *Client) ReleaseIdleBearers(ctx context.Context, id uint64) (int, error) {
	return call[int](ctx, c, http.MethodPost, "call-bearers/release", url.Values{"id": {fmt.Sprint(id)}})
}
