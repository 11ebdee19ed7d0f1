package main

import (
	"strings"
	"sync"
	"testing"
	"time"

	"atmswitch/internal/wire/cell"
)

func TestTop(t *testing.T) {
	_, backend, cli := startDaemon(t, edge)
	var sender sync.WaitGroup
	defer sender.Wait()
	done := make(chan struct{})
	defer close(done)
	sender.Go(func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(time.Millisecond):
				backend.Receive("west", cell.Cell{VPI: 10, VCI: 32}, cell.Cell{VPI: 10, VCI: 32}, cell.Cell{VCI: 100})
			}
		}
	})
	// On a busy machine, the sender may miss an interval.
	var last result
	for range 1000 {
		last = cli("top", "--count", "1", "--interval", "20ms")
		if violator := strings.Index(last.stdout, "\nmgmt west/0/100 east/0/200 voice "); 0 < violator && violator < strings.Index(last.stdout, "\ndsl/7 ") {
			return
		}
	}
	t.Errorf("the violator is not above the busier connection: %+v", last)
}
