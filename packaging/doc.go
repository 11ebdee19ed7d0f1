// Package packaging has the scripts that build the Debian package and install
// from a clone, and their tests.
package packaging
