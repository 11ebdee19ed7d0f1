package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// fileSet tracks the files of one Load by their real paths.
type fileSet struct {
	done     map[string]bool
	reading  []string // the chain of includes that led here
	size     int64
	includes int
}

// readFile reads one file, and blames from if it cannot be opened. A file that
// is reached twice counts once.
func (l *loader) readFile(file string, from Position) {
	id := realPath(file)
	if start := slices.Index(l.files.reading, id); start >= 0 {
		var chain []string
		for _, link := range append(l.files.reading[start:], id) {
			chain = append(chain, fmt.Sprintf("%q", filepath.Base(link)))
		}
		l.problems.Addf(from, "include loop: %s; remove one of these includes", strings.Join(chain, " includes "))
		return
	}
	if l.files.done[id] {
		return
	}
	data, err := l.files.read(file, id)
	if err != nil {
		var pathError *fs.PathError
		if errors.As(err, &pathError) {
			err = pathError.Err
		}
		if from.Line > 0 {
			err = fmt.Errorf("include %q: %w", file, err)
		}
		l.giveUp(from, "%v", err)
		return
	}
	l.files.reading = append(l.files.reading, id)
	l.readDocument(file, data)
	l.files.reading = l.files.reading[:len(l.files.reading)-1]
}

// giveUp reports a problem that leaves part of the configuration unread.
func (l *loader) giveUp(at Position, format string, args ...any) {
	l.incomplete = true
	l.problems.Addf(at, format, args...)
}

func (s *fileSet) read(file, id string) ([]byte, error) {
	info, err := os.Stat(file)
	tooLarge := fmt.Errorf("the file is larger than %d MiB; use VCI ranges, or split it with include", maxFileSize>>20)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		return nil, errors.New("this is a directory; name a file or, under include, a pattern such as dir/*.yaml")
	case len(s.reading) > 0 && !info.Mode().IsRegular():
		return nil, errors.New("this is not a regular file")
	case len(s.reading) > maxIncludeDepth:
		return nil, fmt.Errorf("includes nest more than %d deep", maxIncludeDepth)
	case info.Size() > maxFileSize:
		return nil, tooLarge
	case s.size+info.Size() > maxTotalSize:
		return nil, fmt.Errorf("the files are together larger than %d MiB; use VCI ranges", maxTotalSize>>20)
	}
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, tooLarge
	}
	if s.done == nil {
		s.done = map[string]bool{}
	}
	s.done[id] = true
	s.size += int64(len(data))
	return data, err
}

var escapeGlob = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`)

func (l *loader) readIncludes(list value) {
	for _, item := range list.items() {
		var pattern string
		if !read(item, &pattern, parseText) {
			l.incomplete = true
			continue
		}
		if !l.countIncludes(1, item) {
			return
		}
		if !strings.ContainsAny(pattern, "*?[") {
			l.readFile(beside(item.file, pattern), item.position())
			continue
		}
		matches, err := filepath.Glob(beside(escapeGlob.Replace(item.file), pattern))
		if err != nil {
			l.giveUp(item.position(), "include %q: %v", pattern, err)
		} else if len(matches) == 0 {
			item.warnf("include %q matches no file", pattern)
		}
		if !l.countIncludes(len(matches), item) {
			return
		}
		self := realPath(item.file)
		for _, match := range matches {
			// Like a shell, pass over hidden files: editors keep their locks in them.
			hidden := filepath.Base(match)[0] == '.' && filepath.Base(pattern)[0] != '.'
			if !hidden && realPath(match) != self {
				l.readFile(match, item.position())
			}
		}
	}
}

// countIncludes reports whether there is room for more, and says so once if not.
func (l *loader) countIncludes(more int, item value) bool {
	if l.files.includes <= maxIncludes && l.files.includes+more > maxIncludes {
		l.giveUp(item.position(), "there are more than %d includes, counting each file that a pattern matches; join some files", maxIncludes)
	}
	l.files.includes += more
	return l.files.includes <= maxIncludes
}

// beside resolves a path that was written in file.
func beside(file, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(file), path)
}

// realPath returns one name for all the ways to reach a file, as far as it can.
func realPath(file string) string {
	if absolute, err := filepath.Abs(file); err == nil {
		file = absolute
	}
	if resolved, err := filepath.EvalSymlinks(file); err == nil {
		file = resolved
	}
	return file
}

// parsePath resolves a path from the folder of v's file.
func (v value) parsePath(text string) (string, error) {
	if _, err := parseText(text); err != nil {
		return "", err
	}
	return filepath.Abs(beside(v.file, text))
}
