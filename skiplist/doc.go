// Package skiplist provides [Map], a lock-free ordered map whose entries live
// outside the Go heap. It keeps the promises listed in package offheap.
//
// # Algorithm
//
// The map is a skip list (William Pugh, 1990), made lock-free as in Keir Fraser's "Practical lock-freedom" (2004). Each level is a
// sorted list. A search follows Maged Michael's rule, and never walks through a removed node. So the same code runs under reference counts,
// hazard pointers and epochs.
//
//	level 2   head ─────────────► c ───────────► nil
//	level 1   head ─► a ────────► c ──────► e ─► nil
//	level 0   head ─► a ─► b ───► c ─► d ─► e ─► nil
//
// Level 0 alone says what the map holds. A node joins its levels from the bottom up. A removal marks the node's links from the
// top down, and anyone may then unlink the node. The node counts the levels that it is on or has yet to join. Whoever takes that count to zero retires the node.
//
// A node's key and value never change. So an overwrite makes a new node. One swap marks the old node's lowest link, and also points that link at the
// new node. The key is therefore never absent, and a reader of the old value is not disturbed.
//
// The same swap moves an entry off a page that is nearly empty. The map finds such an entry by searching for its key. A checksum in the
// node shows that the key is still valid.
//
// Each link carries a digest of the key that it leads to. So a search can mostly tell that the next node is too far, and need not
// pay for the cache miss of reading that node.
package skiplist
