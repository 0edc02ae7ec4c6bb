package cache

import (
	"errors"
	"io"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/snapshot"
)

// WriteTo writes a snapshot of the entries and their deadlines, and returns the number of bytes. See [offheap.SaveFile].
//
// It runs beside other operations, in constant memory. The snapshot has every entry that is present throughout, with a value
// that it had during the call. If the cache is closed meanwhile, the error is ErrClosed.
func (c *Cache[K, V]) WriteTo(w io.Writer) (int64, error) {
	l := c.mustLog()
	if err := l.errIfClosed(); err != nil {
		return 0, err
	}
	return snapshot.Write(w, c.types, func(add func(K, V, time.Time) bool) error {
		// The cache's own clock means nothing to another process.
		epoch := time.Now().Round(0).Add(-l.clock.now())
		c.each(true, func(p pair[K, V]) bool {
			if p.deadline == never {
				return add(p.key, p.value, time.Time{})
			}
			return add(p.key, p.value, epoch.Add(p.deadline))
		})
		return l.errIfClosed()
	})
}

// ReadFrom stores the entries of a snapshot, and returns the number of bytes. See [offheap.LoadFile]. The snapshot may be of
// any map or cache. Its entries replace those with the same keys.
//
// Each entry expires when it would have, by the wall clock. The cache evicts as it does for [Cache.Store], and leaves out
// any entry that is too large for its budget. After an error it keeps the entries that it has stored, all of which were
// read from sound parts of the snapshot.
func (c *Cache[K, V]) ReadFrom(r io.Reader) (int64, error) {
	if err := c.mustLog().errIfClosed(); err != nil {
		return 0, err
	}
	return snapshot.Read(r, c.types, func(key K, value V, deadline time.Time) error {
		var lifetime time.Duration
		if !deadline.IsZero() {
			if lifetime = time.Until(deadline); lifetime <= 0 {
				return nil
			}
		}
		if err := c.StoreFor(key, value, lifetime); !errors.Is(err, offheap.ErrTooLarge) {
			return err
		}
		return nil
	})
}
