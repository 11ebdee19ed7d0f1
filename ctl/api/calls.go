package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
)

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

// Place originates a call, and waits until it is answered or released; neither
// is an error. If ctx ends first, the call is released.
func (c *Client) Place(ctx context.Context, order CallOrder) (Call, error) {
	return post[Call](ctx, c, "calls", order)
}

// Answer answers a call that is alerting a local subscriber.
func (c *Client) Answer(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "answer", nil)
}

// Release ends a call with a cause of Q.850, such as 16 for normal clearing.
// Any parameters, each name=value, go just ahead as pre-release information.
func (c *Client) Release(ctx context.Context, id CallID, cause int, parameters ...string) (Call, error) {
	return c.changeCall(ctx, id, "release", url.Values{"cause": {strconv.Itoa(cause)}, "parameter": parameters})
}

// Suspend suspends an answered call as the network, towards the caller.
func (c *Client) Suspend(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "suspend", nil)
}

// Resume undoes Suspend.
func (c *Client) Resume(ctx context.Context, id CallID) (Call, error) {
	return c.changeCall(ctx, id, "resume", nil)
}

// Dial adds digits to a call placed in overlap. With complete they are the last, and may be none.
func (c *Client) Dial(ctx context.Context, id CallID, digits string, complete bool) (Call, error) {
	return c.changeCall(ctx, id, "dial", url.Values{"digits": {digits}, "complete": {strconv.FormatBool(complete)}})
}

func (c *Client) changeCall(ctx context.Context, id CallID, verb string, values url.Values) (Call, error) {
	return call[Call](ctx, c, http.MethodPost, fmt.Sprintf("calls/%d/%s", id, verb), values)
}

// Links lists the signalling links in order of name.
func (c *Client) Links(ctx context.Context) ([]Link, error) {
	return call[[]Link](ctx, c, http.MethodGet, "links", nil)
}

// Paths lists the paths to peers, by point code and VPCI.
func (c *Client) Paths(ctx context.Context) ([]Path, error) {
	return call[[]Path](ctx, c, http.MethodGet, "paths", nil)
}

// Timers lists the signalling timers.
func (c *Client) Timers(ctx context.Context) ([]Timer, error) {
	return call[[]Timer](ctx, c, http.MethodGet, "timers", nil)
}

// Maintain blocks, unblocks or resets, waits for the peer's acknowledgement, and returns the paths concerned.
func (c *Client) Maintain(ctx context.Context, action Maintenance, target Target) ([]Path, error) {
	return post[[]Path](ctx, c, "paths/"+string(action), target)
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
