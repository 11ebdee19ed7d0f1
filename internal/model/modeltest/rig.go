// Package modeltest makes a haltest.Rig of the model.
package modeltest

import (
	"time"

	"atmswitch/hal"
	"atmswitch/hal/haltest"
	"atmswitch/internal/model"
)

// Rig is a haltest.MediaRig.
type Rig struct {
	model *model.Switch
	now   model.Clock
	sent  []haltest.Frame
	hosts byte
}

// NewRig returns a rig whose clock reads start.
func NewRig(start uint64) *Rig {
	r := &Rig{model: model.New(), now: model.Clock(start)}
	r.Advance(0)
	return r
}

// Switch implements haltest.Rig.
func (r *Rig) Switch() hal.Switch { return r.model }

// NewPort implements haltest.Rig. The interface has the port's name.
func (r *Rig) NewPort(name string) hal.Port {
	return hal.Port{Name: name, Pseudowire: hal.Pseudowire{Interface: name, InLabel: 100, OutLabel: 200}}
}

// SetLine implements haltest.Rig.
func (r *Rig) SetLine(port string, up bool) { r.model.SetLink(port, up) }

// Advance implements haltest.Rig.
func (r *Rig) Advance(d time.Duration) {
	r.now = r.now.Add(d)
	r.collect(r.model.Advance(r.now))
}

// Send implements haltest.Rig.
func (r *Rig) Send(port string, sequence uint16, cells ...haltest.Cell) {
	r.collect(r.model.ReceiveNumbered(port, sequence, cells...))
}

func (r *Rig) collect(frames []model.Frame) {
	for _, frame := range frames {
		r.sent = append(r.sent, haltest.Frame(frame))
	}
}

// Sent implements haltest.Rig.
func (r *Rig) Sent() []haltest.Frame {
	sent := r.sent
	r.sent = nil
	return sent
}
