package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"atmswitch/hal"
)

// CaptureOrder selects cells by either Connection or At.
type CaptureOrder struct {
	Connection string
	At         string       // a port, port/VPI, port/VPI/VCI or a range
	Rate       hal.CellRate // the most cells to copy in a second
}

// CaptureEvent is one line of a capture: a cell or, last of all, its End.
type CaptureEvent struct {
	Time time.Time   `json:"time,omitzero"`
	Port string      `json:"port,omitempty"`
	Side string      `json:"side,omitempty"` // of a connection: a or b
	Sent bool        `json:"sent,omitempty"`
	Cell []byte      `json:"cell,omitempty"` // 52 octets: no HEC
	End  *CaptureEnd `json:"end,omitempty"`
}

// CaptureEnd is how a capture ended.
type CaptureEnd struct {
	Missed uint64 `json:"missed"` // cells left out, for the rate or a slow reader
	Error  string `json:"error,omitempty"`
}

// Capture is cells as they pass.
type Capture struct {
	request, answer io.Closer
	lines           *json.Decoder
}

// Capture starts to copy cells. One capture runs at a time.
func (c *Client) Capture(ctx context.Context, order CaptureOrder) (*Capture, error) {
	body, request := io.Pipe() // whose end is the signal to stop
	values := url.Values{"name": {order.Connection}, "at": {order.At}, "rate": {fmt.Sprint(order.Rate)}}
	answer, err := c.open(ctx, http.MethodPost, "capture", values, body)
	if err != nil {
		request.Close()
		return nil, err
	}
	return &Capture{request, answer, json.NewDecoder(answer)}, nil
}

// Next waits for an event.
func (c *Capture) Next() (event CaptureEvent, err error) {
	if err = c.lines.Decode(&event); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the daemon ended the capture")
	}
	return event, err
}

// Stop has the daemon send the cells that it holds, and then the End. It may be
// called while Next waits.
func (c *Capture) Stop() { c.request.Close() }

// Close ends the capture at once.
func (c *Capture) Close() error {
	c.Stop()
	return c.answer.Close()
}
