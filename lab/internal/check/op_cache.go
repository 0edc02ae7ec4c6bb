package check

import (
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

// The methods that only some caches have.
type (
	expirer interface {
		StoreFor(key, value uint64, lifetime time.Duration) error
		Touch(key uint64, lifetime time.Duration) bool
		Remaining(key uint64) (time.Duration, bool)
	}
	taker interface {
		LoadAndDelete(key uint64) (uint64, bool)
	}
	cacheComputer interface {
		Compute(uint64, func(uint64, time.Duration, bool) (uint64, time.Duration, offheap.Op)) (uint64, bool, error)
	}
)

// Lifetimes are whole days. So no entry expires during a check, and yet the time that it has left tells which call set it.
const day = 24 * time.Hour

// days returns the lifetime that a call gives.
func (op Op) days() uint64 {
	const longest = 10_000
	return (op.Value+longest-1)%longest + 1
}

func (op Op) lifetime() time.Duration { return time.Duration(op.days()) * day }

func daysIn(left time.Duration) uint64 { return uint64((left + day - 1) / day) }

// mayFindForgotten reports whether a call looks in a cache, and so may miss a key that was stored.
func (c Code) mayFindForgotten() bool { return c == Fetch || CacheLoadAndDelete <= c && c <= Remaining }

func applyToCache(c catalog.Container, op Op) (r Result, err error) {
	switch op.Code {
	case StoreFor:
		err = c.(expirer).StoreFor(op.Key, op.Value, op.lifetime())
	case Touch:
		r.OK = c.(expirer).Touch(op.Key, op.lifetime())
	case Remaining:
		left, ok := c.(expirer).Remaining(op.Key)
		r.Days, r.OK = daysIn(left), ok
	case CacheLoadAndDelete:
		r.Value, r.OK = c.(taker).LoadAndDelete(op.Key)
	case CacheComputeUpdate, CacheComputeDelete:
		_, _, err = c.(cacheComputer).Compute(op.Key, func(old uint64, left time.Duration, loaded bool) (uint64, time.Duration, offheap.Op) {
			r.Value, r.Days, r.OK = old, daysIn(left), loaded
			if op.Code == CacheComputeDelete {
				return 0, 0, offheap.Delete
			}
			return op.Value, left, offheap.Update
		})
	}
	return r, err
}
