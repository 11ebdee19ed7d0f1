// Package procedures tests modification, rerouting and the maintenance of paths
// on real daemons, with cells in the kernel. It holds nothing but tests.
package procedures
