package embedding

import (
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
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
						collectUntil(0)
					}
				}
				collectUntil(0)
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

// contend has goroutines put and take a few numbers, and checks that all come back.
func contend(t *testing.T, s subject, c *container) {
	var balance atomic.Int64
	testkit.Together(3, func(worker int) {
		for i := range uint64(500) {
			n := i%4*3 + uint64(worker)
			assert.NoError(t, c.put(n))
			got, ok := c.take(n)
			assert.True(t, ok)
			balance.Add(int64(n) - int64(got))
		}
	})
	require.Zero(t, balance.Load())
	s.requireEmpty(t, c)
}

func TestContainersWithoutMembarrier(t *testing.T) {
	few := where(func(s subject) bool { return s.item == "string" || !hasScheme(s) })
	for _, errno := range []syscall.Errno{unix.ENOSYS, unix.EPERM} {
		t.Run(unix.ErrnoName(errno)+"_at_start", func(t *testing.T) {
			isolate.Run(t, func(t *testing.T) {
				isolate.RefuseMembarrier(t, errno)
				forEach(t, few, func(t *testing.T, s subject) { contend(t, s, s.open(t, testkit.Eager)) })
				require.Equal(t, "atomic stores", offheap.Platform().Fence)
			})
		})
		t.Run(unix.ErrnoName(errno)+"_later", func(t *testing.T) {
			isolate.Run(t, func(t *testing.T) {
				if offheap.Platform().Fence != "membarrier" {
					t.Skip("this build or kernel has no membarrier to withdraw")
				}
				older := map[string]*container{}
				for _, s := range few {
					older[s.String()] = s.open(t, offheap.WithMaxBytes(256<<10)) // the cap makes scans frequent
				}
				isolate.RefuseMembarrier(t, errno)
				forEach(t, few, func(t *testing.T, s subject) {
					contend(t, s, older[s.String()])
					contend(t, s, s.open(t))
					older[s.String()].requireUnmapsOnClose(t)
				})
				require.Equal(t, "stop the world", offheap.Platform().Fence)
			})
		})
	}
}
