// Package lab measures and checks structures under reclamation schemes. The offheap command runs this package. It takes
// the structures and schemes of package catalog, and your own too.
//
// These functions measure. docs/command.md describes their method and their formats.
//
//   - [Compare] times pairs of a structure and a scheme side by side, and returns a [Report].
//   - [RunExperiment] reruns an experiment from the literature.
//   - [CountCosts] counts loads, writes and fences, which explain why the times differ.
//
// These functions look for bugs. docs/checking.md describes them.
//
//   - [Stress] runs pairs on real goroutines.
//   - [Explore] runs one pair under chosen interleavings. [Replay] repeats one interleaving.
//   - [Interleave] explores any few functions of your own.
//
// A measurement needs the machine to itself, and may change GOMAXPROCS while it lasts. So do not run one from a parallel test.
package lab
