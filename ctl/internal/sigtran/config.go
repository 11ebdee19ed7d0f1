package sigtran

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"atmswitch/ctl/internal/sigtran/asp"
	"atmswitch/internal/wire/m3ua"
	"atmswitch/internal/wire/mtp"
)

// Transport is what carries a link.
type Transport string

// The transports.
const (
	SCTP Transport = "sctp"
	TCP  Transport = "tcp"
)

// Role is what this end of a link is to the other.
type Role string

// The roles.
const (
	ASP  Role = "asp"  // asks to be active, then asks the peer which destinations it reaches
	IPSP Role = "ipsp" // the connecting end asks to be active, and the peer is itself the destination
)

// Values of Link.Heartbeat.
const (
	DefaultHeartbeat               = 5 * time.Second
	MinHeartbeat                   = 100 * time.Millisecond
	NoHeartbeat      time.Duration = -1
)

// Config is the whole of a network's settings.
type Config struct {
	PointCode    mtp.PointCode
	Links        map[string]Link
	Destinations map[mtp.PointCode][]string // the links that lead to each point code
}

// Link is one association. It needs only Connect or Listen.
//
// An address is "host:port", or "host" for port 2905 (any port, in Local). Several addresses make one multihomed
// SCTP end point, and share a port.
type Link struct {
	Transport Transport // SCTP by default
	Connect   []string
	Local     []string // where to connect from
	Listen    []string
	Allow     []netip.Prefix // who may connect; anyone by default

	// Bare carries BICC to one destination, with no M3UA. What follows does not apply.
	Bare bool

	Role              Role                                // by default ASP with Connect, and IPSP with Listen
	RoutingContext    m3ua.Optional[m3ua.RoutingContext]  // by default learned from the peer, or registered with it
	NetworkIndicator  m3ua.Optional[mtp.NetworkIndicator] // by default international is sent, and any is accepted
	NetworkAppearance m3ua.Optional[uint32]
	ASPIdentifier     m3ua.Optional[uint32]
	TrafficMode       m3ua.TrafficMode
	Heartbeat         time.Duration // DefaultHeartbeat by default
}

// LinkError is a fault in the named link.
type LinkError struct {
	Link string
	Err  error
}

func (e *LinkError) Error() string { return fmt.Sprintf("link %q: %v", e.Link, e.Err) }
func (e *LinkError) Unwrap() error { return e.Err }

// Check returns every fault that can be found without opening a socket.
func (c Config) Check() error {
	var faults []error
	names := slices.Sorted(maps.Keys(c.Links))
	for i, name := range names {
		link := c.Links[name]
		err := link.Check()
		for _, other := range names[:i] {
			if err == nil && link.competesWith(c.Links[other]) {
				err = fmt.Errorf("link %q listens there too: use another port, or allow lists that do not overlap", other)
			}
		}
		if err != nil {
			faults = append(faults, &LinkError{name, err})
		}
	}
	uses := map[string]int{}
	for _, pc := range slices.Sorted(maps.Keys(c.Destinations)) {
		if pc == c.PointCode {
			faults = append(faults, fmt.Errorf("point code %v is this switch's own, and cannot be a peer's", pc))
		}
		for _, name := range c.Destinations[pc] {
			if _, ok := c.Links[name]; !ok {
				faults = append(faults, fmt.Errorf("point code %v: there is no link %q", pc, name))
			}
			if uses[name]++; uses[name] == 2 && c.Links[name].Bare {
				faults = append(faults, &LinkError{name, errors.New("BICC straight over SCTP has no point codes, so it leads to one peer")})
			}
		}
	}
	return errors.Join(faults...)
}

// Check returns the first fault of a link taken alone.
func (l Link) Check() error {
	l = l.withDefaults()
	switch {
	case l.Transport != SCTP && l.Transport != TCP:
		return fmt.Errorf("transport %q is neither sctp nor tcp", l.Transport)
	case l.Bare && l.Transport != SCTP:
		return errors.New("BICC without M3UA needs transport: sctp")
	case l.Role != ASP && l.Role != IPSP:
		return fmt.Errorf("role %q is neither asp nor ipsp", l.Role)
	case (len(l.Connect) == 0) == (len(l.Listen) == 0):
		return errors.New("needs either connect or listen")
	case len(l.Local) > 0 && len(l.Connect) == 0:
		return errors.New("local goes with connect, not with listen")
	case len(l.Allow) > 0 && len(l.Listen) == 0:
		return errors.New("allow goes with listen, not with connect")
	case l.Transport == TCP && max(len(l.Connect), len(l.Local), len(l.Listen)) > 1:
		return errors.New("several addresses need transport: sctp; over tcp, give the peer a link for each")
	case l.Heartbeat != NoHeartbeat && l.Heartbeat < MinHeartbeat:
		return fmt.Errorf("heartbeat %v is below %v", l.Heartbeat, MinHeartbeat)
	case l.TrafficMode > m3ua.Broadcast:
		return fmt.Errorf("%v is not override, loadshare or broadcast", l.TrafficMode)
	}
	remote, err := parseEndpoint(slices.Concat(l.Connect, l.Listen), m3ua.Port)
	if err != nil {
		return err
	}
	if remote.port == 0 {
		return errors.New("port 0 cannot be connected to: use 1 to 65535")
	}
	_, err = parseEndpoint(l.Local, 0)
	return err
}

