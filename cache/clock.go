package cache

import (
	"math"
	"time"

	"github.com/offheap/offheap/internal/machine/step"
)

// A clock tells the time since its cache was made. That follows the monotonic clock, or a synctest
// bubble's.
type clock struct {
	start time.Time
}

// never is the deadline of an entry that does not expire. It is 146 years off, since a record keeps one more bit
// beside its deadline.
const never time.Duration = math.MaxInt64 / 2

// now stands still under the explorer, whose runs must repeat exactly.
func (c *clock) now() time.Duration {
	if step.Simulated && step.Current != nil {
		return 0
	}
	return time.Since(c.start)
}

// deadlineIn takes a lifetime that is not negative, or zero for ever.
func (c *clock) deadlineIn(lifetime time.Duration) time.Duration {
	if lifetime == 0 {
		return never
	}
	now := c.now()
	return now + min(lifetime, never-now)
}

// leftUntil returns the lifetime that ends at a deadline, which is negative if that has passed.
func (c *clock) leftUntil(deadline time.Duration) time.Duration {
	if deadline == never {
		return 0
	}
	if left := deadline - c.now(); left > 0 {
		return left
	}
	return -1
}

// hasExpired reads the clock only for a record that can.
func (c *clock) hasExpired(r record) bool { return r.expires() && c.isPast(r) }

func (c *clock) isPast(r record) bool { return r.isExpiredAt(c.now()) }
