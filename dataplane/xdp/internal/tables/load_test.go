package tables

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

func TestBatchesShrinkUntilTheVerifierFollowsThem(t *testing.T) {
	for name, c := range map[string]struct {
		follows uint32
		refusal error
		tries   []string // in two loads
		want    error
	}{
		"a quick verifier": {32, unix.E2BIG, []string{"32 false", "32 false"}, nil},
		"a slow one":       {8, unix.E2BIG, []string{"32 false", "8 false", "8 false"}, nil},
		"none is enough":   {0, unix.E2BIG, slices.Repeat([]string{"32 false", "8 false", "2 true"}, 2), unix.E2BIG},
		"another fault":    {0, unix.EACCES, slices.Repeat([]string{"32 false", "32 true"}, 2), unix.EACCES},
	} {
		sizes, tries := allBatchSizes(), []string{}
		for range 2 {
			_, err := sizes.loadLargest(func(cells uint32, explain bool) (*ebpf.Collection, error) {
				if tries = append(tries, fmt.Sprint(cells, explain)); cells > c.follows {
					return nil, fmt.Errorf("load program: %w", c.refusal)
				}
				return &ebpf.Collection{}, nil
			})
			if !errors.Is(err, c.want) {
				t.Errorf("%s: got %v, want %v", name, err, c.want)
			}
		}
		if !slices.Equal(tries, c.tries) {
			t.Errorf("%s: tried %q, want %q", name, tries, c.tries)
		}
	}
}
