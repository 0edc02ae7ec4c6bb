// Package lab measures and checks structures under reclamation schemes. It is what
// the offheap command runs, and it takes a structure or a scheme of your own as
// readily as those of package catalog.
//
// [Compare] times pairs of a structure and a scheme side by side, and
// [RunExperiment] reruns an experiment from the literature. Both return a
// [Report]. [CountCosts] says why the times differ, in counts that need no quiet machine. The method and the formats are in docs/command.md.
//
// [Stress] checks pairs on real goroutines, and [Explore] checks one under chosen
// interleavings, which [Replay] repeats. [Interleave] does that for any few functions.
// They are described in docs/checking.md.
//
// A measurement needs the machine to itself, and may change GOMAXPROCS while it
// lasts, so do not run one from a parallel test.
package lab
