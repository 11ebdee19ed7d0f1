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
	"syscall"
)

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
