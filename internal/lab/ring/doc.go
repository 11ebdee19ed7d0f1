// Package ring holds the benchmarks of the dataplane.
//
// A ring is two ports joined by one veth pair, with connections chained in
// random order so that each one's output is another's input. A few frames are
// put in, and go round with no generator to compete for the CPU. Its figure is
// cells/s over the frames/s of a ring whose program only redirects.
//
// The two take turns in slices, and each slice is sampled in short windows. A
// rate is that of the best windows, in which nothing else had the CPU.
//
// Every ring has a budget of cells that the kernel enforces, and lives in a
// namespace that ends with the process.
package ring