// withDefaults returns a copy that shares nothing with the caller's.
func (l Link) withDefaults() Link {
	l.Connect, l.Local, l.Listen, l.Allow = clone(l.Connect), clone(l.Local), clone(l.Listen), clone(l.Allow)
	l.Transport = cmp.Or(l.Transport, SCTP)
	l.Heartbeat = cmp.Or(l.Heartbeat, DefaultHeartbeat)
	if len(l.Connect) > 0 {
		l.Role = cmp.Or(l.Role, ASP)
	}
	l.Role = cmp.Or(l.Role, IPSP)
	return l
}

// clone makes every empty list nil, so that equal settings compare equal.
func clone[T any](list []T) []T { return append([]T(nil), list...) }

func (l Link) procedure(own mtp.PointCode) asp.Config {
	return asp.Config{
		PointCode: own, Initiates: l.Role == ASP || len(l.Connect) > 0, Gateway: l.Role == ASP,
		RoutingContext: l.RoutingContext, NetworkIndicator: l.NetworkIndicator, NetworkAppearance: l.NetworkAppearance,
		ASPIdentifier: l.ASPIdentifier, TrafficMode: l.TrafficMode, Heartbeat: l.Heartbeat,
	}
}

// socket names the listening socket that a link needs, or is empty. Links with the same one share it.
func (l Link) socket() string {
	if len(l.Listen) == 0 {
		return ""
	}
	e, _ := parseEndpoint(l.Listen, m3ua.Port)
	return fmt.Sprintf("%s %v", cmp.Or(l.Transport, SCTP), e)
}

func (l Link) allows(peer netip.Addr) bool {
	peer = peer.Unmap().WithZone("")
	return len(l.Allow) == 0 || slices.ContainsFunc(l.Allow, func(p netip.Prefix) bool { return p.Contains(peer) })
}

// isOpenToAll reports whether any other host could take the link.
func (l Link) isOpenToAll() bool {
	e, _ := parseEndpoint(l.Listen, m3ua.Port)
	return len(l.Allow) == 0 && slices.ContainsFunc(e.hosts, func(host string) bool {
		address, _ := netip.ParseAddr(host)
		return !address.IsLoopback() && host != "localhost"
	})
}

// competesWith reports whether one connection could be meant for either link.
func (l Link) competesWith(other Link) bool {
	if len(l.Listen) == 0 || l.socket() != other.socket() {
		return false
	}
	return len(l.Allow) == 0 || len(other.Allow) == 0 ||
		slices.ContainsFunc(l.Allow, func(p netip.Prefix) bool { return slices.ContainsFunc(other.Allow, p.Overlaps) })
}

// endpoint is one end of an association, before names are resolved. An empty host is every address.
type endpoint struct {
	hosts []string
	port  uint16
}

func parseEndpoint(addresses []string, defaultPort uint16) (endpoint, error) {
	e, explicit := endpoint{port: defaultPort}, false
	for _, address := range addresses {
		host, digits, err := net.SplitHostPort(address)
		if err != nil {
			host = strings.TrimSuffix(strings.TrimPrefix(address, "["), "]")
			if !isHost(host) {
				return e, fmt.Errorf("address %q is not host:port, such as 192.0.2.1:2905 or [2001:db8::1]:2905", address)
			}
		} else {
			port, err := strconv.ParseUint(digits, 10, 16)
			if err != nil {
				return e, fmt.Errorf("address %q: the port is not a number up to 65535", address)
			}
			if explicit && uint16(port) != e.port {
				return e, fmt.Errorf("address %q: the addresses of one end share a port, here %d", address, e.port)
			}
			e.port, explicit = uint16(port), true
		}
		e.hosts = append(e.hosts, host)
	}
	return e, nil
}

// isHost tells an address or a name from a mistake, such as a port by itself.
func isHost(text string) bool {
	_, err := netip.ParseAddr(text)
	return err == nil || !strings.ContainsAny(text, ":[]/ ") && strings.Trim(text, "0123456789.") != ""
}

func (e endpoint) String() string {
	addresses := make([]string, len(e.hosts))
	for i, host := range e.hosts {
		addresses[i] = net.JoinHostPort(host, strconv.Itoa(int(e.port)))
	}
	return strings.Join(addresses, ",")
}
