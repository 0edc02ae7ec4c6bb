package cache

import (
	"runtime"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Load returns the value of key, and whether it is present. The value is copied to the Go
// heap; [Cache.View] avoids that.
func (c *Cache[K, V]) Load(key K) (value V, ok bool) { return c.load(key, true) }

func (c *Cache[K, V]) load(key K, counts bool) (value V, ok bool) {
	g, bytes := c.lookup(key, counts)
	if g == nil {
		return value, false
	}
	defer g.Leave()
	return codec.Load(c.values, bytes), true
}

// View calls f with the value of key, if it is present, and reports whether it was. Its strings and slices
// are not copied: they point into the cache's memory, so f must neither change nor keep them. They stay
// intact during the call whatever happens to the key, and f may use the cache.
func (c *Cache[K, V]) View(key K, f func(V)) bool {
	g, bytes := c.lookup(key, true)
	if g == nil {
		return false
	}
	defer g.Leave()
	g.Pause()
	codec.Lend(c.values, bytes, f)
	return true
}

// lookup returns the bytes of a key's value, and the guard that protects them, which is nil on a miss.
func (c *Cache[K, V]) lookup(key K, counts bool) (*reclaim.Guard, []byte) {
	l, o := c.mustLog(), c.hasher.Order(key)
	candidate, none := l.index.TryFind(o) // linearization point, as a rule
	var g *reclaim.Guard
	if !none {
		g = l.domain.Enter()
	}
	if g != nil {
		if bytes, found := c.valueOf(g, candidate, o, key); found {
			if counts {
				l.tally.add(hits, 1)
			}
			return g, bytes
		}
		g.Leave()
	}
	if counts {
		l.countMiss(o)
	}
	runtime.KeepAlive(l) // or the index could be unmapped
	return nil, nil
}

// valueOf returns the protected bytes of a key's value, and counts a use of them. It tries a candidate first, if there is one.
func (c *Cache[K, V]) valueOf(g *reclaim.Guard, candidate hashtable.Candidate, o uint32, key K) ([]byte, bool) {
	l := c.log
	var r record
	var s shape
	var segment tagged.Word
	found := candidate.Exists()
	if found {
		r, segment, found = l.read(g, candidate)
	}
	if found {
		s = r.shape()
		found = !r.expires() && codec.View(c.keys, r.key(s)) == key
	}
	if !found {
		if r, segment, found = c.lookupSlowly(g, r, segment, o, key); !found {
			return nil, false
		}
		s = r.shape()
	}
	l.use(r, segment)
	return r.value(s, l.valueAlign), true
}

// use counts a use of a record, in a segment of the queue that the link says.
func (l *log) use(r record, segment tagged.Word) {
	if r.uses() < mostUses {
		l.addUse(r, queue(segment.Tag()))
	}
}

func (l *log) addUse(r record, in queue) {
	r.setUses(r.uses() + 1)
	if r.uses() == 0 && in == main {
		l.tally.add(pull, -1)
	}
}

// countMiss takes a miss on a ghost for a sign that the small queue is too short. If the key is then stored, it gets into
// the main queue without that help, and the Store takes the pull back.
func (l *log) countMiss(o uint32) {
	l.tally.add(misses, 1)
	if l.index.Remembers(o) {
		l.tally.add(pull, 1)
	}
}

// lookupSlowly first tries r, the record that TryFind found, if any. Then it searches.
func (c *Cache[K, V]) lookupSlowly(g *reclaim.Guard, r record, segment tagged.Word, o uint32, key K) (record, tagged.Word, bool) {
	if r.start != nil && c.has(r, key) && !c.log.clock.hasExpired(r) {
		return r, segment, true
	}
	var at finding
	c.findLive(g, &at, o, key)
	return at.record, at.segment, at.Found()
}

// findLive is find that drops the entry if it has expired.
func (c *Cache[K, V]) findLive(g *reclaim.Guard, at *finding, o uint32, key K) {
	for c.find(g, at, o, key); at.Found() && c.log.clock.hasExpired(at.record); c.find(g, at, o, key) {
		if c.log.remove(g, at) {
			c.log.tally.add(expirations, 1)
		}
	}
}

func (c *Cache[K, V]) has(r record, key K) bool { return codec.View(c.keys, r.key(r.shape())) == key }

// A finding is a key's position in the index. If it is there, so is its record, whose segment is protected.
type finding struct {
	hashtable.Position
	record  record
	segment tagged.Word
}

func (c *Cache[K, V]) find(g *reclaim.Guard, at *finding, o uint32, key K) {
	c.log.index.Find(g, &at.Position, o, func(candidate hashtable.Candidate) (ok bool) {
		at.record, at.segment, ok = c.log.read(g, candidate)
		return ok && c.has(at.record, key)
	})
}

// remove is one attempt to take an entry that was found out of the cache.
func (l *log) remove(g *reclaim.Guard, at *finding) bool {
	removed := l.index.Drop(g, &at.Position) // linearization point
	if removed {
		l.bury(at.record, l.descriptorOf(g, at.segment), at.record.shape().size(l.valueAlign))
	}
	return removed
}
