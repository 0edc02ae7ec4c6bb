package hashtable

import (
	"iter"
	"math/bits"

	"github.com/offheap/offheap/tagged"
)

// tour yields the range of orders of each bucket that a table of some depth has. The table may change meanwhile, since
// the ranges do not. It begins at start, and ends with the part of start's range that comes before that.
//
// It takes the buckets in the order of their reversed bits, as Redis's SCAN does. So the first keys of a loop are spread
// evenly over the hashes. Were they neighbours, they would all share one bucket in a smaller table with the same seed.
// That order defeats the processor's prefetching, so tour passes touch each range one turn early.
func tour(depth int, start order, touch func(order)) iter.Seq2[order, order] {
	return func(yield func(from, to order) bool) {
		first := start & maskOf(depth)
		for from, bucket := start, first; ; from = bucket {
			to := min(bucket+widthAt(depth), endOrder)
			bucket = bucketAfter(bucket, depth)
			if touch(bucket); !yield(from, to) {
				return
			}
			if bucket == first {
				yield(first, start)
				return
			}
		}
	}
}

// bucketAfter adds one to a bucket's reversed bits.
func bucketAfter(bucket order, depth int) order {
	const unused = 32 - tagged.TagBits
	reversed := (bits.Reverse32(bucket<<unused) + 1) & (1<<depth - 1)
	return bits.Reverse32(reversed) >> unused
}
