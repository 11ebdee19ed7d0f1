// Package version says which build this is.
package version

import (
	"cmp"
	"runtime/debug"
)

// The Makefile sets these through the linker, as Go's own record of the commit can be turned off.
var release, commit string

// String names the release and the commit.
func String() string {
	var settings []debug.BuildSetting
	if info, ok := debug.ReadBuildInfo(); ok {
		settings = info.Settings
	}
	return cmp.Or(release, "unreleased") + ", commit " + cmp.Or(commit, recordedCommit(settings), "unknown")
}

// recordedCommit has the form that scripts/version prints.
func recordedCommit(settings []debug.BuildSetting) string {
	const digits = 12
	var revision, modified string
	for _, setting := range settings {
		switch {
		case setting.Key == "vcs.revision":
			revision = setting.Value[:min(digits, len(setting.Value))]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			modified = "+modified"
		}
	}
	if revision == "" {
		return ""
	}
	return revision + modified
}
