package config

import (
	"errors"
	"math"
	"net/netip"
	"strings"
	"time"

	"atmswitch/ctl/internal/sigtran"
	"atmswitch/internal/wire/mtp"
)

// Link is one association. A nil or empty field was not given, and has no default.
type Link struct {
	At                Position       `json:"-"`
	Protocol          string         `json:"protocol,omitempty"` // bicc for BICC straight over SCTP; empty for M3UA
	Transport         string         `json:"transport"`          // sctp or tcp
	Connect           []string       `json:"connect,omitempty"`
	Local             []string       `json:"local,omitempty"`
	Listen            []string       `json:"listen,omitempty"`
	Allow             []netip.Prefix `json:"allow,omitempty"`
	Role              string         `json:"role"` // asp or ipsp
	RoutingContext    *uint32        `json:"routing_context,omitempty"`
	TrafficMode       string         `json:"traffic_mode,omitempty"`
	NetworkIndicator  string         `json:"network_indicator,omitempty"`
	NetworkAppearance *uint32        `json:"network_appearance,omitempty"`
	ASPIdentifier     *uint32        `json:"asp_identifier,omitempty"`
	Heartbeat         time.Duration  `json:"heartbeat_ns"` // 0 for none
}

// readLink keeps only a link that has no problem, so that none is reported again as its consequence.
func (l *loader) readLink(name string, at Position, v value) {
	before := l.problems.Count()
	r, _ := v.record("protocol", "transport", "connect", "local", "listen", "allow", "role", "routing_context", "traffic_mode",
		"network_indicator", "network_appearance", "asp_identifier", "heartbeat")
	link := Link{
		At: at, Transport: string(sigtran.SCTP), Role: string(sigtran.IPSP), Heartbeat: sigtran.DefaultHeartbeat,
		Connect:           readEach(r.get("connect"), parseLinkAddress),
		Local:             readEach(r.get("local"), parseLinkAddress),
		Listen:            readEach(r.get("listen"), parseLinkAddress),
		Allow:             readEach(r.get("allow"), parseAllowed),
		RoutingContext:    readIdentifier(r.get("routing_context")),
		NetworkAppearance: readIdentifier(r.get("network_appearance")),
		ASPIdentifier:     readIdentifier(r.get("asp_identifier")),
	}
	if allow := r.get("allow"); allow.given() && len(allow.items()) == 0 {
		allow.errorf("allow is empty; name the peer's addresses, or leave the key out to let any host connect")
	}
	if link.Connect != nil {
		link.Role = string(sigtran.ASP)
	}
	read(r.get("transport"), &link.Transport, oneOf(string(sigtran.SCTP), string(sigtran.TCP)))
	read(r.get("role"), &link.Role, oneOf(string(sigtran.ASP), string(sigtran.IPSP)))
	read(r.get("traffic_mode"), &link.TrafficMode, oneOf("override", "loadshare", "broadcast"))
	read(r.get("network_indicator"), &link.NetworkIndicator, parseNetworkIndicator)
	read(r.get("heartbeat"), &link.Heartbeat, parseHeartbeat)
	if protocol := ""; read(r.get("protocol"), &protocol, oneOf("m3ua", BICC)) && protocol == BICC {
		link.Protocol, link.Role, link.Heartbeat = BICC, string(sigtran.IPSP), 0
		r.allowOnly("it is for M3UA", "protocol", "transport", "connect", "local", "listen", "allow")
	}
	if l.problems.Count() == before {
		l.config.Signalling.Links[name] = link
	}
}

func readIdentifier(v value) *uint32 {
	if n := new(uint32); read(v, n, whole[uint32](0, math.MaxUint32)) {
		return n
	}
	return nil
}

// parseLinkAddress takes host:port, or a host alone.
func parseLinkAddress(text string) (string, error) {
	if address, err := parseHostPort(text); err == nil {
		return address, nil
	}
	host := strings.TrimSuffix(strings.TrimPrefix(text, "["), "]")
	if _, err := netip.ParseAddr(host); host == "" || !isPrintable(host) || err != nil && !hostNameForm.MatchString(host) {
		return "", errors.New("is not a host with or without a port, such as 192.0.2.1:2905 or [2001:db8::1]:2905")
	}
	return host, nil
}

func parseAllowed(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		address = address.Unmap()
		return address.Prefix(address.BitLen())
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, errors.New("is not an address or a prefix, such as 192.0.2.1 or 192.0.2.0/24")
	}
	return prefix.Masked(), nil
}

func parseNetworkIndicator(text string) (string, error) {
	network, err := mtp.ParseNetworkIndicator(strings.ReplaceAll(strings.ToLower(text), "_", "-"))
	if err != nil {
		return "", errors.New("is unknown; use international, international-spare, national, national-spare, or 0 to 3")
	}
	return network.String(), nil
}

func parseHeartbeat(text string) (time.Duration, error) {
	if on, err := parseBool(text); err == nil && !on {
		return 0, nil
	}
	return duration(sigtran.MinHeartbeat, time.Hour)(text)
}
