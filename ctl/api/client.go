package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"syscall"
	"time"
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

// Client talks to one daemon. What the daemon refuses is an *Error.
type Client struct {
	socket string
	http   http.Client
}

// NewClient returns a client that connects to socket for each request.
func NewClient(socket string) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}
	return &Client{socket, http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}}
}

// Node returns the state of the daemon.
func (c *Client) Node(ctx context.Context) (Node, error) {
	return call[Node](ctx, c, http.MethodGet, "node", nil)
}

// Ports lists the ports in order of name.
func (c *Client) Ports(ctx context.Context) ([]Port, error) {
	return call[[]Port](ctx, c, http.MethodGet, "ports", nil)
}

// Connections returns a page of connections with their counters.
func (c *Client) Connections(ctx context.Context, query Query) (ConnectionPage, error) {
	return call[ConnectionPage](ctx, c, http.MethodGet, "connections", query.values())
}

// Top watches the connections that match for an interval, and returns their rates.
func (c *Client) Top(ctx context.Context, query Query, interval time.Duration) (Top, error) {
	values := query.values()
	values.Set("interval", interval.String())
	return call[Top](ctx, c, http.MethodGet, "top", values)
}

// Apply has the daemon load its file again and put it in force, or with dryRun
// only say what that would change.
func (c *Client) Apply(ctx context.Context, dryRun bool) (Difference, error) {
	return call[Difference](ctx, c, http.MethodPost, "apply", url.Values{"dry_run": {strconv.FormatBool(dryRun)}})
}

func call[T any](ctx context.Context, c *Client, method, route string, values url.Values) (T, error) {
	return ask[T](ctx, c, method, route, values, nil)
}

// post sends an order as the request's body.
func post[T any](ctx context.Context, c *Client, route string, order any) (answer T, err error) {
	body, err := json.Marshal(order)
	if err != nil {
		return answer, err
	}
	return ask[T](ctx, c, http.MethodPost, route, nil, bytes.NewReader(body))
}

func ask[T any](ctx context.Context, c *Client, method, route string, values url.Values, order io.Reader) (answer T, err error) {
	body, err := c.open(ctx, method, route, values, order)
	if err != nil {
		return answer, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("reading the answer from %s: %w", c.socket, err)
	}
	return answer, nil
}

// open returns the body of a successful answer.
func (c *Client) open(ctx context.Context, method, route string, values url.Values, order io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://atmd/v1/"+route+"?"+values.Encode(), order)
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(err)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	refusal := &Error{Message: fmt.Sprintf("the daemon at %s answered %q", c.socket, response.Status)}
	_ = json.NewDecoder(response.Body).Decode(refusal) // without a body of ours, the status is all there is
	return nil, refusal
}

func (c *Client) explain(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	errno, _ := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; be root, or a member of the daemon's node.socket_group", c.socket, errno)
	case errors.Is(err, fs.ErrNotExist), errno == syscall.ECONNREFUSED:
		return fmt.Errorf("no daemon listens on %s (%w); start atmd, or name its socket with --socket", c.socket, errno)
	}
	return fmt.Errorf("asking the daemon at %s: %w", c.socket, err)
}
