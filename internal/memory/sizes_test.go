package memory

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachSizeGetsTheSmallestClassThatHoldsIt(t *testing.T) {
	for _, unit := range []int{8, 16} {
		for _, maxBytes := range []int{frames(1), frames(64), frames(256), frames(1024), frames(4096), 0} {
			sizes := NewSizes(unit, newSpace(t, maxBytes))
			all := sizes.AppendAll(nil)
			require.LessOrEqual(t, len(all), 256, "a page has one byte for its class")
			require.LessOrEqual(t, sizes.Worthwhile, LargestSlot)
			require.GreaterOrEqual(t, all[len(all)-1], LargestSlot)
			below := 0
			for class, size := range all {
				require.Zero(t, size%unit)
				require.Greater(t, size, below)
				require.Equal(t, []int{class, class}, []int{sizes.Class(below + 1), sizes.Class(size)})
				below = size
			}
		}
	}
}

func TestClassesAreFinerUnderALargerCap(t *testing.T) {
	for maxBytes, steps := range map[int]int{frames(1): 1, frames(63): 1, frames(64): 2, frames(1024): 8, frames(4096): 16, 0: 16} {
		sizes := NewSizes(16, newSpace(t, maxBytes))
		require.Equal(t, steps, sizes.Class(2048)-sizes.Class(1024), "cap %d", maxBytes)
		require.Equal(t, 1024+1024/steps, sizes.Size(sizes.Class(1025)), "cap %d", maxBytes)
		require.Equal(t, steps == 1, sizes.Scarce())
	}
}

func TestSlotSize(t *testing.T) {
	for _, c := range []struct{ header, body, want int }{{0, 0, 8}, {0, 9, 16}, {0, 17, 24}, {8, 0, 16}, {8, 9, 24}, {16, 1, 32}, {32, 17, 64}} {
		require.Equal(t, c.want, SlotSize(c.header, c.body), "%+v", c)
	}
}
