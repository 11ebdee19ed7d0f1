package endurance

import (
	"flag"
	"math/rand/v2"
	"testing"
	"time"
)

var (
	full       = flag.Bool("full", false, "run each test at its full length")
	churnTime  = flag.Duration("churn", 30*time.Minute, "the full length of TestChurn")
	killCount  = flag.Int64("kills", 200, "the full length of TestKills")
	chosenSeed = flag.Uint64("seed", 0, "the seed of the random choices; by default 1, or with -full a new one")
)

// length chooses between a test's two forms.
func length[T any](brief, long T) T {
	if *full {
		return long
	}
	return brief
}

// newRandom returns the source of a test's choices. A seed repeats those, but not the machine's timing.
func newRandom(t *testing.T) *rand.Rand {
	seed := *chosenSeed
	if seed == 0 {
		seed = length(1, rand.Uint64())
	}
	t.Log("seed", seed)
	return rand.New(rand.NewPCG(seed, 0))
}

// between returns a value from least up to most.
func between[T ~int64](random *rand.Rand, least, most T) T {
	return least + T(random.Int64N(int64(most-least)+1))
}
