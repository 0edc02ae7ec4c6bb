// Package cache provides a typed cache whose entries live outside the Go heap. It has a budget in bytes, eviction and expiry. It starts
// no goroutine.
//
// It takes the types that package offheap lists, and keeps that package's promises, with one exception. A cache makes its own room, so
// it may forget any entry.
//
// # How it works
//
// Each entry is a record that is appended to a segment. A hash index says where each key's record is. The reclamation scheme protects
// whole segments. Memory is freed a segment at a time, so it does not fragment when sizes drift. This is the layout of Segcache
// (Juncheng Yang, Yao Yue and Rashmi Vinayak, 2021).
//
// Eviction is S3-FIFO (Juncheng Yang and others, 2023), applied to whole segments. There is a small queue and a main queue. A ghost is
// what the cache remembers of a key that it has evicted.
//
//	new keys ─► small, a tenth ─ read since ─► main ─ not read since ─► out
//	                │                          ▲ │
//	                └ not read ─► ghost ─ stored again
//
// A scan passes through the small queue, and leaves the main queue alone. A read raises a count in the record, up to three, and writes nothing else.
//
// Some entries, such as tokens and results, are written now and read once later. Lookups then miss keys that the small queue has just evicted,
// and nobody stores those keys again. When the cache sees that, it enlarges the small queue. So such entries can have most of the cache.
//
// Before a Store evicts, it looks for a segment in which many records are overwritten, deleted or expired. It packs the other records of that segment together.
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
// Under the default scheme, a reader that stalls inside View pins one segment. A segment has 4 to 128 KiB, or one large entry. The reader blocks nobody.
//
// Many stalled readers can pin much of the budget. The cache then holds what fits in the rest. Once nothing fits, one Store waits for about a second,
// and returns ErrFull. Later calls return ErrFull without waiting, until a reader leaves.
//
// Under epochs, a single stalled reader can pin the whole budget.
package cache

// Instantiating here lets importers inline the fast paths: see package inline.
var _, _ = New[string, []byte], New[uint64, uint64]
