package catalog

import (
	"cmp"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/stack"
)

func init() {
	structures = append(structures,
		Structure{Name: "queue", Summary: "Michael and Scott's queue", Kind: QueueKind, New: Constructor(queue.New[uint64]), NewBytes: Constructor(queue.New[[]byte])},
		Structure{Name: "queue-counted", Summary: "Michael and Scott's queue as published, with counted links", Kind: QueueKind, NoScheme: true, New: Constructor(queue.NewCounted[uint64])},
		Structure{Name: "queue-segmented", Summary: "fetch-and-add over linked arrays", Kind: QueueKind, New: Constructor(queue.NewSegmented[uint64]), NewBytes: Constructor(queue.NewSegmented[[]byte])},
		Structure{Name: "stack", Summary: "Treiber's stack", Kind: StackKind, New: Constructor(stack.New[uint64]), NewBytes: Constructor(stack.New[[]byte])},
		Structure{Name: "set", Summary: "Harris and Michael's sorted list", Kind: SetKind, Linear: true, New: Constructor(list.NewSet[uint64])},
		Structure{Name: "hashmap", Summary: "hash map with entries in its buckets, read optimistically, as used for small entries", Kind: MapKind, New: Constructor(hashmap.New[uint64, uint64]), NewBytes: Constructor(hashmap.New[uint64, []byte])},
		Structure{Name: "hashmap-linked", Summary: "hash map on Shalev and Shavit's split-ordered list, as used for strings and under a cap", Kind: MapKind, New: Constructor(newLinkedMap[uint64]), NewBytes: Constructor(newLinkedMap[[]byte])},
		Structure{Name: "cache", Summary: "a log of segments with a hash index, evicted by S3-FIFO", Kind: CacheKind, New: Constructor(newCache[uint64]), NewBytes: Constructor(newCache[[]byte])},
	)
}

// newLinkedMap gets the linked layout by setting a cap that is never reached, unless there is one.
func newLinkedMap[V any](opts ...offheap.Option) (*hashmap.Map[uint64, V], error) {
	return hashmap.New[uint64, V](append(slices.Clip(opts), func(c *reclaim.Config) { c.MaxBytes = cmp.Or(c.MaxBytes, 1<<50) })...)
}

// newCache takes the cap for its budget, as far as it can. Without one it gets more than it will use.
func newCache[V any](opts ...offheap.Option) (*cache.Cache[uint64, V], error) {
	budget := min(max(cmp.Or(options.Of(opts).MaxBytes, 16<<30), 1<<20), 64<<30)
	return cache.New[uint64, V](budget, append(slices.Clip(opts), offheap.WithMaxBytes(budget))...)
}
