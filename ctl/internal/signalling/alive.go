package signalling

import "context"

// AwaitTurn reports whether the runner's loop makes a whole turn before ctx ends.
func (r *Runner) AwaitTurn(ctx context.Context) bool {
	// The first sends may only fill the channel. The next shows that a turn has
	// begun, and the last that it has ended.
	for range cap(r.rearm) + 2 {
		select {
		case r.rearm <- struct{}{}:
		case <-ctx.Done():
			return false
		}
	}
	return true
}
