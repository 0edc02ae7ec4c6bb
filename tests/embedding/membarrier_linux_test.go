package embedding

import (
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/isolate"
)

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
