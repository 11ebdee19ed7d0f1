package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

// statusMark comes before a job's exit status in the guest's output.
const statusMark = "guest: exit status "

// unfinished is the error of a guest that stopped early.
type unfinished struct {
	jobs   []job   // those left
	faults []error // of those before
}

func (u *unfinished) Error() string {
	return errors.Join(append(u.faults, fmt.Errorf("%s: the guest stopped early", u.jobs[0].name))...).Error()
}

// A job is one command in the guest.
type job struct {
	name    string
	dir     string
	command []string
}

// plan builds each target's test binary in work.
func plan(ctx context.Context, work, shell string, targets []string) ([]job, error) {
	var jobs []job
	if shell != "" {
		dir, err := os.Getwd()
		if err != nil {
			return nil, err
		}
		jobs = append(jobs, job{"sh", dir, []string{"/bin/sh", "-c", shell}})
	}
	for _, target := range targets {
		packages, pattern, _ := strings.Cut(target, ":")
		dirs, err := output(ctx, "", "go", "list", "-f", "{{if or .TestGoFiles .XTestGoFiles}}{{.Dir}}{{end}}", packages)
		if err != nil {
			return nil, err
		}
		if len(dirs) == 0 {
			return nil, fmt.Errorf("%s has no tests", packages)
		}
		for line := range strings.Lines(string(dirs)) {
			dir := strings.TrimSuffix(line, "\n")
			binary := filepath.Join(work, fmt.Sprintf("%d-%s.test", len(jobs), filepath.Base(dir)))
			if _, err := output(ctx, dir, "go", "test", "-c", "-vet=off", "-o", binary); err != nil {
				return nil, err
			}
			jobs = append(jobs, job{filepath.Base(dir), dir, []string{binary, "-test.v", "-test.run=" + pattern}})
		}
	}
	return jobs, nil
}

// script runs the jobs in turn, whether or not they pass.
func script(jobs []job) string {
	var s strings.Builder
	fmt.Fprintf(&s, "export HOME=/root PATH=%s\n", quote(os.Getenv("PATH")+":/usr/sbin:/sbin"))
	fmt.Fprintf(&s, "export ATMSWITCH_BIN=%s\n", quote(os.Getenv("ATMSWITCH_BIN")))
	for _, j := range jobs {
		fmt.Fprintf(&s, "(cd %s && exec %s)\necho \"%s$?\"\n", quote(j.dir), quote(j.command...), statusMark)
	}
	return s.String()
}

func quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}

// judge copies the script's output to w, and returns all that went wrong in it.
func judge(w io.Writer, r io.Reader, jobs []job) error {
	var faults []error
	for lines := bufio.NewReader(r); len(jobs) > 0; {
		line, err := lines.ReadString('\n')
		text, status, ended := strings.Cut(line, statusMark)
		fmt.Fprint(w, text)
		if err != nil {
			return &unfinished{jobs, faults}
		}
		if test, ok := strings.CutPrefix(strings.TrimSpace(text), "--- SKIP: "); ok {
			faults = append(faults, fmt.Errorf("%s: %s skipped, and no test may skip in the guest", jobs[0].name, test))
		}
		if strings.HasPrefix(text, "testing: warning: no tests to run") {
			faults = append(faults, fmt.Errorf("%s: no test matches the pattern", jobs[0].name))
		}
		if ended {
			if status = strings.TrimSpace(status); status != "0" {
				faults = append(faults, fmt.Errorf("%s: exit status %s", jobs[0].name, status))
			}
			jobs = jobs[1:]
		}
	}
	return errors.Join(faults...)
}
