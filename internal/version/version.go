// Package version says which build this is.
package version

import "runtime/debug"

// release is set by the linker: -X atmswitch/internal/version.release=1.2.3.
var release string

// String returns the release, or else what Go derived from version control.
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
