package testkit

import (
	"time"

	"golang.org/x/sys/unix"
)

// ThreadTime returns the CPU time that the calling thread has used.
func ThreadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now) // every kernel has this clock
	return time.Duration(now.Nano())
}
