package asm

import (
	"math"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap/internal/testkit/isolate"
)

func inOwnProcess(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { isolate.Run(t, test) })
}

func TestFenceHoldsWhenMembarrierIsRefused(t *testing.T) {
	if !plainStoresPossible {
		t.Skip("this build never calls membarrier")
	}
	for _, errno := range []syscall.Errno{unix.ENOSYS, unix.EPERM} {
		inOwnProcess(t, unix.ErrnoName(errno)+"_at_start", func(t *testing.T) {
			isolate.RefuseMembarrier(t, errno)
			require.False(t, EnableLightFence())
			checkFence(t)
			require.Equal(t, "atomic stores", FenceMethod())
		})
		inOwnProcess(t, unix.ErrnoName(errno)+"_later", func(t *testing.T) {
			if !EnableLightFence() {
				t.Skip("the kernel refuses membarrier already")
			}
			isolate.RefuseMembarrier(t, errno)
			checkFence(t)
			require.Equal(t, "stop the world", FenceMethod())
		})
	}
}

func TestShortageOfKernelMemoryIsNotRemembered(t *testing.T) {
	if !plainStoresPossible {
		t.Skip("this build never calls membarrier")
	}
	isolate.Run(t, func(t *testing.T) {
		if !EnableLightFence() {
			t.Skip("the kernel refuses membarrier already")
		}
		isolate.RefuseMembarrier(t, unix.ENOMEM)
		checkFence(t)
		require.Equal(t, "membarrier", FenceMethod())
	})
}

func TestSlowFenceIsRefused(t *testing.T) {
	calls := 0
	slowAtFirst := func(slowCalls int) func() error {
		calls = 0
		return func() error {
			if calls++; calls <= slowCalls {
				time.Sleep(10 * time.Millisecond)
			}
			return nil
		}
	}
	require.ErrorIs(t, tryFence(slowAtFirst(math.MaxInt)), errSlowFence)
	require.NoError(t, tryFence(slowAtFirst(1)), "one preemption is no reason")
}
