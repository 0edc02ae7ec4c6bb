package vm

import (
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func needRealMappings(t *testing.T) {
	if OnGoHeap {
		t.Skip("this build keeps memory on the Go heap")
	}
}

func residentPages(t *testing.T, memory []byte) (n int) {
	states := make([]byte, len(memory)/PageSize)
	_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(start(memory)), uintptr(len(memory)), uintptr(unsafe.Pointer(&states[0])))
	require.Zero(t, errno)
	for _, state := range states {
		n += int(state & 1)
	}
	return n
}

func TestPagesComeWithPrefaultAndGoWithRelease(t *testing.T) {
	needRealMappings(t)
	memory := mapForTest(t, 16*PageSize)
	Prefault(memory)
	require.Equal(t, 16, residentPages(t, memory))
	Release(memory[4*PageSize:])
	require.Equal(t, 4, residentPages(t, memory))
}

func TestReleaseZeroesLockedPages(t *testing.T) {
	needRealMappings(t)
	memory := mapForTest(t, PageSize)
	if err := unix.Mlock(memory); err != nil {
		t.Skip("cannot lock memory:", err)
	}
	memory[100] = 1
	Release(memory)
	require.Zero(t, memory[100])
}

func TestLargeMappingsSuitHugePages(t *testing.T) {
	needRealMappings(t)
	for range 4 {
		require.Zero(t, gap(mapForTest(t, HugePageSize+PageSize), HugePageSize))
	}
}

func TestPhysicalCoversThisProcess(t *testing.T) {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	require.Greater(t, Physical(), int64(stats.HeapInuse))
	require.Less(t, Physical(), int64(1<<56))
}

func TestPiecesAreApartAndComeBackAsZeros(t *testing.T) {
	needRealMappings(t)
	random, before := rand.New(rand.NewPCG(1, 2)), len(chunks.byAddress)
	var pieces [][]byte
	for i := range 3000 {
		if len(pieces) > 0 && random.IntN(5) < 2 {
			at := random.IntN(len(pieces))
			Unmap(pieces[at])
			pieces = slices.Delete(pieces, at, at+1)
			continue
		}
		piece, err := Map(RoundUp(1 + random.IntN(chunkSize>>random.IntN(8))))
		require.NoError(t, err)
		require.Zero(t, piece[0]|piece[len(piece)-1], "mapping %d", i)
		piece[0], piece[len(piece)-1] = 1, 1
		pieces = append(pieces, piece)
	}
	for _, piece := range pieces {
		require.EqualValues(t, 1, piece[0]&piece[len(piece)-1])
		Unmap(piece)
	}
	require.Len(t, chunks.byAddress, before)
}

func TestFreeHugePagesAreThoseOfThePoorestNode(t *testing.T) {
	if os.Getpagesize() != 4096 {
		t.Skip("the table is for pages of 4 KiB")
	}
	const buddyinfo = `Node 0, zone    DMA32  3  4  4  2  0  2  0  2  3  2  10
Node 0, zone   Normal  9  9  9  9  9  9  9  9  9  1   0
Node 1, zone   Normal  9  9  9  9  9  9  9  9  9  5   1
`
	require.EqualValues(t, 7*HugePageSize, freeInHugePages(buddyinfo))
	require.Zero(t, freeInHugePages(""))
}

// A fault that took a huge page would make all of it resident.
func TestFaultTakesNoHugePageWhileTheKernelHasFew(t *testing.T) {
	needRealMappings(t)
	if !faultsMayCompact() {
		t.Skip("this kernel never compacts in a fault")
	}
	memory := mapForTest(t, 4*HugePageSize)
	AvoidHugePages(memory)
	defer freeHugePages.counted.Store(0)
	synctest.Test(t, func(*testing.T) { // the clock stands still, so the count stays fresh
		freeHugePages.counted.Store(time.Now().UnixNano())
		freeHugePages.left.Store(0)
		AllowHugePages(memory)
	})
	require.GreaterOrEqual(t, residentPages(t, memory), 4, "each has a small page, which rules out a huge fault")
}
