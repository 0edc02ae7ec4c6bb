// Package saved has the WriteTo and ReadFrom of the maps, whose entries have no deadlines.
package saved

import (
	"io"
	"iter"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/snapshot"
	"github.com/offheap/offheap/reclaim"
)

// Write writes a snapshot of the entries. A map that is closed looks empty, so then the snapshot gets no end mark.
func Write[K, V any](w io.Writer, d *reclaim.Domain, types codec.Types, entries iter.Seq2[K, V]) (int64, error) {
	if d.Closed() {
		return 0, offheap.ErrClosed
	}
	return snapshot.Write(w, types, func(add func(K, V, time.Time) bool) error {
		entries(func(key K, value V) bool { return add(key, value, time.Time{}) })
		if d.Closed() {
			return offheap.ErrClosed
		}
		return nil
	})
}

// Read stores the entries of a snapshot.
func Read[K, V any](r io.Reader, d *reclaim.Domain, types codec.Types, store func(K, V) error) (int64, error) {
	if d.Closed() {
		return 0, offheap.ErrClosed
	}
	return snapshot.Read(r, types, func(key K, value V, _ time.Time) error { return store(key, value) })
}
