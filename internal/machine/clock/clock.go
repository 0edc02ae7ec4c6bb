// Package clock reads the finest monotonic clock that the system has, for measurements.
package clock

import "time"

// Now returns the time since some fixed moment.
func Now() time.Duration { return read() }
