// Package skiplist provides [Map], a lock-free ordered map whose entries live
// outside the Go heap. It keeps the promises listed in package offheap.
//
// # Algorithm
//
// The map is a skip list (William Pugh, 1990) made lock-free as in Keir Fraser's
// "Practical lock-freedom" (2004). Each level is a sorted list that is searched as
// Maged Michael searches his, never through a removed node, so one piece of code
// serves reference counts, hazard pointers and epochs.
//
//	level 2   head ─────────────► c ───────────► nil
//	level 1   head ─► a ────────► c ──────► e ─► nil
//	level 0   head ─► a ─► b ───► c ─► d ─► e ─► nil
//
// Level 0 alone says what the map holds. A node joins its levels from the bottom
// up, and is removed by marking its links from the top down, after which anyone
// may unlink it. It counts the levels that it is on or has yet to join, and whoever
// takes that count to zero retires it.
//
// A node's key and value never change. To store over a key, one swap both marks the
// old node's lowest link and points it at the new node, so the key is never absent
// and a reader of the old value is not disturbed.
//
// The same swap moves an entry off a sparse page. The map finds such an entry by its key, which the
// node's checksum vouches for.
//
// Each link carries a digest of the key that it leads to, so a search can mostly
// tell that a node is too far without the cache miss of looking at it.
package skiplist
