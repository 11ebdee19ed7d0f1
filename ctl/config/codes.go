package config

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"

	"atmswitch/internal/wire/bisup"
)

// CodeTable is the contents of a bisup_codes file, which only the daemon reads.
type CodeTable bisup.Codes

var codesMistake = regexp.MustCompile(`^.*?:(\d+):(\d+): (.*)$`)

// readCodes gives each mistake of the code table file its own place.
func (l *loader) readCodes(v value) {
	s := &l.config.Signalling
	if info, err := os.Stat(s.CodesFile); err == nil && !info.Mode().IsRegular() {
		v.errorf("bisup_codes %q is not a regular file", v.text())
		return
	}
	codes, err := bisup.LoadCodes(s.CodesFile)
	if s.Codes = (*CodeTable)(codes); err == nil {
		return
	}
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		v.errorf("bisup_codes %q: %v", v.text(), unreadable.Err)
		return
	}
	for mistake := range strings.SplitSeq(err.Error(), "\n") {
		parts := codesMistake.FindStringSubmatch(mistake)
		if parts == nil {
			v.errorf("bisup_codes: %s", mistake)
			continue
		}
		line, _ := strconv.Atoi(parts[1])
		column, _ := strconv.Atoi(parts[2])
		l.problems.Addf(Position{beside(v.file, v.text()), int32(line), int32(column)}, "%s", parts[3])
	}
}
