package cache

import (
	"cmp"
	"fmt"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
)

// Store sets the value of key, with no expiry, and evicts what it must.
//
// A value of more than an eighth of the budget gets ErrTooLarge, as does a key of that size, or the two
// together beyond [offheap.MaxValueSize]. Store can also fail with ErrClosed, with a marshaller's error, or with
// ErrFull as the package describes. After any error the key has no value, so its old one is not served.
func (c *Cache[K, V]) Store(key K, value V) error { return c.StoreFor(key, value, 0) }

// StoreFor is [Cache.Store] for an entry that expires after some time. Zero means never, and a negative
// time that it has already.
func (c *Cache[K, V]) StoreFor(key K, value V, lifetime time.Duration) error {
	o := c.hasher.Order(key)
	c.flights.supersede(o, key)
	err := c.storeFor(o, key, value, lifetime, nil)
	if err != nil || lifetime < 0 {
		c.removeIf(o, key, nil)
	}
	c.flights.supersede(o, key)
	return err
}

// Delete removes key.
func (c *Cache[K, V]) Delete(key K) {
	o := c.hasher.Order(key)
	c.flights.supersede(o, key)
	c.removeIf(o, key, nil)
}

// removeIf removes a key whose record matches, or with any record if matches is nil.
func (c *Cache[K, V]) removeIf(o uint32, key K, matches func(record) bool) bool {
	l := c.mustLog()
	if _, none := l.index.TryFind(o); none && !l.domain.Closed() {
		return false
	}
	g := l.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at finding
	for c.find(g, &at, o, key); at.Found() && (matches == nil || matches(at.record)); c.find(g, &at, o, key) {
		if l.remove(g, &at) {
			return true
		}
	}
	return false
}

// A draft is an entry that is ready to be written.
type draft struct {
	key, value codec.Draft
	shape      shape
	size       int
	order      uint32
	deadline   time.Duration
}

func (c *Cache[K, V]) measure(d *draft, key K, value V) (err error) {
	l := c.log
	if d.key, err = codec.Measure(c.keys, key); err != nil {
		return err
	}
	if d.value, err = codec.Measure(c.values, value); err != nil {
		return codec.Resumed(err)
	}
	d.shape = shapeFor(d.key.Size, d.value.Size, d.deadline != never)
	d.size = d.shape.size(l.valueAlign)
	if limit := l.budget / 8; max(d.key.Size, d.value.Size) > limit || d.size > offheap.MaxValueSize-segmentHeader {
		return fmt.Errorf("%w: a key of %d bytes and a value of %d; the cache takes up to %d", offheap.ErrTooLarge, d.key.Size, d.value.Size, min(limit, offheap.MaxValueSize))
	}
	return nil
}

// storeFor is store for a lifetime.
func (c *Cache[K, V]) storeFor(o uint32, key K, value V, lifetime time.Duration, only *observation) error {
	if lifetime < 0 {
		return c.mustLog().errIfClosed()
	}
	_, err := c.store(o, key, value, c.mustLog().clock.deadlineIn(lifetime), only)
	return err
}

// store writes an entry. Given an observation, it does so only if the key is still as that says, and reports whether it was.
func (c *Cache[K, V]) store(o uint32, key K, value V, deadline time.Duration, only *observation) (stored bool, err error) {
	l := c.log
	if key != key { // no lookup could find a NaN
		return true, l.errIfClosed()
	}
	l.index.Touch(o)
	d := draft{order: o, deadline: deadline}
	if err := c.measure(&d, key, value); err != nil {
		return false, err
	}
	g := l.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	for {
		var at finding
		if c.find(g, &at, o, key); only != nil && !l.isAsObserved(&at, only) {
			return false, nil
		}
		// A key keeps its standing when it is overwritten, and regains it if it was evicted a short while ago.
		q := small
		if at.Found() {
			q = queue(at.segment.Tag())
		} else if l.index.Remembers(o) {
			q = main
		}
		to, ok := l.append(g, q, d.size)
		if err = nil; !ok {
			to, err = l.extend(g, q, d.size, &at)
		}
		if err == nil {
			if q == main && !at.Found() {
				l.tally.add(pull, -1) // see countMiss
			}
			owed := to.owed(d.size)
			if stored, err = c.write(g, &at, to, &d, key, value, only); err == nil {
				d.key.Release()
				if d.value.Release(); owed > 0 {
					l.upkeep(g, owed, to.offset == 0)
				}
				return stored, nil
			}
		}
		if !l.restart(g, d.size) {
			return false, cmp.Or(l.errIfClosed(), err)
		}
	}
}

// write fills a reservation, and ends it. It puts the record in the index, in place of its key's.
func (c *Cache[K, V]) write(g *reclaim.Guard, at *finding, to reservation, d *draft, key K, value V, only *observation) (stored bool, err error) {
	l := c.log
	defer to.finish()
	uses := 0
	if at.Found() {
		uses = at.record.uses()
	}
	r := newRecord(to.at(to.offset), d.order, uses, d.shape, d.deadline)
	codec.Write(c.keys, r.key(d.shape), key, d.key)
	codec.Write(c.values, r.value(d.shape, l.valueAlign), value, d.value)
	if r.expires() {
		l.noteDeadline(to.descriptor, d.deadline, to.role == forOne)
	}
	for ; err == nil && (only == nil || l.isAsObserved(at, only)); c.find(g, at, d.order, key) {
		if stored, err = l.index.Put(g, &at.Position, l.placeIn(to)); stored { // linearization point
			replaced := 0
			if at.Found() {
				replaced = at.record.shape().size(l.valueAlign)
				l.abandon(at.record, l.descriptorOf(g, at.segment), replaced)
			}
			l.tally.add(liveBytes, d.size-replaced)
			return true, nil
		}
	}
	l.abandon(r, to.descriptor, d.size)
	return false, err
}
