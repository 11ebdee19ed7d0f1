package fabric

import (
	"context"
	"fmt"
	"time"

	"atmswitch/hal"
)

// Loopback is hal.Maintainer's. It holds off no apply while it waits.
func (f *Fabric) Loopback(ctx context.Context, probe hal.Probe) (time.Duration, error) {
	maintainer, ok := f.backend.(hal.Maintainer)
	if !ok {
		return 0, f.unsupported("OAM")
	}
	return maintainer.Loopback(ctx, probe)
}

// Capturer returns the back end's means of copying cells.
func (f *Fabric) Capturer() (hal.Capturer, error) {
	capturer, ok := f.backend.(hal.Capturer)
	if !ok {
		return nil, f.unsupported("capture")
	}
	return capturer, nil
}

func (f *Fabric) unsupported(what string) error {
	return fmt.Errorf("%s is %w by the %s back end", what, hal.ErrUnsupported, f.backend.Capabilities().Backend)
}
