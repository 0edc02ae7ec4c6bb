// Package hashmap provides a lock-free hash map whose entries live outside the Go heap. It has the methods of sync.Map.
// Package offheap lists what every container promises.
//
// The table grows a few buckets at a time, with no pause and no lock. It grows in place, so there is never an old table to
// drain or to free. Trim shrinks the table again.
//
// The map also moves entries off pages that are nearly empty, so that those pages can be reused. It does so in Trim, and before an
// insert returns ErrFull. In the linked layout it also moves a few entries whenever it grows.
//
// # Two layouts
//
// A map picks its layout when it is made. It behaves the same in both layouts.
//
// The packed layout is for a pointer-free key and value of up to 32 bytes together. The entries lie in the table itself, seven to
// a bucket. So a lookup waits for only one cache miss. Only a bucket that overflows has a node for a scheme to reclaim.
//
// In the linked layout each entry is a node on a split-ordered list. The node holds the key and the value, unless they are long.
// This layout serves all other cases:
//
//   - Strings and slices, because they are lent and so must stay in place.
//   - Large entries.
//   - Keys with a float, which may be NaN.
//   - Any map with a cap, where deleting one key must make room for exactly one other.
//   - CPUs that have no 128-bit compare-and-swap.
package hashmap

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, string], New[uint64, uint64]
