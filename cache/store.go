package cache

import (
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
	err := c.store(o, key, value, lifetime, false)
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
	if _, none := l.index.Glance(o); none && !l.domain.Closed() {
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
	deadline   time.Duration
}

func (c *Cache[K, V]) draft(d *draft, key K, value V, lifetime time.Duration) (err error) {
	l := c.log
	if d.key, err = codec.Measure(c.keys, key); err != nil {
		return err
	}
	if d.value, err = codec.Measure(c.values, value); err != nil {
		return codec.Resumed(err)
	}
	d.deadline = l.clock.deadlineIn(lifetime)
	d.shape = shapeFor(d.key.Size, d.value.Size, d.deadline != never)
	d.size = d.shape.size(l.valueAlign)
	if limit := l.budget / 8; max(d.key.Size, d.value.Size) > limit || d.size > offheap.MaxValueSize-cacheLine {
		return fmt.Errorf("%w: a key of %d bytes and a value of %d; the cache takes up to %d", offheap.ErrTooLarge, d.key.Size, d.value.Size, min(limit, offheap.MaxValueSize))
	}
	return nil
}

// store leaves a value that is there alone, if so asked.
func (c *Cache[K, V]) store(o uint32, key K, value V, lifetime time.Duration, ifAbsent bool) error {
	l := c.mustLog()
	// No lookup could find a NaN.
	if lifetime < 0 || key != key {
		return l.errIfClosed()
	}
	l.index.Touch(o)
	var d draft
	if err := c.draft(&d, key, value, lifetime); err != nil {
		return err
	}
	g := l.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()

	// A key keeps its standing when it is overwritten, and regains it if it was evicted a short while ago.
	var at finding
	q, uses := small, 0
	c.find(g, &at, o, key)
	if at.Found() {
		q, uses = queue(at.segment.Tag()), at.record.uses()
	} else if at.IsRemembered() {
		q = main
	}
	to, ok := l.append(g, q, d.size)
	if !ok {
		var err error
		if to, err = l.newRoom(g, q, d.size); err != nil {
			return err
		}
		c.find(g, &at, o, key)
	}
	defer to.finish()

	r := newRecord(to.start, o, uses, d.shape, d.deadline)
	codec.Write(c.keys, r.key(d.shape), key, d.key)
	codec.Write(c.values, r.value(d.shape, l.valueAlign), value, d.value)
	d.value.Release()
	if r.expires() {
		to.noteDeadline(d.deadline)
		if !l.expiring.Load() {
			l.expiring.Store(true)
		}
	}
	published, err := c.publish(g, &at, key, r, to.place, ifAbsent)
	if err != nil {
		err = l.retryWhileFull(g, 0, func() (err error) {
			c.find(g, &at, o, key)
			published, err = c.publish(g, &at, key, r, to.place, ifAbsent)
			return err
		})
	}
	if published {
		l.tally.add(liveBytes, d.size)
	} else {
		l.abandon(r, to.ledger, d.size)
	}
	return err
}

// publish puts a record in the index, in place of its key's.
func (c *Cache[K, V]) publish(g *reclaim.Guard, at *finding, key K, r record, place uint64, ifAbsent bool) (bool, error) {
	l := c.log
	for ; !ifAbsent || !at.Found() || l.clock.hasExpired(at.record); c.find(g, at, r.order(), key) {
		if done, err := l.index.Put(g, &at.Position, place); err != nil { // linearization point
			return false, err
		} else if done {
			if at.Found() {
				l.buryFound(g, at)
			}
			return true, nil
		}
	}
	return false, nil
}

func (l *log) errIfClosed() error {
	if l.domain.Closed() {
		return offheap.ErrClosed
	}
	return nil
}
