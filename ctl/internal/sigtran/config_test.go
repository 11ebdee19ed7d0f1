package sigtran

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/wire/mtp"
)

func TestLinkCheck(t *testing.T) {
	one, two := []string{"192.0.2.1:2905"}, []string{"192.0.2.1:2905", "2001:db8::1"}
	for _, c := range []struct {
		link Link
		want string
	}{
		{Link{Connect: two, Local: []string{"192.0.2.9"}}, "<nil>"},
		{Link{Transport: TCP, Listen: []string{":2905"}}, "<nil>"},
		{Link{Connect: []string{"stp.example"}, Heartbeat: NoHeartbeat}, "<nil>"},
		{Link{}, "either connect or listen"},
		{Link{Connect: one, Listen: one}, "either connect or listen"},
		{Link{Connect: one, Transport: "udp"}, "neither sctp nor tcp"},
		{Link{Connect: one, Role: "sg"}, "neither asp nor ipsp"},
		{Link{Listen: one, Local: one}, "local goes with connect"},
		{Link{Connect: one, Allow: []netip.Prefix{{}}}, "allow goes with listen"},
		{Link{Connect: two, Transport: TCP}, "several addresses need transport: sctp"},
		{Link{Connect: one, Heartbeat: time.Millisecond}, "below 100ms"},
		{Link{Connect: []string{"192.0.2.1:0"}}, "port 0"},
		{Link{Connect: []string{"192.0.2.1:65536"}}, "up to 65535"},
		{Link{Connect: []string{"192.0.2.1:1", "192.0.2.2:2"}}, "share a port"},
		{Link{Listen: []string{"2905"}}, "not host:port"},
		{Link{Connect: one, Local: []string{"a:b:c"}}, "not host:port"},
	} {
		if got := fmt.Sprint(c.link.Check()); !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s, want %s", c.link, got, c.want)
		}
	}
}

func TestConfigCheckListsEveryFault(t *testing.T) {
	allow := func(prefix string) []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix(prefix)} }
	got := Config{
		PointCode: 1,
		Links: map[string]Link{
			"a": {Listen: []string{"192.0.2.1"}, Allow: allow("192.0.2.0/25")},
			"b": {Listen: []string{"192.0.2.1"}, Allow: allow("192.0.2.128/25")},
			"c": {Listen: []string{"192.0.2.1:2905"}, Allow: allow("192.0.2.200/32")},
		},
		Destinations: map[mtp.PointCode][]string{1: {"a"}, 2: {"z"}},
	}.Check()
	want := `link "c": link "b" listens there too: use another port, or allow lists that do not overlap
point code 1 is this switch's own, and cannot be a peer's
point code 2: there is no link "z"`
	if fmt.Sprint(got) != want {
		t.Errorf("got:\n%v\nwant:\n%s", got, want)
	}
}
