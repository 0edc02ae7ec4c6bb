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
// record that stops at three, and writes nothing else. The small queue grows when lookups miss keys that
// it has just evicted, and those keys are not stored again. So entries that are written now and read once
// later, as tokens and results are, can have most of the cache.
//
// Before it evicts, a Store looks for a segment with many records that have been overwritten, deleted
// or have expired, and packs the rest together.
//
// # Promises
//
// These hold for any budget and any mix of sizes.
//
//   - A Store that is alone never waits, and never gets ErrFull.
//   - Entries that fit in 70% of the budget, with their overhead, are not evicted, however many goroutines write.
//   - An entry that was just stored is not the next to be evicted.
//   - The work of a Store follows the size of its own entry, and not that of the cache.
//
// # Stalled readers
//
// Under hazard pointers, the default, a reader that stalls inside View pins one segment. That is 4 to 128 KiB,
// or one large entry. It blocks nobody. If so many stall that they pin much of the budget, the cache holds
// what fits in the rest. Once nothing fits, one Store waits about a second and returns ErrFull. Later ones
// return it without waiting, until a reader leaves.
//
// Under epochs a single stalled reader has that effect.
package cache

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, []byte], New[uint64, uint64]
