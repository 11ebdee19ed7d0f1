package packaging

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"atmswitch/hal"
	"atmswitch/internal/lab/cards"
	"atmswitch/internal/lab/sandbox"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
)

const (
	configFile = "/etc/atmd/atmd.yaml"
	install    = "dpkg -i /tmp/atmswitch.deb"
	sysctl     = "cat /proc/sys/net/ipv4/conf/lo/route_localnet"
)

// The file uses all that needs a capability, or a path outside the unit's read-only view.
const configuration = `node: {socket_group: daemon, metrics: "127.0.0.1:453", point_code: 1}
include: more/*.yaml
ports:
  west: {%v}
  east: {%v}
  lab: {udp: {local: "127.0.0.1:10001", remote: "127.0.0.1:10002"}}
aal2_paths:
  spare: {at: west/0/40}
signalling:
  call_records: /var/log/atmd/calls.jsonl
  links:
    in: {transport: tcp, listen: "127.0.0.1:2905"}
  subscribers:
    "1001": {at: west/0/101, answer: auto}
    "1002": {at: east/0/102, answer: auto}
connections:
  stream: {a: west/0/100, b: east/0/200}
  local: {a: west/0/110, b: lab/0/110}
`

// site is a machine with two lines, whose operator has installed the package and written its file.
type site struct {
	machine
	west, east *testbed.Line
	config     string
}

func newSite(t *testing.T, bed *testbed.Bed, network *sandbox.Namespace, manager, deb string) site {
	node, err := bed.NewNodeIn(network, "site")
	must(t, err)
	s := site{machine: boot(t, bed, network, manager, deb), west: testbedtest.Line(t, node, "west"), east: testbedtest.Line(t, node, "east")}
	s.config = fmt.Sprintf(configuration, s.west, s.east)
	s.await("systemctl daemon-reload")
	s.expect(install, "systemctl enable --now atmd")
	s.run("! systemctl is-active atmd && atmctl check && mkdir /etc/atmd/more")
	s.write(configFile, s.config)
	return s
}

// underTraffic insists that no cell is lost while work runs.
func (s site) underTraffic(work func()) {
	s.Helper()
	s.east.Reset()
	stop := s.west.Stream(s.Context(), testbed.Traffic{VCI: 100, Gap: 5 * time.Millisecond})
	_, err := s.east.AwaitCellsOn(s.Context(), 0, 200, 1)
	must(s, err)
	work()
	sent, err := stop()
	must(s, err)
	cells, err := s.east.AwaitCellsOn(s.Context(), 0, 200, sent)
	must(s, err)
	must(s, testbed.CheckNumbers(cells, sent))
	s.Logf("%d cells, none lost", sent)
}

func (s site) works() {
	s.expect(sysctl, "1")
	s.expect("stat -c '%G %a' /run/atmd/atmd.sock", "daemon 660")
	s.run("atmctl capture stream -c 1 -w /tmp/cell.pcap && atmctl show ports && atmctl show alarms")
	s.expect("atmctl call place --from 1001 --to 1002", "answered")
}

func (s site) reloads() {
	s.write("/etc/atmd/more/block.yaml", "connections: {block: {a: west/5/32-20000, b: east/6/32-20000, colour: red}}")
	s.expectFailure("systemctl reload atmd", "")
	s.run("systemctl is-active atmd && sed -i 's/, colour: red//' /etc/atmd/more/block.yaml")
	s.expect("systemctl reload atmd && atmctl show connections block", "west/5/32-20000")
}

func (s site) upgrades() {
	old := s.daemon()
	s.write(configFile, s.config+"colour: red\n")
	s.expect(install, "The old atmd keeps running")
	if s.daemon() != old {
		s.Fatal("the daemon was stopped for one that cannot read the file")
	}
	s.write(configFile, s.config)
	s.run(install + " && systemctl is-active atmd")
	if s.daemon() == old {
		s.Fatal("the upgrade left the old daemon running")
	}
	s.expect("atmctl show calls", "answered")
	s.expect("cat "+configFile, strings.TrimSpace(s.config))
}

