package endurance

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"atmswitch/internal/lab/testbed"
)

// killer ends daemons with SIGKILL, and starts them again.
type killer struct {
	*traffic
	random  *rand.Rand
	startUp time.Duration // how long the latest daemon took to be ready

	starting, recovering, together int // kills of each sort
}

// kill keeps the log of each daemon among the test's artifacts.
func (k *killer) kill(x *exchange) {
	x.Kill()
	k.kills.Add(1)
	log, err := os.OpenFile(filepath.Join(k.t.ArtifactDir(), x.Name+".log"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	k.must(err)
	defer log.Close()
	_, err = log.WriteString(x.Log() + stamp() + " killed\n")
	k.must(err)
	if err := x.Wait(k.ctx); err == nil || !strings.Contains(err.Error(), "signal: killed") {
		k.must(fmt.Errorf("the daemon of %s had ended by itself: %w", x.Name, err))
	}
}

func (k *killer) wait(most time.Duration) { k.must(testbed.Sleep(k.ctx, between(k.random, 0, most))) }

func (k *killer) start(x *exchange) {
	began := time.Now()
	k.must(x.Start(k.ctx))
	k.startUp = time.Since(began)
}

// revive starts a daemon. Some it kills again, as they start or as they meet their peers.
func (k *killer) revive(x *exchange, most int64) {
	for k.kills.Load() < most {
		switch k.random.IntN(6) {
		case 0:
			var err error
			x.Process, err = x.Atmd()
			k.must(err)
			k.wait(k.startUp)
			k.starting++
		case 1: // what a start does to the dataplane and the journal comes in its last moments
			var err error
			x.Process, err = x.Atmd()
			k.must(err)
			k.must(x.AwaitLog(k.ctx, "dataplane ready"))
			k.wait(10 * time.Millisecond)
			k.starting++
		case 2:
			k.start(x)
			k.wait(200 * time.Millisecond)
			k.recovering++
		default:
			k.start(x)
			return
		}
		k.kill(x)
	}
	k.start(x)
}

// strike kills one daemon or two amid a flurry of signalling, and brings them back.
func (k *killer) strike(round int, most int64) {
	victims := []*exchange{k.exchanges()[round%3]}
	if k.random.IntN(4) == 0 && k.kills.Load()+2 <= most {
		victims = append(victims, k.exchanges()[(round+1+k.random.IntN(2))%3])
		k.together += 2
	}
	k.stir()
	k.wait(time.Duration(1<<k.random.IntN(6)) * time.Millisecond)
	for _, x := range victims {
		k.must(x.Signal(os.Kill))
	}
	for _, x := range victims {
		k.kill(x)
	}
	k.wait(100 * time.Millisecond)
	for _, x := range victims {
		k.revive(x, most)
	}
}

func TestKills(t *testing.T) {
	n, random := startNetwork(t), newRandom(t)
	checkLeaks := n.watchForLeaks(t)
	k := &killer{traffic: n.startTraffic(t, random, 150*time.Millisecond, true), random: random, startUp: time.Second}
	k.awaitCalls()
	for round, most := random.IntN(3), length(8, *killCount); k.kills.Load() < most; round++ {
		k.strike(round, most)
		if random.IntN(4) > 0 { // or else the next comes before the network has recovered
			k.awaitCalls()
		}
	}
	k.awaitCalls()
	k.stop()
	k.report()
	t.Logf("%d kills: %d of daemons that were starting, %d of those just started, and %d in twos", k.kills.Load(), k.starting, k.recovering, k.together)
	checkLeaks()
}
