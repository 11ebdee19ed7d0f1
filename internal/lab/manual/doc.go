// Package manual tests README.md and docs/: that their links lead somewhere,
// and that the tour in first-steps.md prints what it shows.
package manual
