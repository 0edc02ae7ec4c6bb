package hashtable

import (
	"math/bits"

	"github.com/offheap/offheap/tagged"
)

// An extent is a table's number of buckets, encoded so that one comparison gives the height of a hash's
// bucket. The buckets before the frontier have been split once more than those from it on.
//
//	|   the last order before the frontier   | unused | shrinking |  the height before the frontier  |
type extent uint64

const (
	orderShift        = 64 - tagged.TagBits
	shrinking  extent = 1 << 8
)

func extentOf(buckets int) extent {
	depth := bits.Len(uint(buckets - 1))
	frontier := extent(2*buckets-1<<depth) * extent(widthAt(depth))
	return (frontier-1)<<orderShift | extent(63-depth)
}

func (e extent) depth() int      { return 63 - int(uint8(e)) }
func (e extent) frontier() order { return order(e>>orderShift) + 1 }

func (e extent) buckets() int { return (int(e.frontier()/widthAt(e.depth())) + 1<<e.depth()) / 2 }

// depthOfMost returns the depth of the buckets that have most of the orders.
func (e extent) depthOfMost() int {
	if e.frontier() < 1<<(tagged.TagBits-1) {
		return e.depth() - 1
	}
	return e.depth()
}

// isLarge reports whether a table's cells, or its headers, would not fit in a core's own cache.
func (e extent) isLarge() bool { return height(e) < 63-16 }

// heightAt has no branch, since either way is as likely.
func (e extent) heightAt(h hash) height {
	_, beyond := bits.Sub64(uint64(e|(1<<orderShift-1)), uint64(h), 0)
	sum, _ := bits.Add64(uint64(e), 0, beyond)
	return height(sum)
}

// A height is 63 less a bucket's depth.
type height uint8

func (e extent) bucketOf(o order) order { return o & maskOf(63-int(e.heightAt(firstHash(o)))) }

func firstHash(o order) hash { return hash(o) << orderShift }

func widthAt(depth int) order { return 1 << (tagged.TagBits - depth) }
func maskOf(depth int) order  { return 1<<tagged.TagBits - widthAt(depth) }

// nthBucket returns the bucket that a table gains when it has n.
func nthBucket(n int) order {
	depth := bits.Len(uint(n))
	return order(2*n+1-1<<depth) * widthAt(depth)
}

// levelOf returns the depth that adds a bucket.
func levelOf(bucket order) int {
	return tagged.TagBits - bits.TrailingZeros32(bucket|1<<tagged.TagBits)
}

// parentOf returns the bucket that the given one was, or will be, split from.
func parentOf(bucket order) order { return bucket & (bucket - 1) }
