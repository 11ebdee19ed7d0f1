// Package tables holds the BPF programs of the switch, and writes and reads the
// records that they work on. bpf/tables.h gives their layout.
//
// Every change becomes visible by the store of one word, after everything that
// the word leads to is in place. So programs need no lock against the daemon,
// and a daemon that dies half-way leaves tables that work.
package tables

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/cilium/ebpf"

	"atmswitch/hal"
)

// schemaVersion numbers the layout of the pinned maps. It is the first word of
// the root in every version.
const schemaVersion = 1

// Limits of the tables.
const (
	MaxPorts  = 1000
	MaxFlows  = 3_000_000
	MaxLeaves = int(bpfLimitMAX_LEAVES)
)

// ErrOtherFormat is returned for pinned state that this version cannot read.
var ErrOtherFormat = errors.New("the pinned dataplane is in another format")

// Options say how to open the tables.
type Options struct {
	PinDir   string
	Location hal.Location

	// InjectClock has the programs read SetClock's time, for tests.
	InjectClock bool

	// Attach swaps programs into every link. It is called by Open, and whenever
	// the tables grow. The programs are good until the next call.
	Attach func(Programs) error
}

// Tables is the loaded dataplane. Its methods are safe for concurrent use.
type Tables struct {
	Adopted bool // it was running before Open

	pinDir          string
	clockIsInjected bool
	attach          func(Programs) error
	spec            *ebpf.CollectionSpec
	maps            map[string]*ebpf.Map
	rootRegion      *region
	root            *bpfRoot
	grace           *grace

	recycling chan struct{}
	recycler  sync.WaitGroup

	mu           sync.Mutex
	programs     loaded
	pathBatches  batchSizes
	ports        map[string]*port
	portInSlot   [bpfLimitPORT_SLOTS]*port
	profiles     map[profileKey]*profile
	idleProfiles []ref
	flowCount    int
	channelsIn   []uint32 // by index page: the flows below it
	standing     int      // profiles, and ports that are down, that keep the OAM sweep at work
	recycleRound uint64
	pools        []*pool // those that are one region
	allPools     []*pool
	bearerUses   map[hal.Endpoint]int

	portPool, blockPool, arrivalsPool, profilePool, flowPool, pagePool *pool
	pathPool, senderPool, circuitPool, terminationPool                 *pool
}

// Open adopts the tables that are pinned in the directory, or makes them, and
// attaches this version's programs.
func Open(options Options) (_ *Tables, err error) {
	t := &Tables{
		pinDir: options.PinDir, clockIsInjected: options.InjectClock, attach: options.Attach,
		maps: map[string]*ebpf.Map{}, ports: map[string]*port{}, profiles: map[profileKey]*profile{},
		bearerUses: map[hal.Endpoint]int{}, recycling: make(chan struct{}, 1),
	}
	defer func() {
		if err != nil {
			t.Close()
		}
	}()
	if t.spec, err = loadBpf(); err != nil {
		return nil, err
	}
	err = errors.Join(
		t.spec.Variables["clock_is_injected"].Set(options.InjectClock),
		t.spec.Variables["stores_are_ordered"].Set(runtime.GOARCH == "amd64"))
	if err != nil {
		return nil, err
	}
	t.pathBatches = allBatchSizes()
	if t.grace, err = newGrace(); err != nil {
		return nil, err
	}
	if err := t.openMaps(options.Location); err != nil {
		return nil, err
	}
	if err := t.adopt(); err != nil {
		return nil, err
	}
	if t.programs, err = t.load(switchingPrograms, t.pools); err != nil {
		return nil, err
	}
	if err := t.switchOver(); err != nil {
		return nil, err
	}
	t.recycler.Go(t.recycleInBackground)
	return t, nil
}

// Close lets go of the tables. What is pinned keeps running.
func (t *Tables) Close() (err error) {
	close(t.recycling)
	t.recycler.Wait()
	t.programs.close()
	if t.grace != nil {
		err = t.grace.close()
	}
	for _, p := range t.allPools {
		for _, r := range append(p.chunks, p.region) {
			err = errors.Join(err, r.close())
		}
	}
	for _, m := range t.maps {
		err = errors.Join(err, m.Close())
	}
	return errors.Join(err, t.rootRegion.close())
}

// Notes are what the tables remember about their host, for a later daemon.
type Notes struct {
	NamespaceCookie uint64
	ChangedSysctls  uint32
}

func notesOf(root *bpfRoot) Notes { return Notes{root.NamespaceCookie, root.ChangedSysctls} }

// PinnedNotes reads the notes of pinned tables without loading anything.
func PinnedNotes(dir string) (Notes, error) {
	r, err := openPinnedRoot(dir)
	if err != nil {
		return Notes{}, err
	}
	notes := notesOf(rootOf(r))
	return notes, r.close()
}

// Notes returns the notes.
func (t *Tables) Notes() Notes { return notesOf(t.root) }

// SetNotes stores the notes.
func (t *Tables) SetNotes(notes Notes) {
	t.root.NamespaceCookie, t.root.ChangedSysctls = notes.NamespaceCookie, notes.ChangedSysctls
}

func store(word *uint32, value uint32) { atomic.StoreUint32(word, value) }

func flag(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}
