package main

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A ticker is a kernel timer, read through the runtime's network poller. So a tick wakes the program as a packet
// would. An idle Go program's own timers are only good to a millisecond.
type ticker struct{ timer *os.File }

func newTicker(period time.Duration) (ticker, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return ticker{}, os.NewSyscallError("timerfd_create", err)
	}
	every := unix.NsecToTimespec(int64(period))
	if err := unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Interval: every, Value: every}, nil); err != nil {
		return ticker{}, errors.Join(os.NewSyscallError("timerfd_settime", err), unix.Close(fd))
	}
	return ticker{os.NewFile(uintptr(fd), "timer")}, nil
}

// wait returns once there has been a tick since the last call.
func (t ticker) wait() error {
	var ticks [8]byte
	_, err := t.timer.Read(ticks[:])
	return err
}

func (t ticker) close() { t.timer.Close() }

func processUsage() (u usage, known bool) {
	var self unix.Rusage
	err := unix.Getrusage(unix.RUSAGE_SELF, &self)
	return usage{time.Duration(self.Utime.Nano() + self.Stime.Nano()), self.Maxrss << 10}, err == nil
}

// stayOnCore keeps the calling thread on the nth of the process's cores. If that fails, the kernel places the thread.
func stayOnCore(nth int) {
	var allowed, one unix.CPUSet
	if unix.SchedGetaffinity(0, &allowed) != nil {
		return
	}
	for core, passed := 0, 0; passed < allowed.Count(); core++ {
		if allowed.IsSet(core) {
			if passed++; passed > nth {
				one.Set(core)
				_ = unix.SchedSetaffinity(0, &one)
				return
			}
		}
	}
}

// nap sleeps in the kernel, so that waking does not depend on another thread of the Go runtime.
func nap(d time.Duration) {
	length := unix.NsecToTimespec(int64(d))
	_ = unix.Nanosleep(&length, nil) // a signal only ends the nap early
}
