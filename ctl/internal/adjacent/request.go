package adjacent

import (
	"errors"
	"fmt"

	"atmswitch/ctl/internal/timer"
)

// ErrSuperseded ends a request that another has replaced or undone.
var ErrSuperseded = errors.New("a later request took its place")

// Errand is what a Request asks of a peer. Its String names it in errors.
type Errand interface {
	fmt.Stringer

	// Send sends the message, or reports that it is no longer wanted.
	Send() (wanted bool)

	// Wait is the timer that bounds the wait for the next acknowledgement.
	Wait() timer.ID

	// Forget takes the request off its owner's books.
	Forget()
}

// Request is a maintenance message, such as a reset or a blocking, that is
// repeated until it is acknowledged. It lives inside its errand.
type Request struct {
	Peer   *Point
	Errand Errand
	Done   func(error) // hears the first outcome, and may be nil
	Once   bool        // give up, in place of repeating

	timer timer.Timer
	late  bool
}

// Transmit sends the request. It waits for a peer that cannot be reached, with
// a timer only if someone awaits the outcome.
func (r *Request) Transmit() {
	switch reachable := r.Peer.Reachable(); {
	case reachable && !r.Errand.Send():
		r.Finish(ErrSuperseded)
	case reachable || r.Done != nil:
		r.timers().Start(&r.timer, r.Errand.Wait(), r)
	}
}

// Expired repeats the request, and raises an alarm the first time.
func (r *Request) Expired(id timer.ID) {
	err := fmt.Errorf("%s was not acknowledged within %v", r.Errand, r.timers().Value(id))
	if !r.late {
		r.Peer.Alarm("timer", "%v", err)
	}
	if r.late = true; r.Once {
		r.Finish(err)
		return
	}
	r.Report(fmt.Errorf("%w; it is repeated until it is", err))
	r.Transmit()
}

// Refused takes the peer's refusal. The request goes on being repeated.
func (r *Request) Refused(cause fmt.Stringer) {
	err := fmt.Errorf("the peer refuses %s with cause %s", r.Errand, cause)
	if r.Done != nil || !r.late {
		r.Peer.Alarm("protocol", "%v", err)
	}
	r.Report(err)
}

// Report gives an outcome to whoever still awaits one.
func (r *Request) Report(err error) {
	if done := r.Done; done != nil {
		r.Done = nil
		done(err)
	}
}

// Finish ends the request.
func (r *Request) Finish(err error) {
	r.timers().Stop(&r.timer)
	r.Errand.Forget()
	r.Report(err)
}

func (r *Request) timers() *timer.Queue { return r.Peer.Network.Control.Timers }
