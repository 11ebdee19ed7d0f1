// Package bearers tests voice and circuits as an operator meets them: the real
// atmd and atmctl, with IP hosts at their terminations.
package bearers
