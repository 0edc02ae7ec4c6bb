//go:build !windows

package clock

import "time"

var origin = time.Now()

// read takes only the monotonic clock, which is half the price of time.Now.
func read() time.Duration { return time.Since(origin) }
