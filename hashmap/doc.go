// Package hashmap provides a lock-free hash map, with the vocabulary of sync.Map,
// whose entries live outside the Go heap. Package offheap lists what every
// container promises.
//
// The table grows a few buckets at a time, with no pause and no lock. It grows in
// place, by adding cells between the old ones, so there is never an old table to
// drain or to free. Trim shrinks it again.
//
// To empty a sparse page the map moves what lies there, by replacing it with a copy. It
// does so in Trim, before an insert returns ErrFull, and, in the linked layout, a little
// whenever it grows beside sparse pages.
//
// # Two layouts
//
// A map picks its layout when it is made, and behaves the same in both.
//
// Packed is for a pointer-free key and value of up to 32 bytes together. The entries lie in the
// table itself, seven to a bucket, and are read optimistically. So a lookup waits for one cache miss,
// and only the few buckets that overflow have a node for a scheme to reclaim.
//
// Linked is for everything else: strings and slices, which are lent and so must stay in place; large
// entries; keys with a float, which may be NaN; any map with a cap, where deleting one key must make
// room for exactly one other; and CPUs with no 128-bit compare-and-swap. Each entry is a node on a
// split-ordered list, with its key and value in the same allocation unless they are long.
package hashmap

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, string], New[uint64, uint64]
