package main

import (
	"fmt"
	"net"
	"os"
	"regexp"
	"strings"
	"testing"

	"atmswitch/ctl/api"
	"atmswitch/internal/daemontest"
	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/model"
)

// exchange is one of the switches of configs/three-switches, on the model.
type exchange struct {
	*daemontest.Daemon
	t          *testing.T
	backend    *model.Switch
	node, text string
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// startLab returns once the soft PVC, which is call 1 at c, is up.
func startLab(t *testing.T) (a, b, c *exchange) {
	var addresses []string
	start := func(name string, pointCode int, listen string) *exchange {
		file, err := os.ReadFile("../../configs/three-switches/" + name + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		if listen != "" {
			addresses = append(addresses, listen, freeAddress(t))
		}
		x := &exchange{t: t, node: fmt.Sprintf("name: %s, point_code: %d", name, pointCode), backend: model.New()}
		x.text = strings.NewReplacer(addresses...).Replace(regexp.MustCompile(`(?m)^node:.*`).ReplaceAllString(string(file), ""))
		x.Daemon = daemontest.StartNode(t, x.backend, x.node, x.text)
		return x
	}
	c, b = start("c", 3, "127.0.0.1:2906"), start("b", 2, "127.0.0.1:2905")
	b.await("show paths", "c 1 east/2 available")
	a = start("a", 1, "")
	a.await("show calls --state answered", "backup")
	return a, b, c
}

func (x *exchange) ctl(line string) result {
	return atmctl(x.t, append([]string{"--socket", x.Socket}, strings.Fields(line)...)...)
}

func (x *exchange) await(line, want string) {
	x.t.Helper()
	sandboxtest.Await(x.t, fmt.Sprintf("%q from %s", want, line), func() bool { return strings.Contains(x.ctl(line).stdout, want) })
}

// callTo waits for the one call to a number.
func (x *exchange) callTo(number string) string {
	x.t.Helper()
	x.await("show calls --json --to "+number, `"total":1,`)
	return fmt.Sprint(decodeJSON[api.CallPage](x.t, x.ctl("show calls --json --to "+number).stdout).Calls[0].ID)
}

func (x *exchange) wantMetrics(series ...string) {
	x.t.Helper()
	page := x.Get("/metrics")
	for _, line := range series {
		if !strings.Contains(page, "\n"+line+"\n") {
			x.t.Errorf("no %s in\n%s", line, regexp.MustCompile(`(?m)^(#|go_|process_|atm_port).*\n`).ReplaceAllString(page, ""))
		}
	}
}

// reconfigure replaces pieces of the switch's file, and applies it.
func (x *exchange) reconfigure(oldNew ...string) result {
	x.text = strings.NewReplacer(oldNew...).Replace(x.text)
	x.Configure(x.node, x.text)
	return x.ctl("apply")
}

const moreContracts = `contracts:
  half: {category: cbr, pcr: 2500}
  data: {category: abr, pcr: 80000, mcr: 100}
`
