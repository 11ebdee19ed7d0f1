// Package calls holds the end-to-end tests of signalling: real daemons, the
// real dataplane, and cells on veth pairs.
package calls
