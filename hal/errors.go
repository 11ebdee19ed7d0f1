package hal

import (
	"errors"
	"fmt"
)

// Errors that a back end wraps.
var (
	ErrInvalid     = errors.New("invalid")
	ErrConflict    = errors.New("conflict")
	ErrNotFound    = errors.New("not found")
	ErrFull        = errors.New("table full")
	ErrUnsupported = errors.New("not supported")
)

// FlowError is a refusal that one flow caused.
type FlowError struct {
	In  Endpoint
	Err error
}

// Error names the flow, and then the cause.
func (e *FlowError) Error() string { return fmt.Sprintf("flow from %s: %v", e.In, e.Err) }

// Unwrap returns the cause.
func (e *FlowError) Unwrap() error { return e.Err }
