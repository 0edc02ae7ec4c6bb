package cache

import (
	"math"
	"time"
)

// A clock tells the time since its cache was made. That follows the monotonic clock, or a synctest
// bubble's.
type clock struct {
	start time.Time
}

// never is the deadline of an entry that does not expire.
const never time.Duration = math.MaxInt64

func (c *clock) now() time.Duration { return time.Since(c.start) }

// deadlineIn takes a lifetime that is not negative, or zero for ever.
func (c *clock) deadlineIn(lifetime time.Duration) time.Duration {
	if lifetime == 0 {
		return never
	}
	now := c.now()
	return now + min(lifetime, never-max(now, 0))
}

// hasExpired reads the clock only for a record that can.
func (c *clock) hasExpired(r record) bool { return r.expires() && c.isPast(r) }

func (c *clock) isPast(r record) bool { return r.deadline() <= c.now() }
