package patience_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/patience"
)

func TestSpinLooksLessOftenWhenALookIsSlow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		looksAt := func(cost time.Duration) (looks int) {
			require.False(t, patience.Spin(func() bool {
				looks++
				time.Sleep(cost)
				return false
			}))
			return looks
		}
		require.Equal(t, 200, looksAt(20*time.Nanosecond))
		require.LessOrEqual(t, looksAt(30*time.Microsecond), 5)
		require.Equal(t, 2, looksAt(time.Millisecond))
	})
}
