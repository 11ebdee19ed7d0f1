package version

import (
	"runtime/debug"
	"testing"
)

func TestRecordedCommit(t *testing.T) {
	revision := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef0123456789abcdef01234567"}
	for want, settings := range map[string][]debug.BuildSetting{
		"":                      {{Key: "vcs.modified", Value: "true"}},
		"0123456789ab":          {revision, {Key: "vcs.modified", Value: "false"}},
		"0123456789ab+modified": {revision, {Key: "vcs.modified", Value: "true"}},
	} {
		if got := recordedCommit(settings); got != want {
			t.Errorf("%v: got %q, want %q", settings, got, want)
		}
	}
}
