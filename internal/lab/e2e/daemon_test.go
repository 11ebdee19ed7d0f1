package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/cilium/ebpf"

	"atmswitch/internal/lab/sandbox/sandboxtest"
	"atmswitch/internal/lab/testbed"
	"atmswitch/internal/lab/testbed/testbedtest"
	"atmswitch/internal/wire/cell"
)

func TestARunningDaemonIsLeftAlone(t *testing.T) {
	e := startEdge(t, oneVCC)
	finish := e.stream()
	for _, flags := range [][]string{nil, {"--unload"}} {
		second, err := e.Atmd(flags...)
		must(t, err)
		expectText(t, second.Wait(t.Context()), "exit status 1", `node "edge": another atmd is running`)
	}
	e.expectMetric(finish(), "atm_cells_forwarded_total", "connection=steady")
	expectText(t, testbedtest.Atmctl(t, e.Node, "show", "connections"), "steady")
}

func TestUnloadLeavesNothing(t *testing.T) {
	ctx, e := t.Context(), newEdge(t)
	traces := func() (found []string) {
		links, err := e.Namespace.Netlink.LinkList()
		must(t, err)
		for _, link := range links {
			xdp := link.Attrs().Xdp
			found = append(found, fmt.Sprintf("%s xdp=%t", link.Attrs().Name, xdp != nil && xdp.Attached))
		}
		pins, err := filepath.Glob(e.PinDir + "/*")
		must(t, err)
		files, err := filepath.Glob(e.Dir + "/*.sock*")
		must(t, err)
		return slices.Concat(found, pins, files)
	}
	before := traces()
	testbedtest.Start(t, e.Node, "", e.ports()+oneVCC)
	e.expectFlow()
	maps := mapsBehind(t, e, "west")
	must(t, e.Stop(ctx))

	for range 2 {
		must(t, e.Unload(ctx))
		if after := traces(); !slices.Equal(after, before) {
			t.Errorf("after --unload there is\n%q, and at first there was\n%q", after, before)
		}
	}
	// A program that was still loaded, on any hook, would hold its maps.
	for _, id := range maps {
		sandboxtest.Await(t, fmt.Sprint("the kernel to free map ", id), func() bool {
			held, err := ebpf.NewMapFromID(id)
			if err == nil {
				held.Close()
			}
			return errors.Is(err, os.ErrNotExist)
		})
	}
	host, err := e.bed.Collect(e.Namespace, "west")
	must(t, err)
	must(t, e.west.Send(ctx, cell.Cell{VCI: 100}))
	_, err = host.AwaitCells(ctx, 1)
	must(t, err)

	must(t, e.Start(ctx))
	expectText(t, e.Log(), "adopted=false")
	e.expectMetric(0, "atm_cells_received_total")
}

func mapsBehind(t *testing.T, e *edge, name string) []ebpf.MapID {
	link, err := e.Namespace.Netlink.LinkByName(name)
	must(t, err)
	program, err := ebpf.NewProgramFromID(ebpf.ProgramID(link.Attrs().Xdp.ProgId))
	must(t, err)
	defer program.Close()
	info, err := program.Info()
	must(t, err)
	maps, _ := info.MapIDs()
	if len(maps) == 0 {
		t.Fatalf("the program on %s has no maps", name)
	}
	return maps
}

func TestAMissingPrivilegeIsNamed(t *testing.T) {
	e := newEdge(t)
	e.configure(oneVCC)
	for dropped, want := range map[string]string{
		"-all":            "needs CAP_BPF, CAP_PERFMON, CAP_NET_ADMIN: run as root",
		"-net_admin":      "needs CAP_NET_ADMIN: run as root",
		"-bpf,-sys_admin": "needs CAP_BPF: run as root",
	} {
		daemon, err := e.bed.Spawn(e.Namespace, "setpriv", "--inh-caps=-all", "--bounding-set="+dropped,
			testbedtest.Binary(t, "atmd"), "--config", e.File)
		must(t, err)
		expectText(t, daemon.Wait(t.Context()), "exit status 1", want)
	}
}

// onOwnMachine runs a script whose mounts and processes are its own, with no BPF
// file system mounted. $atmd and $file are a daemon and its configuration, which
// has the default pin_dir. `at NAME` waits for proceed(NAME).
func (e *edge) onOwnMachine(script string) (machine *testbed.Process, proceed func(step string)) {
	const prologue = `set -e; atmd=$1 file=$2
at() { until [ -e "$file.$1" ]; do sleep 0.01; done; }
mount -t tmpfs run /run
while umount --lazy /sys/fs/bpf 2>/dev/null; do :; done
`
	node := fmt.Sprintf("node: {socket: %q, state_dir: %q}\n", e.Socket, e.Dir)
	must(e.t, os.WriteFile(e.File, []byte(node+e.ports()+oneVCC), 0o600))
	machine, err := e.bed.Spawn(e.Namespace, "unshare", "--mount", "--propagation=private", "--pid", "--mount-proc", "--kill-child",
		"sh", "-c", prologue+script, "sh", testbedtest.Binary(e.t, "atmd"), e.File)
	must(e.t, err)
	return machine, func(step string) { must(e.t, os.WriteFile(e.File+"."+step, nil, 0o600)) }
}

// ip netns exec mounts a /sys that ends with its command.
func TestCellsOutliveADaemonUnderNetnsExec(t *testing.T) {
	ctx, e := t.Context(), newEdge(t)
	machine, proceed := e.onOwnMachine(`ip netns attach lab $$
ip netns exec lab "$atmd" --config "$file" &
at kill; kill -9 $!; wait; echo "the daemon has gone"
at restart; ip netns exec lab "$atmd" --config "$file" --log-format json`)
	must(t, machine.AwaitLog(ctx, "msg=ready"))
	finish := e.stream()
	proceed("kill")
	must(t, machine.AwaitLog(ctx, "the daemon has gone"))
	e.letCellsPass()
	proceed("restart")
	must(t, machine.AwaitLog(ctx, `"msg":"ready"`))
	sent := finish()

	expectText(t, machine.Log(), `"adopted":true,"pins":"/sys/fs/bpf/atmd/atmswitch"`)
	steady, err := e.Connection(ctx, "steady")
	must(t, err)
	if got := steady.AToB.Counters.Forwarded.Total; got != uint64(sent) {
		t.Errorf("the new daemon counts %d cells, want %d", got, sent)
	}
}

func TestThreeCapabilitiesAreEnough(t *testing.T) {
	ctx, e := t.Context(), newEdge(t)
	machine, proceed := e.onOwnMachine(`mount -t bpf bpf /sys/fs/bpf
limited="setpriv --inh-caps=-all --bounding-set=-all,+bpf,+perfmon,+net_admin"
$limited "$atmd" --config "$file" &
at restart; kill -9 $!; wait
$limited "$atmd" --config "$file" --log-format json &
at unload; kill $!; wait
$limited "$atmd" --config "$file" --unload`)
	must(t, machine.AwaitLog(ctx, "msg=ready"))
	e.expectFlow()
	proceed("restart")
	must(t, machine.AwaitLog(ctx, `"msg":"ready"`))
	expectText(t, machine.Log(), `"adopted":true`)
	e.expectFlow()
	proceed("unload")
	must(t, machine.Wait(ctx))
}
