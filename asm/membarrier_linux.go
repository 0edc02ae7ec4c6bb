package asm

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/offheap/offheap/internal/machine/clock"
)

// Commands of membarrier(2), available since Linux 4.14.
const (
	privateExpedited         = 1 << 3
	registerPrivateExpedited = 1 << 4
)

// registerMembarrier also tries the command, which a seccomp filter may treat differently.
func registerMembarrier() error {
	if err := callMembarrier(registerPrivateExpedited); err != nil {
		return err
	}
	return tryFence(membarrier)
}

var errSlowFence = errors.New("membarrier is slow")

// tryFence refuses a fence that is slow every time. Linux takes microseconds. A sandbox such as gVisor may have to wait
// for a grace period of its host's kernel, which takes milliseconds. One quick call settles it, so a thread that is
// preempted now and then is not misled.
func tryFence(fence func() error) error {
	const tries, slow = 5, 500 * time.Microsecond
	for range tries {
		began := clock.Now()
		if err := fence(); isLasting(err) {
			return err
		} else if clock.Now()-began < slow {
			return nil
		}
	}
	return errSlowFence
}

func membarrier() error { return callMembarrier(privateExpedited) }

// callMembarrier tells the scheduler that the call may block, or it would hold up the
// collector. Registering waits for a kernel grace period, and the fence itself takes a
// mutex that all processes share, and allocates.
func callMembarrier(command uintptr) (err error) {
	const tries = 3
	for range tries {
		_, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, command, 0, 0)
		if errno == 0 {
			return nil
		}
		if err = errno; isLasting(err) {
			break
		}
	}
	return err
}

// isLasting reports a refusal, as against success or a passing shortage.
func isLasting(err error) bool {
	return err != nil && err != unix.ENOMEM && err != unix.EAGAIN && err != unix.EINTR
}
