package cache

import (
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/internal/structure/options"
)

// A Cache is a map with a budget, which forgets entries to stay within it. Make one with [New]. Keys are
// equal as they are in a Go map.
//
// A lookup returns the value that was last stored, or nothing: never an older one, nor one that was deleted
// or has expired.
//
// In the terms of the Go memory model, a call that stores a value synchronizes before each call that returns that value. The return
// of the function that LoadOrCompute runs synchronizes before each call that gets its result.
type Cache[K comparable, V any] struct {
	hasher  hashtable.Hasher[K]
	keys    codec.Coder[K]
	values  codec.Coder[V]
	types   codec.Types
	mutable bool // a copy of a value can be changed through another
	log     *log
	flights flights[K]
}

// New returns an empty cache that commits no more than maxBytes, its index included, and that only as it
// fills. The budget may be from 1 MiB to 64 GiB. WithCapacity sizes the index.
func New[K comparable, V any](maxBytes int64, opts ...offheap.Option) (*Cache[K, V], error) {
	c, config := &Cache[K, V]{hasher: hashtable.NewHasher[K](), log: new(log)}, options.Of(opts)
	var err error
	if c.types, err = codec.HashedTypes(reflect.TypeFor[K](), reflect.TypeFor[V](), config.Codecs); err == nil {
		c.mutable = c.types.Value.Mutable()
		c.keys, err = codec.NewCoder[K](codec.Codecs{})
	}
	if err == nil {
		c.values, err = codec.NewCoder[V](config.Codecs)
	}
	if err == nil {
		err = c.log.init(maxBytes, codec.Align(c.values), opts)
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}

// mustLog returns the log, or panics for the zero Cache.
func (c *Cache[K, V]) mustLog() *log {
	if c.log == nil {
		panic("cache: the zero Cache cannot be used; make one with cache.New")
	}
	return c.log
}

// Len returns the number of entries, with those that have expired and not been dropped yet. It is exact
// when no operation is running.
func (c *Cache[K, V]) Len() int { return c.mustLog().domain.Len() }

// Stats reports the cache's memory. LiveBytes is what the entries take, with 8 to 24 bytes each beside their keys and
// values. InUse and Unreclaimed count segments, so Unreclaimed stays high only while readers stall. Moves counts the
// entries that were copied to other segments.
func (c *Cache[K, V]) Stats() offheap.Stats {
	l := c.mustLog()
	stats := l.domain.Stats()
	if !l.domain.Closed() {
		segments, _ := l.domain.Pages()
		stats.InUse, stats.Unreclaimed = int64(segments), max(int64(segments)-l.ring.occupied.Load(), 0)
		stats.LiveBytes, stats.Moves = l.tally.sum(liveBytes), l.tally.sum(moves)
	}
	return stats
}

// Counters returns what the cache has done so far.
func (c *Cache[K, V]) Counters() Counters {
	t := &c.mustLog().tally
	return Counters{t.sum(hits), t.sum(misses), t.sum(evictions), t.sum(expirations)}
}

// Reclaim drops the entries that have expired, and frees every segment that has none left and can be freed
// now.
func (c *Cache[K, V]) Reclaim() {
	c.mustLog().sweepAll(allGarbage)
	c.log.domain.Reclaim()
}

// Trim is Reclaim that also packs the entries together, shrinks the index, and gives the kernel the pages
// that hold nothing. It runs beside other operations.
func (c *Cache[K, V]) Trim() {
	c.mustLog().sweepAll(worthTrimming)
	c.log.index.Trim()
	c.log.domain.Trim()
}

// Close drops the entries and unmaps the cache once running operations finish. Callers that wait for a load get
// ErrClosed at once. It always returns nil.
func (c *Cache[K, V]) Close() error {
	c.mustLog().domain.Close()
	c.flights.releaseAll()
	return nil
}
