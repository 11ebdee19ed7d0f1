package cards_test

import (
	"strings"
	"testing"

	"atmswitch/ctl/config"
	"atmswitch/internal/lab/testbed/testbedtest"
)

// No kernel has ATM sockets in a sandbox's namespace.
func TestWithoutATM(t *testing.T) {
	node := testbedtest.Node(t, testbedtest.New(t), "a")
	testbedtest.Start(t, node, "", "")
	must(t, node.Configure("", "ports: {line: {atm: {device: 0}}}"))
	const want = `port "line": not supported: there are no ATM sockets here`
	if _, err := node.Apply(t.Context(), true); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}

	for ports, want := range map[string]string{
		"a: {atm: {payload: aal5}}":                         "device is missing",
		"a: {atm: {device: 40000}}":                         "use 0 to 32767",
		"a: {atm: {device: 0, payload: aal2}}":              "aal5",
		"a: {atm: {device: 0}, in_packing: 2}":              "in_packing does not go with atm",
		"a: {atm: {device: 1}}, b: {atm: {device: 1}}":      `device 1 is already port "a"`,
		"a: {atm: {device: 0}, udp: {local: 1, remote: 2}}": "udp does not go with atm",
	} {
		must(t, node.Configure("", "ports: {"+ports+"}"))
		if _, err := config.Load(node.File); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", ports, err, want)
		}
	}
}
