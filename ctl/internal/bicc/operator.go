package bicc

import (
	"errors"
	"fmt"

	"atmswitch/ctl/internal/call"
	"atmswitch/internal/wire/bat"
	"atmswitch/internal/wire/isup"
)

// Unless one of these commands fails, its done is called once, with the outcome.
// That may be before the command returns. It may be nil.

func command(c *call.Call, do func(*session) error) error {
	err := errors.New("it is not a narrowband call")
	if s, ok := c.Setup().Service.(*session); ok {
		s.changed()
		err = do(s)
	}
	if err != nil {
		return fmt.Errorf("call %d: %w", c.View().ID, err)
	}
	return nil
}

// ModifyCodec moves a call to another of the codecs that were negotiated (8.1.7).
func ModifyCodec(c *call.Call, codec bat.Codec, done func(error)) error {
	return command(c, func(s *session) error { return s.modifyCodec(codec, done) })
}

// NegotiateCodec offers the far end a new list, from which it chooses.
func NegotiateCodec(c *call.Call, codecs bat.Codecs, done func(error)) error {
	return command(c, func(s *session) error { return s.negotiateCodec(codecs, done) })
}

// Signal starts a key or a tone, or with nil stops it. Without done, no acknowledgement is asked for.
func Signal(c *call.Call, tone *bat.Tone, done func(error)) error {
	return command(c, func(s *session) error { return s.sendSignal(tone, done) })
}

// Redirect moves one side of a call to a new bearer.
func Redirect(c *call.Call, side call.Side, done func(error)) error {
	return command(c, func(s *session) error { return s.redirect(side, done) })
}

// Group is some of a peer's codes. With a Count of 0 it is all of them.
type Group struct {
	Peer  string
	First isup.CIC
	Count int
}

// inBlocks calls do for each block of 32 of a group, and done once all have succeeded or one has failed.
func (u *UserPart) inBlocks(g Group, done func(error), do func(p *peer, first isup.CIC, count int, done func(error))) error {
	p := u.peers[g.Peer]
	if p == nil {
		return fmt.Errorf("ISUP or BICC peer %q: %w", g.Peer, call.ErrNotFound)
	}
	if g.Count == 0 {
		g.First, g.Count = p.config.FirstCIC, len(p.circuits)
	}
	if start := p.offset(g.First); g.Count < 0 || start < 0 || g.Count > len(p.circuits)-start {
		return fmt.Errorf("%d CICs from %d: %w; peer %q has %d to %d", g.Count, g.First, call.ErrNotFound, g.Peer, p.cic(0), p.cic(len(p.circuits)-1))
	}
	awaited := 1
	each := func(err error) {
		if awaited--; done != nil && (err != nil || awaited == 0) {
			done(err)
			done = nil
		}
	}
	for first, count := range p.runs(g.First, g.Count, func(*circuit) bool { return true }) {
		awaited++
		do(p, first, count, each)
	}
	each(nil)
	return nil
}

// SetBlocked keeps new calls off some codes, or lets them on again.
func (u *UserPart) SetBlocked(g Group, blocked bool, done func(error)) error {
	return u.inBlocks(g, done, func(p *peer, first isup.CIC, count int, done func(error)) { p.block(first, count, blocked, done) })
}

// Reset idles some codes at both ends, and releases their calls.
func (u *UserPart) Reset(g Group, done func(error)) error { return u.inBlocks(g, done, (*peer).reset) }

// Query asks the peer for the state of some codes, as it sees them, and mends any that the two ends disagree about.
func (u *UserPart) Query(g Group, done func(isup.States, error)) error {
	var blocks []isup.States
	finished := func(err error) {
		var states isup.States
		for i := 0; i < len(blocks) && err == nil; i++ {
			states = append(states, blocks[i]...)
		}
		if done != nil {
			done(states, err)
		}
	}
	return u.inBlocks(g, finished, func(p *peer, first isup.CIC, count int, done func(error)) {
		blocks = append(blocks, make(isup.States, count))
		p.request(requestKey{isup.CQM, first, count}, done).states = blocks[len(blocks)-1]
	})
}
