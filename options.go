package offheap

import (
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
)

// An Option configures a container. Later options override earlier ones.
type Option func(*reclaim.Config)

// WithScheme chooses how the container decides that a removed node may be reused:
// hazard.Scheme() (the default), refcount.Scheme(), refcount.Deferred(), epoch.Scheme(), or your own.
func WithScheme(scheme reclaim.Scheme) Option {
	return func(c *reclaim.Config) { c.Scheme = scheme }
}

// WithMaxBytes caps the memory that the container commits, in whole pages, its index
// included. Addresses that it has only reserved do not count. Zero, the default, means
// no cap.
func WithMaxBytes(n int64) Option {
	return func(c *reclaim.Config) { c.MaxBytes = n }
}

// WithMaxItems bounds a queue or a stack to exactly n items. Beyond that an insert gets [ErrFull], and
// EnqueueWait waits. An item has its place from the start of its insert to the end of its removal, so a
// goroutine that stalls in either keeps that one. Zero, the default, means no bound. Other containers refuse
// the option.
func WithMaxItems(n int) Option {
	return func(c *reclaim.Config) { c.MaxItems = n }
}

// WithCapacity commits and touches the nodes and index for n items at once, so that
// filling the container causes few page faults. It is not a limit, and Trim gives back
// the pages of nodes that are still unused. The bytes of strings and byte slices, and
// nodes that wait to be reclaimed, are committed as they come. A capacity that does not
// fit in the cap, the machine or the cgroup gets [ErrFull].
func WithCapacity(n int) Option {
	return func(c *reclaim.Config) { c.Capacity = n }
}

// WithCodec stores each T through a pair of functions, wherever a T occurs in an item or a value. Keys are not affected.
// It is for types that cannot be taken apart, such as protobuf messages and interfaces. Give it once for each type.
//
// A nil pointer or interface is stored without a call. Any goroutine may call the functions. An insert calls both, to
// make sure that the bytes can be read back. Neither may change its argument.
func WithCodec[T any](marshal func(T) ([]byte, error), unmarshal func([]byte) (T, error)) Option {
	return func(c *reclaim.Config) { c.Codecs = codec.With(c.Codecs, marshal, unmarshal) }
}

// NewDomain is for those who write a structure of their own: it opens the
// structure's memory, configured by the same options as every container.
func NewDomain(layout reclaim.Layout, opts ...Option) (*reclaim.Domain, error) {
	config := reclaim.Config{Scheme: hazard.Scheme()}
	for _, opt := range opts {
		if opt != nil {
			opt(&config)
		}
	}
	return reclaim.NewDomain(layout, config)
}
