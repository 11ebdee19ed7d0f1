package config

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"regexp"
	"strconv"

	"atmswitch/internal/wire/mtp"
)

// DefaultSocket is where the daemon listens unless node.socket says otherwise.
const DefaultSocket = "/run/atmd/atmd.sock"

// maxSocketPath is what sockaddr_un holds.
const maxSocketPath = 107

// PointCode is an ITU-T signalling point code, of 14 bits (Q.704 2.2).
type PointCode uint32

// Node is the settings of the switch as a whole.
type Node struct {
	At                 Position   `json:"-"`
	Name               string     `json:"name"`
	PointCode          *PointCode `json:"point_code,omitempty"`
	Socket             string     `json:"socket"`
	SocketGroup        string     `json:"socket_group,omitempty"` // a name or a number; empty for none
	StateDir           string     `json:"state_dir"`
	Journal            bool       `json:"journal"`              // calls outlast the daemon
	PinDir             string     `json:"pin_dir,omitempty"`    // empty for the back end's default
	Metrics            string     `json:"metrics"`              // host:port; empty for none
	MetricsConnections int        `json:"metrics_connections"`  // how many connections have series
	WebConfig          string     `json:"web_config,omitempty"` // the file of TLS and passwords for Metrics; empty for none
	WebConfigAt        Position   `json:"-"`
}

func defaultNode(file string) Node {
	return Node{
		At:                 Position{File: file},
		Name:               "atmswitch",
		Socket:             DefaultSocket,
		StateDir:           "/var/lib/atmd",
		Journal:            true,
		Metrics:            "127.0.0.1:9453",
		MetricsConnections: 10_000,
	}
}

func (l *loader) readNode(v value) {
	v.subject = subject{kind: "node"}
	if !v.given() || !l.declare(v.subject, v.position()) {
		return
	}
	r, _ := v.record("name", "point_code", "socket", "socket_group", "state_dir", "journal", "pin_dir", "metrics", "metrics_connections", "web_config")
	node := &l.config.Node
	node.At = v.position()
	path := v.parsePath
	read(r.get("name"), &node.Name, parseNodeName)
	if code := new(PointCode); read(r.get("point_code"), code, parsePointCode) {
		node.PointCode = code
	}
	if socket := r.get("socket"); read(socket, &node.Socket, path) && len(node.Socket) > maxSocketPath {
		socket.errorf("socket %q is longer than the %d bytes that a socket's path may have", node.Socket, maxSocketPath)
	}
	read(r.get("socket_group"), &node.SocketGroup, parseName)
	read(r.get("state_dir"), &node.StateDir, path)
	read(r.get("journal"), &node.Journal, parseBool)
	read(r.get("pin_dir"), &node.PinDir, path)
	read(r.get("metrics"), &node.Metrics, parseMetricsAddress)
	read(r.get("metrics_connections"), &node.MetricsConnections, whole(0, maxConnections))
	if file := r.get("web_config"); read(file, &node.WebConfig, path) {
		node.WebConfigAt = file.position()
	}
}

// A node's name also names its directory of pins, where the kernel allows no dot.
var nodeNameForm = regexp.MustCompile(`^[\pL\pN][\pL\pN_-]*$`)

func parseNodeName(text string) (string, error) {
	name := normalName(text)
	if !nodeNameForm.MatchString(name) || len(name) > 63 {
		return "", errors.New("must be up to 63 letters, digits, - and _, such as edge-a")
	}
	return name, nil
}

func parsePointCode(text string) (PointCode, error) {
	code, err := mtp.ParsePointCode(text)
	if err != nil {
		return 0, errors.New("is not a point code; use 0 to 16383, or the 3-8-3 form from 0-0-0 to 7-255-7")
	}
	return PointCode(code), nil
}

func parseMetricsAddress(text string) (string, error) {
	if on, err := parseBool(text); err == nil && !on {
		return "", nil
	}
	return parseHostPort(text)
}

var hostNameForm = regexp.MustCompile(`^(?:|[A-Za-z0-9_.-]*[A-Za-z][A-Za-z0-9_.-]*)$`)

// parseHostPort checks the form of an address, and looks nothing up.
func parseHostPort(text string) (string, error) {
	host, portText, err := net.SplitHostPort(text)
	if _, notIP := netip.ParseAddr(host); err != nil || !isPrintable(host) || notIP != nil && !hostNameForm.MatchString(host) {
		return "", errors.New("is not an address and a port, such as 127.0.0.1:9453")
	}
	port, err := whole(0, math.MaxUint16)(portText)
	if err != nil {
		return "", fmt.Errorf("has a port that %w", err)
	}
	return net.JoinHostPort(host, strconv.Itoa(port)), nil
}