func (s site) removesAndPurges() {
	s.run("touch /var/lib/atmd/kept && dpkg --remove atmswitch && ! systemctl is-active atmd")
	s.run(`[[ -z $(ls /sys/fs/bpf/atmd) && $(ip -o link) != *tick* ]]`)
	s.expect(sysctl, "0")
	s.run("ls /var/lib/atmd/kept /var/log/atmd/calls.jsonl " + configFile)

	s.run("dpkg --purge atmswitch && ls /etc/atmd/more/block.yaml")
	if left := s.run("find /var/lib /var/log /etc/atmd /etc/systemd /usr/bin -maxdepth 3 -name 'atmd?*' -o -name kept -o -name calls.jsonl"); left != "" {
		s.Errorf("the purge left:\n%s", left)
	}
}

func testLifeOfThePackage(t *testing.T, deb string) {
	bed := testbedtest.New(t)
	network, err := bed.NewNamespace()
	must(t, err)
	s := newSite(t, bed, network, "stand-in", deb)

	needs := map[string]string{
		"CAP_BPF": "CAP_BPF", "CAP_PERFMON": "CAP_PERFMON", "CAP_NET_ADMIN": "CAP_NET_ADMIN",
		"CAP_NET_BIND_SERVICE": "node.metrics", "CAP_CHOWN": "node.socket",
	}
	for capability := range strings.FieldsSeq(s.run("sed -n s/^CapabilityBoundingSet=//p /usr/lib/systemd/system/atmd.service")) {
		s.expectFailure("WITHOUT=$1 systemctl start atmd", needs[capability], capability)
	}
	s.run("systemctl start atmd")
	s.underTraffic(func() {
		s.works()
		s.reloads()
		s.upgrades()
		s.run("systemctl stop atmd && " + install + " && ! systemctl is-active atmd")
	})
	s.removesAndPurges()
}

func TestUnderSystemd(t *testing.T) {
	network := cards.Require(t) // and so it is the guest, whose control groups systemd may take over
	debs, _ := filepath.Glob("../dist/*_" + runtime.GOARCH + ".deb")
	if len(debs) != 1 {
		t.Fatalf("want one package, have %q: run make test-service", debs)
	}
	s := newSite(t, testbedtest.New(t), network, "systemd", debs[0])
	s.write("/etc/atmd/more/card.yaml", "{ports: {card: {atm: {device: 0}}}, connections: {card: {a: card/0/16, b: east/0/300}}}")
	s.run("systemctl enable --now atmd")
	s.expect("systemctl show -P StatusText atmd", "atmswitch: ports 4, permanent connections 3")

	far := cards.Open(t, 1, hal.RawCells, 0, 16)
	crossed := 0
	cardWorks := func() {
		t.Helper()
		far.SendCell(testbed.Numbered(0, 16, crossed))
		crossed++
		_, err := s.east.AwaitCellsOn(t.Context(), 0, 300, crossed)
		must(t, err)
	}
	restarted := func(times int) {
		t.Helper()
		s.await(fmt.Sprintf("[[ $(systemctl show -P NRestarts atmd) == %d ]]", times))
		s.await("systemctl is-active atmd")
	}
	const adoptedCard = `tr '\0' '\n' </proc/$1/environ | grep -x LISTEN_FDS=2`

	s.underTraffic(func() {
		s.works()
		s.reloads()
		s.expect("journalctl -u atmd", `unknown key "colour"`)
		s.upgrades()
		s.run(adoptedCard, s.daemon())
		cardWorks()

		s.run("kill -KILL $1", s.daemon())
		cardWorks()
		restarted(1)
		s.run(adoptedCard, s.daemon())

		fed := s.run("systemctl show -P WatchdogTimestampMonotonic atmd")
		s.await("[[ $(systemctl show -P WatchdogTimestampMonotonic atmd) -gt " + fed + " ]]")
		s.run("kill -STOP $1; timeout 5m tail --pid $1 -f /dev/null", s.daemon())
		restarted(2)
		s.expect("journalctl -u atmd", "Watchdog timeout")
		cardWorks()

		s.run("systemctl stop atmd && systemctl start atmd")
		cardWorks()
	})
	t.Log(s.run("journalctl -u atmd -o short-monotonic"))
	s.removesAndPurges()
}
