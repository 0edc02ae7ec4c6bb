// Package memory has only tests and benchmarks, of one promise: what a container holds in memory
// follows what is in it now, and not what once was. They need -tags offheap_long.
package memory
