// Package atmlayer tests OAM, congestion, multipoint, UDP ports and capture on
// the real binaries.
package atmlayer
