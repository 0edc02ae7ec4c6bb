package cache

import (
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
)

// LoadMany calls f with the number and the value of each key that is present, in order, and returns how many were. On a large
// cache it is about twice as fast as a loop of [Cache.Load], because it waits for the memory of several keys at once.
//
// Each lookup takes effect by itself, so the batch is not atomic. f may keep the value, and may use the cache.
func (c *Cache[K, V]) LoadMany(keys []K, f func(i int, v V)) (found int) {
	return c.many(keys, false, f)
}

// ViewMany is [Cache.LoadMany] that lends each value, as [Cache.View] does. It allocates only where View would.
func (c *Cache[K, V]) ViewMany(keys []K, f func(i int, v V)) (found int) {
	return c.many(keys, true, f)
}

func (c *Cache[K, V]) many(keys []K, lends bool, f func(i int, v V)) (found int) {
	c.mustLog()
	for first := 0; first < len(keys); first += hashtable.GroupSize {
		found += c.lookUpGroup(keys[first:min(first+hashtable.GroupSize, len(keys))], first, lends, f)
	}
	return found
}

// lookUpGroup takes the number that the first of its keys has in the batch. It starts to fetch all their buckets, and then
// all their records, before it looks each key up as usual.
func (c *Cache[K, V]) lookUpGroup(keys []K, first int, lends bool, f func(i int, v V)) (found int) {
	l := c.log
	var orders [hashtable.GroupSize]uint32
	for i := range keys {
		orders[i] = c.hasher.Order(keys[i])
		l.index.Touch(orders[i])
	}
	g := l.domain.Enter()
	if g == nil {
		return 0
	}
	defer g.Leave()
	defer func() { l.tally.add(hits, found) }()
	for _, o := range orders[:len(keys)] {
		l.fetch(o)
	}
	for i := 0; i < len(keys) && !g.Closed(); i++ {
		var bytes []byte
		var ok bool
		if candidate, none := l.index.TryFind(orders[i]); !none {
			bytes, ok = c.valueOf(g, candidate, orders[i], keys[i])
		}
		if !ok {
			l.countMiss(orders[i])
			continue
		}
		g.Pause()
		if found++; lends {
			codec.Lend(c.values, bytes, func(value V) { f(first+i, value) })
		} else {
			f(first+i, codec.Load(c.values, bytes))
		}
	}
	return found
}

// fetch starts to fetch the likeliest record of an order. The address may be nonsense, which does a prefetch no harm.
// But the collector allows no such address in its own heap, so a build that keeps segments there fetches nothing.
func (l *log) fetch(o uint32) {
	c, _ := l.index.TryFind(o)
	if position := c.Place >> (l.offsetBits & 63); !vm.OnGoHeap && c.Exists() && position < uint64(len(l.ring.positions)) {
		address := step.Observe(&l.ring.positions[position].address) + c.Place&(1<<(l.offsetBits&63)-1)*wordSize
		prefetch.Lines(pointerTo(address), hashtable.RecordBytes)
	}
}
