// Package bound keeps the exact bound of offheap.WithMaxItems.
//
// One count of the items would pass between producers and consumers at every operation. So each side
// counts on a cache line of its own, and producers look at the other only when they seem to have no room.
package bound

import (
	"fmt"
	"math"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Bound hands out a fixed number of places. A nil one has any number.
type Bound struct {
	places uint64
	err    error

	_        cacheline.Pad
	admitted tagged.Counter
	limit    tagged.Counter // places plus released, as of some time
	_        cacheline.Pad
	released tagged.Counter
	_        cacheline.Pad
}

// Take returns the bound that opts ask for, if any, and options that no longer do.
func Take(opts []offheap.Option) (*Bound, []offheap.Option, error) {
	n := options.Of(opts).MaxItems
	switch {
	case n < 0:
		return nil, nil, fmt.Errorf("offheap: negative bound of %d items", n)
	case n == 0:
		return nil, opts, nil
	}
	b := &Bound{places: uint64(n), err: errAtBound(n)}
	return b, append(slices.Clip(opts), func(c *reclaim.Config) { c.MaxItems = 0 }), nil
}

// An errAtBound is the bound that has been reached. It is ErrFull, but does not say that memory has run out.
type errAtBound int

func (e errAtBound) Error() string {
	return fmt.Sprintf("offheap: full: the bound of %d items is reached", int(e))
}
func (errAtBound) Unwrap() error { return offheap.ErrFull }

// Err returns the error for an insert that got no place. It is the same one every time.
func (b *Bound) Err() error {
	if b == nil {
		return nil
	}
	return b.err
}

// Admit takes up to n places, and returns how many.
func (b *Bound) Admit(n int) int {
	if b == nil {
		return n
	}
	return b.admit(uint64(n), 0)
}

// AdmitAllButOne is Admit that does not take the last place.
func (b *Bound) AdmitAllButOne(n int) int { return b.admit(uint64(n), 1) }

func (b *Bound) admit(n, kept uint64) int {
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		admitted, limit := b.admitted.Load(), b.limit.Load()
		if limit < admitted+n+kept {
			if now := b.places + b.released.Load(); now != limit {
				limit = now
				b.limit.Store(now) // if this is late, it only lowers the limit
			}
		}
		taken := min(n, max(limit-admitted, kept)-kept)
		if taken == 0 || b.admitted.CompareAndSwap(admitted, admitted+taken) {
			return int(taken)
		}
	}
}

// Release gives back n places.
func (b *Bound) Release(n int) {
	if b != nil && n > 0 {
		b.released.Add(int64(n))
	}
}

// IsReached reports whether every place was taken a moment ago.
func (b *Bound) IsReached() bool {
	return b != nil && b.admitted.Load() == b.places+b.released.Load()
}

// IsDue reports whether the next Admit must look at the consumers' count.
func (b *Bound) IsDue() bool { return b != nil && b.limit.Load() <= b.admitted.Load() }

// Free returns about how many places are free.
func (b *Bound) Free() int { return int(b.places + b.released.Load() - b.admitted.Load()) }

// Places returns the bound.
func (b *Bound) Places() int {
	if b == nil {
		return math.MaxInt
	}
	return int(b.places)
}
