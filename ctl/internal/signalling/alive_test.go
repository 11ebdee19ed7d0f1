package signalling

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestAwaitTurnNeedsATurnToEnd(t *testing.T) {
	for wakes, want := range []bool{false, false, true} {
		synctest.Test(t, func(t *testing.T) {
			r := &Runner{rearm: make(chan struct{}, 1)}
			go func() {
				for range wakes { // and then it hangs in a turn
					<-r.rearm
				}
			}()
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if got := r.AwaitTurn(ctx); got != want {
				t.Errorf("with a loop that wakes %d times: %t, want %t", wakes, got, want)
			}
		})
	}
}
