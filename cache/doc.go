// Package cache provides a typed cache with a budget in bytes, eviction and expiry, whose entries live
// outside the Go heap. It takes the types that package offheap lists, and keeps its promises, except that
// it makes its own room and so may forget any entry. It starts no goroutine.
//
// # How it works
//
// Entries are records, appended to segments, and a hash index says where each key's record is. A segment
// is the node that the reclamation scheme protects. Memory is freed a segment at a time, so it does not
// fragment when sizes drift. That is the layout of Segcache (Juncheng Yang, Yao Yue and Rashmi Vinayak,
// 2021).
//
// Eviction is S3-FIFO (Juncheng Yang and others, 2023), applied to whole segments:
//
//	new keys ─► small, a tenth ─ read since ─► main ─ not read since ─► out
//	                │                          ▲ │
//	                └ not read ─► ghost ─ stored again
//
// A scan passes through the small queue and leaves the main one alone. A read raises a count in the
// record that stops at three, and writes nothing else.
//
// Before it evicts, a Store looks for a segment with many records that have been overwritten, deleted
// or have expired, and packs the rest together. So a cache whose entries fit in 70% of its budget, with their
// overhead, evicts none.
//
// # Stalled readers
//
// Under hazard pointers, the default, a reader that stalls inside View pins one segment: a 512th of the
// budget, from 4 to 256 KiB, or one large entry. It blocks nobody. If so many stall that they pin nearly
// all of the budget, the cache holds what fits in the rest. Once nothing fits, one Store waits about a
// second and returns ErrFull, as do later ones, without waiting, until a reader leaves.
//
// Under epochs a single stalled reader has that effect. Under reference counts it can have it on values of
// a new size, since an empty page serves only its old size for as long as the stall lasts.
package cache

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, []byte], New[uint64, uint64]
