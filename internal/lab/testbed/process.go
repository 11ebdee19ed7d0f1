package testbed

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"

	"atmswitch/internal/lab/sandbox"
)

// Process is a program in a namespace. It dies with this process.
type Process struct {
	command *exec.Cmd
	log     logTail
	ended   chan struct{}
	err     error // set before ended closes
}

// Spawn starts a program, which is killed when the bed closes.
func (b *Bed) Spawn(in *sandbox.Namespace, program string, args ...string) (*Process, error) {
	p := &Process{command: exec.Command(program, args...), ended: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = &p.log, &p.log
	// In a group of its own, it does not hear the terminal's Ctrl-C.
	p.command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	started := make(chan struct{})
	go func() {
		defer close(p.ended)
		// Pdeathsig follows the thread that forked, so that thread is held until the end.
		p.err = in.Do(func() error {
			if err := p.command.Start(); err != nil {
				return err
			}
			close(started)
			return p.command.Wait()
		})
	}()
	select {
	case <-started:
	case <-p.ended:
		if p.command.Process == nil {
			return nil, p.err
		}
	}
	b.onClose(func() error { p.Kill(); return nil })
	return p, nil
}

// PID is the process's identifier.
func (p *Process) PID() int { return p.command.Process.Pid }

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) error { return p.command.Process.Signal(signal) }

// Kill is kill -9, and returns when the process has gone.
func (p *Process) Kill() {
	_ = p.Signal(syscall.SIGKILL) // it fails if the process has gone already
	<-p.ended
}

// Stop is SIGTERM, then Wait.
func (p *Process) Stop(ctx context.Context) error {
	if err := p.Signal(syscall.SIGTERM); err != nil {
		return err
	}
	return p.Wait(ctx)
}

// Wait waits for the process to end. If it failed, the error has its output.
func (p *Process) Wait(ctx context.Context) error {
	if err := Await(ctx, p.command.Path+" to end", func() (bool, error) { return p.hasEnded(), nil }); err != nil {
		return err
	}
	if p.err != nil {
		return fmt.Errorf("%s: %w\n%s", p.command.Path, p.err, p.Log())
	}
	return nil
}

func (p *Process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Log returns what the process has printed, or the last of it if that is a lot.
func (p *Process) Log() string { return p.log.String() }

// AwaitLog waits for text to appear in the log.
func (p *Process) AwaitLog(ctx context.Context, text string) error {
	return Await(ctx, fmt.Sprintf("%s to print %q", p.command.Path, text), func() (bool, error) {
		ended := p.hasEnded()
		if strings.Contains(p.Log(), text) {
			return true, nil
		}
		if ended {
			return false, fmt.Errorf("%s ended (%v):\n%s", p.command.Path, p.command.ProcessState, p.Log())
		}
		return false, nil
	})
}

const longestLog = 1 << 20

type logTail struct {
	mu   sync.Mutex
	text []byte
}

func (l *logTail) Write(text []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text = append(l.text, text...)
	l.text = l.text[max(0, len(l.text)-longestLog):]
	return len(text), nil
}

func (l *logTail) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.text)
}
