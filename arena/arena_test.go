package arena

import (
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/tagged"
)

// A testArena is an arena with the space that it draws on.
type testArena struct {
	*Arena
	space *Space
}

func newArena(t testing.TB, maxBytes int, config Config) testArena {
	config.Space = newSpace(t, maxBytes)
	a, err := New(config)
	require.NoError(t, err)
	t.Cleanup(a.Close)
	return testArena{a, config.Space}
}

func firstWord(a testArena, i tagged.Index) *uint64 { return (*uint64)(a.Pointer(i)) }

// allocNode returns a node of class 0 that holds its own index.
func allocNode(t testing.TB, a testArena) tagged.Index {
	i, err := a.Alloc(0)
	require.NoError(t, err)
	*firstWord(a, i) = uint64(i)
	return i
}

// fillArena allocates distinct nodes of class 0 until the arena is full.
func fillArena(t testing.TB, a testArena) (nodes []tagged.Index) {
	for {
		i, err := a.Alloc(0)
		if err != nil {
			require.ErrorIs(t, err, ErrFull)
			require.Len(t, slices.Compact(slices.Sorted(slices.Values(nodes))), len(nodes), "a node was handed out twice")
			return nodes
		}
		nodes = append(nodes, i)
	}
}

func TestNewRefusesBadConfigs(t *testing.T) {
	for cause, config := range map[string]Config{
		"0 node sizes":  {},
		"13 node sizes": {Sizes: make([]int, MaxClasses+1)},
		"negative":      {Sizes: []int{8, -1}},
		"header of 4":   {Sizes: []int{8}, Header: 4},
		"header of -8":  {Sizes: []int{8}, Header: -8},
		"too large":     {Sizes: []int{MaxNodeSize + 1}},
	} {
		_, err := New(config)
		require.ErrorContains(t, err, cause)
	}
}

func TestArenaAgainstModel(t *testing.T) {
	type node struct {
		index tagged.Index
		fill  byte
	}
	rapid.Check(t, func(t *rapid.T) {
		space, _ := NewSpace(int64(pages(rapid.SampledFrom([]int{4, 64, 1 << 16}).Draw(t, "cap"))))
		config := Config{
			Sizes:   rapid.SliceOfN(rapid.IntRange(0, 5000), 1, MaxClasses).Draw(t, "sizes"),
			Header:  8 * rapid.IntRange(0, 4).Draw(t, "header"),
			NoCache: rapid.Bool().Draw(t, "no cache"),
			Space:   space,
		}
		a, err := New(config)
		require.NoError(t, err)
		contents := func(i tagged.Index) []byte {
			return unsafe.Slice((*byte)(a.Header(i)), config.Header+config.Sizes[a.Class(i)])
		}
		var live []node
		free := func(at int) {
			n := live[at]
			require.Equal(t, slices.Repeat([]byte{n.fill}, len(contents(n.index))), contents(n.index))
			a.Free(n.index)
			live = slices.Delete(live, at, at+1)
		}
		t.Repeat(map[string]func(*rapid.T){
			"alloc": func(t *rapid.T) {
				class := rapid.IntRange(0, len(config.Sizes)-1).Draw(t, "class")
				for range rapid.IntRange(1, 10).Draw(t, "count") {
					i, err := a.Alloc(class)
					if err != nil {
						require.ErrorIs(t, err, ErrFull)
						return
					}
					require.Equal(t, class, a.Class(i))
					require.Zero(t, uintptr(a.Pointer(i))%8)
					require.True(t, config.Header == 0 || config.Header%16 != 0 || uintptr(a.Header(i))%16 == 0)
					n := node{i, rapid.ByteMin(1).Draw(t, "fill")}
					copy(contents(i), slices.Repeat([]byte{n.fill}, len(contents(i))))
					live = append(live, n)
				}
			},
			"free": func(t *rapid.T) {
				for range rapid.IntRange(0, len(live)).Draw(t, "count") {
					free(rapid.IntRange(0, len(live)-1).Draw(t, "node"))
				}
			},
			"trim": func(*rapid.T) { a.Trim() },
		})
		for len(live) > 0 {
			free(0)
		}
		a.Close()
		require.Zero(t, space.MappedBytes())
	})
}

func TestArenaRecoversFromFull(t *testing.T) {
	a := newArena(t, pages(16), Config{Sizes: []int{64}})
	for range 3 {
		nodes := fillArena(t, a)
		require.Len(t, nodes, pages(16)/64)
		for _, i := range nodes {
			a.Free(i)
		}
	}
}

func TestArenaSurvivesEachRefusedMapping(t *testing.T) {
	for nth := 1; nth <= 6; nth++ {
		a := newArena(t, 0, Config{Sizes: []int{64}})
		restore := refuseMapping(nth)
		nodes := fillArena(t, a)
		restore()
		require.EqualValues(t, len(nodes)*64, a.space.MappedBytes())
		require.NotContains(t, nodes, allocNode(t, a))
	}
}

func TestArenaDrainsIdleCachesBeforeFull(t *testing.T) {
	a := newArena(t, pages(8*runtime.GOMAXPROCS(0)), Config{Sizes: []int{64}})
	nodes := fillArena(t, a)
	idle := a.caches.AcquireLong()
	idle.cache.Free(nodes[0])
	idle.local.Release()
	require.Equal(t, nodes[:1], fillArena(t, a))
}

