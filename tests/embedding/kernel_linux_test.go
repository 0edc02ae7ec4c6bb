//go:build offheap_long

package embedding

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/isolate"
)

// processSize returns the kernel's count of this process's address space and resident
// memory, after the Go heap has given back all that it can.
func processSize(t testing.TB) (virtual, resident int64) {
	debug.FreeOSMemory()
	virtual, resident, err := vm.ProcessSize()
	require.NoError(t, err)
	return virtual, resident
}

func residentBytes(t testing.TB) int64 {
	_, resident := processSize(t)
	return resident
}

func TestResidentMemoryStaysFlatOverManyContainers(t *testing.T) {
	needNormalBuild(t)
	isolate.Run(t, func(t *testing.T) {
		for _, closes := range []bool{true, false} {
			rounds := func(n int) int64 {
				for round := range n {
					c := subjects[round%len(subjects)].forgotten(t)
					c.fill(t, 100, 200)
					if closes {
						require.NoError(t, c.Close())
					}
					if round%50 == 0 {
						collectUntil(t, 0)
					}
				}
				collectUntil(t, 0)
				debug.FreeOSMemory() // the Go heap's garbage comes and goes by more than the bound
				return residentBytes(t)
			}
			// Leaking even one page a round would add 4 MiB.
			warm := rounds(200)
			require.Less(t, rounds(1000)-warm, int64(2<<20), "closes: %t", closes)
		}
	})
}

func TestLimitOnAddressSpace(t *testing.T) {
	needNormalBuild(t)
	limitTo := func(t *testing.T, bytes int64) {
		require.NoError(t, unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: uint64(bytes), Max: 4 << 30}))
	}
	isolate.Run(t, func(t *testing.T) {
		limitTo(t, 4<<30)
		for i := range 10_000 {
			subjects[i%len(subjects)].open(t).fill(t, 0, 3)
		}
		// What the limit leaves is too little for these requests, and enough for the
		// Go runtime, which cannot survive a refusal.
		useLongText(t, 128<<20)
		virtual, _ := processSize(t)
		limitTo(t, virtual+120<<20)
		forEach(t, where(byDefault), func(t *testing.T, s subject) {
			_, err := s.construct(offheap.WithCapacity(20_000_000))
			require.ErrorIs(t, err, offheap.ErrFull)
			c := s.open(t)
			c.fill(t, 0, 3)
			if hasBlocks(s) {
				err := c.put(long)
				require.ErrorIs(t, err, offheap.ErrFull)
				require.ErrorIs(t, err, unix.ENOMEM)
			}
			s.requireHolds(t, c, 0, 3)
		})
	})
}
