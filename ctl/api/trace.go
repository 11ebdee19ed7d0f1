package api

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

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

// Trace is the messages on signalling links, as they pass.
type Trace struct {
	body  io.Closer
	lines *json.Decoder
}

// Trace follows a link, or with "" all of them, from its return until ctx ends or it is closed.
func (c *Client) Trace(ctx context.Context, link string) (*Trace, error) {
	body, err := c.open(ctx, http.MethodGet, "trace", url.Values{"link": {link}}, nil)
	if err != nil {
		return nil, err
	}
	return &Trace{body, json.NewDecoder(body)}, nil
}

// Next waits for a message.
func (t *Trace) Next() (m TracedMessage, err error) {
	if err = t.lines.Decode(&m); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the daemon ended the trace")
	}
	return m, err
}

// Close ends the trace.
func (t *Trace) Close() error { return t.body.Close() }
