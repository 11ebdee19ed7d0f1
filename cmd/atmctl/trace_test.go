package main

import (
	"context"
	"io"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestTraceLadder(t *testing.T) {
	a, b, _ := startLab(t)
	var ladder strings.Builder
	started, stderr := io.Pipe()
	done := make(chan int)
	go func() {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		defer stderr.Close()
		done <- run(ctx, &env{stdout: &ladder, stderr: stderr, getenv: func(string) string { return b.Socket }}, []string{"trace", "--peer", "a", "--count", "3"})
	}()
	if _, err := started.Read(make([]byte, 1024)); err != nil {
		t.Fatal(err)
	}
	go func() { _, _ = io.Copy(io.Discard, started) }()
	a.ctl("call place --from 1001 --to 3001 --contract voice").want(t, 0, "answered", "")
	want := regexp.MustCompile(`^[\d:.]+  b <-- a  IAM .*3001.*pcr=5000.*\n[\d:.]+  b --> a  IAA .*\n[\d:.]+  b --> a  ANM .*\n$`)
	if status := <-done; status != 0 || !want.MatchString(ladder.String()) {
		t.Errorf("status %d:\n%s", status, &ladder)
	}
	t.Log(ladder.String())
}