func TestHeadersSurviveFreeing(t *testing.T) {
	a := newArena(t, pages(4), Config{Sizes: []int{24}, Header: 8, KeepHeaders: true})
	nodes := fillArena(t, a)
	for _, i := range nodes {
		require.Zero(t, *(*uint64)(a.Header(i)))
		*(*uint64)(a.Header(i)) = uint64(i)
		a.Free(i)
	}
	require.Zero(t, a.Trim())
	for _, i := range fillArena(t, a) {
		require.EqualValues(t, i, *(*uint64)(a.Header(i)))
	}
}

// A late reader may look at the header of a free node, even after a Trim.
func TestTrimmedNodesKeepTheirClassAndAddress(t *testing.T) {
	a := newArena(t, 0, Config{Sizes: []int{24, 200}, Header: 8})
	headers := map[tagged.Index]unsafe.Pointer{}
	for range pages(4) / 32 {
		i := allocNode(t, a)
		headers[i] = a.Header(i)
	}
	for i := range headers {
		a.Free(i)
	}
	require.NotZero(t, a.Trim())
	for range pages(4) / 200 {
		i, err := a.Alloc(1)
		require.NoError(t, err)
		copy(unsafe.Slice((*byte)(a.Pointer(i)), 200), slices.Repeat([]byte{0xff}, 200))
	}
	for i, header := range headers {
		require.Zero(t, a.Class(i))
		require.Equal(t, header, a.Header(i))
		require.Zero(t, *(*uint64)(header))
	}
}

func TestReserve(t *testing.T) {
	a := newArena(t, pages(64), Config{Sizes: []int{64}})
	require.ErrorIs(t, a.Reserve(0, math.MaxInt), ErrFull)
	require.Error(t, a.Reserve(1, 1))
	require.Error(t, a.Reserve(0, -1))
	require.Zero(t, a.space.MappedBytes())

	require.NoError(t, a.Reserve(0, 1000))
	defer refuseMapping(1)()
	require.GreaterOrEqual(t, len(fillArena(t, a)), 1000)
}

func TestArenaTrimKeepsLiveNodesAndLosesNone(t *testing.T) {
	a := newArena(t, pages(256), Config{Sizes: []int{48}})
	nodes := fillArena(t, a)
	var kept []tagged.Index
	for n, i := range nodes {
		if *firstWord(a, i) = uint64(i); n%(len(nodes)/8) == 0 {
			kept = append(kept, i)
		} else {
			a.Free(i)
		}
	}
	require.Greater(t, a.Trim(), int64(pages(256)*7/10))
	require.Zero(t, a.Trim())
	require.Len(t, fillArena(t, a), len(nodes)-len(kept))
	for _, i := range kept {
		require.EqualValues(t, i, *firstWord(a, i))
	}
}

// hammerArena has each of four goroutines allocate, check and free some nodes
// at a time.
func hammerArena(t *testing.T, a testArena, rounds, nodes int) {
	var workers sync.WaitGroup
	for worker := range uint64(4) {
		workers.Go(func() {
			var held []tagged.Index
			for range load.Scaled(rounds) {
				for range nodes {
					if i, err := a.Alloc(0); err == nil {
						*firstWord(a, i) = worker + 1
						held = append(held, i)
					}
				}
				for _, i := range held {
					if *firstWord(a, i) != worker+1 {
						assert.Fail(t, "a node has two owners")
						return
					}
					a.Free(i)
				}
				held = held[:0]
			}
		})
	}
	workers.Wait()
}

func TestThreeNodesUnderContention(t *testing.T) {
	a := newArena(t, pages(1), Config{Sizes: []int{pages(1) / 3 &^ 7}, NoCache: true})
	hammerArena(t, a, 20_000, 2)
	require.Len(t, fillArena(t, a), 3)
}

func TestArenaTrimBesideOperations(t *testing.T) {
	a := newArena(t, pages(256), Config{Sizes: []int{256}})
	stop := load.Repeat(func() { a.Trim() })
	hammerArena(t, a, 1000, 200)
	stop()
	require.Len(t, fillArena(t, a), pages(256)/256)
}

func TestArenaClose(t *testing.T) {
	a := newArena(t, 0, Config{Sizes: []int{8}})
	_, err := a.Alloc(1)
	require.ErrorContains(t, err, "no class 1")
	i := allocNode(t, a)
	a.Close()
	require.Zero(t, a.space.MappedBytes())
	a.Free(i)
	require.Zero(t, a.Trim())
	require.ErrorIs(t, a.Reserve(0, 1), ErrClosed)
	_, err = a.Alloc(0)
	require.ErrorIs(t, err, ErrClosed)
}

func TestArenaCatchesMisuse(t *testing.T) {
	needDebugBuild(t)
	a := newArena(t, 0, Config{Sizes: []int{16, 32}, NoCache: true})
	i := allocNode(t, a)
	stale := (*[2]uint64)(a.Pointer(i))
	for _, stray := range []tagged.Index{tagged.Nil, i + 1, i + 1<<20} {
		requireMisuse(t, "out of bounds", func() { a.Pointer(stray) })
	}
	a.Free(i)
	requireMisuse(t, "use after free", func() { a.Pointer(i) })
	requireMisuse(t, "double free", func() { a.Free(i) })
	stale[1] = 1
	requireMisuse(t, "write after free", func() { _, _ = a.Alloc(0) })
}

func BenchmarkArenaAllocFree(b *testing.B) {
	cache := newArena(b, 0, Config{Sizes: []int{32}}).NewCache()
	b.ReportAllocs()
	for range b.N {
		i, _ := cache.Alloc(0)
		cache.Free(i)
	}
}
