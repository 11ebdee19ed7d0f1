package bisup

import "sync"

// recycled holds messages with room for parameters. Messages are most of what a busy exchange allocates.
var recycled = sync.Pool{New: func() any { return new(Message) }}

// blank returns an empty message with room for some parameters.
func blank(params int) *Message {
	m := recycled.Get().(*Message)
	if cap(m.Params) < params {
		m.Params = make([]Param, 0, params)
	}
	return m
}

// Recycle offers m's memory to later messages, so m must not be used again.
// Parameters that were copied from it stay valid.
func (m *Message) Recycle() {
	clear(m.Params)
	*m = Message{Params: m.Params[:0], spare: m.spare} // what is left of spare holds no content yet
	recycled.Put(m)
}
