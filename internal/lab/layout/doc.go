// Package layout tests the source tree: that imports run one way, and that
// what users can import is small and complete in itself.
package layout
