package host

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestOldKernelsAreToldWhatIsNeeded(t *testing.T) {
	for release, want := range map[string]string{
		"6.12.0-1-amd64": "<nil>",
		"7.0.1":          "<nil>",
		"6.11.9":         "needs Linux 6.12 or newer, and this is 6.11.9",
		"5.15.0-generic": "needs Linux 6.12 or newer",
		"odd":            `version from "odd"`,
	} {
		if got := fmt.Sprint(checkRelease(release)); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", release, got, want)
		}
	}
}

func TestMissingCapabilitiesAreNamed(t *testing.T) {
	const bpf, perfmon, netAdmin, sysAdmin = 1 << unix.CAP_BPF, 1 << unix.CAP_PERFMON, 1 << unix.CAP_NET_ADMIN, 1 << unix.CAP_SYS_ADMIN
	for held, want := range map[uint64]string{
		bpf | perfmon | netAdmin: "<nil>",
		sysAdmin | netAdmin:      "<nil>",
		0:                        "needs CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN: run as root",
		bpf | netAdmin:           "needs CAP_PERFMON:",
		sysAdmin:                 "needs CAP_NET_ADMIN:",
	} {
		if got := fmt.Sprint(checkCapabilities(held)); !strings.Contains(got, want) {
			t.Errorf("%#x: got %s, want %s", held, got, want)
		}
	}
}

func TestEachNodeNameHasADirectoryOfItsOwn(t *testing.T) {
	for node, want := range map[string]string{"Edge-a_1": "Edge-a_1", "a.b": "a%2eb", "a%2eb": "a%252eb", "../x": "%2e%2e%2fx"} {
		if got := directoryName(node); got != want {
			t.Errorf("%q: got %q, want %q", node, got, want)
		}
	}
}
