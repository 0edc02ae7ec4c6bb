// Package bursts has only tests and benchmarks, of what bursts and many processors leave
// behind. It imports no internal package, so it also runs in a checkout of an older release.
// They need -tags offheap_long.
package bursts
