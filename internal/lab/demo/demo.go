// Package demo shows the switch at work, in scenes. Each scene builds a private
// network of real daemons, tells what it does there, and compares what happens
// with what should.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"atmswitch/internal/lab/testbed"
)

// scenes are played in this order. Each has a file of its own.
var scenes = []scene{
	policing,
	restart,
	call,
	voice,
	bicc,
}

type scene struct {
	name, title string

	// play fails only if it cannot go on. A wrong result goes to stage.expect.
	play func(context.Context, *stage) error
}

// Names lists the scenes.
func Names() (names []string) {
	for _, s := range scenes {
		names = append(names, s.name)
	}
	return names
}

// Options say what to play, and where.
type Options struct {
	Atmd   string   // the program; see FindAtmd
	Scenes []string // none means all
	Out    io.Writer
	Colour bool

	// Watch, if set, gets each scene's empty bed, which stands until played returns.
	Watch func(*testbed.Bed) (played func())
}

// FindAtmd looks beside this program, and then on PATH.
func FindAtmd() (string, error) {
	if self, err := os.Executable(); err == nil {
		if beside, err := exec.LookPath(filepath.Join(filepath.Dir(self), "atmd")); err == nil {
			return beside, nil
		}
	}
	path, err := exec.LookPath("atmd")
	if err != nil {
		return "", errors.New("the demo runs atmd, which is neither beside atmctl nor on PATH")
	}
	return path, nil
}

// Run plays the scenes, and leaves nothing behind. A result that is not as
// predicted is in the report, and is no error.
func Run(ctx context.Context, options Options) (Report, error) {
	for _, name := range options.Scenes {
		if !slices.Contains(Names(), name) {
			return Report{}, fmt.Errorf("there is no scene %q; choose from %s", name, strings.Join(Names(), ", "))
		}
	}
	var report Report
	for _, scene := range scenes {
		if len(options.Scenes) > 0 && !slices.Contains(options.Scenes, scene.name) {
			continue
		}
		played, err := scene.run(ctx, options)
		if ctx.Err() != nil {
			return Report{}, errors.New("the demo was interrupted, and has cleaned up")
		}
		if err != nil {
			return Report{}, err
		}
		report.Scenes = append(report.Scenes, played)
	}
	if report.OK = report.Mismatches() == 0; report.OK {
		fmt.Fprintln(options.Out, "Everything was as predicted. The demo's switches and networks are gone.")
	}
	return report, nil
}

func (s scene) run(ctx context.Context, options Options) (SceneReport, error) {
	bed, err := testbed.New(options.Atmd)
	if errors.Is(err, os.ErrPermission) {
		return SceneReport{}, errors.New("the demo needs root, to make network namespaces of its own and load BPF programs in them:\n" +
			"run `sudo atmctl demo`, or in a container, make it a privileged one")
	}
	if err != nil {
		return SceneReport{}, err
	}
	on := &stage{Bed: bed, out: options.Out, colour: options.Colour, report: SceneReport{Name: s.name, Title: s.title}}
	fmt.Fprintf(on.out, "%s\n\n", on.paint(bold, s.title))
	played := func() {}
	if options.Watch != nil {
		played = options.Watch(bed)
	}
	if err = s.play(ctx, on); err != nil {
		err = fmt.Errorf("scene %s: %w", s.name, err)
	}
	played()
	fmt.Fprintln(on.out)
	return on.report, errors.Join(err, bed.Close())
}
