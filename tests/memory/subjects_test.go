//go:build offheap_long

package memory

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

// A store is any container of byte slices. One that has no keys ignores them.
type store interface {
	Store(key uint64, value []byte) error
	Delete(key uint64)
	View(key uint64, f func([]byte)) bool
	common
}

type common interface {
	Len() int
	Stats() offheap.Stats
	Trim()
	Close() error
}

type sequence struct {
	common
	put  func([]byte) error
	take func() ([]byte, bool)
}

func (s sequence) Store(_ uint64, value []byte) error { return s.put(value) }
func (s sequence) Delete(uint64)                      { s.take() }
func (s sequence) View(uint64, func([]byte)) bool     { return true }

type subject struct {
	name      string
	isMap     bool
	construct func(...offheap.Option) (store, error)
}

var (
	hashMap  = subject{"hashmap", true, func(opts ...offheap.Option) (store, error) { return hashmap.New[uint64, []byte](opts...) }}
	skipList = subject{"skiplist", true, func(opts ...offheap.Option) (store, error) { return skiplist.New[uint64, []byte](opts...) }}
	bTree    = subject{"btree", true, func(opts ...offheap.Option) (store, error) { return btree.New[uint64, []byte](opts...) }}

	maps     = []subject{hashMap, skipList, bTree}
	subjects = []subject{
		hashMap, skipList, bTree,
		{"queue", false, func(opts ...offheap.Option) (store, error) {
			q, err := queue.New[[]byte](opts...)
			return sequence{q, q.Enqueue, q.Dequeue}, err
		}},
		{"queue-segmented", false, func(opts ...offheap.Option) (store, error) {
			q, err := queue.NewSegmented[[]byte](opts...)
			return sequence{q, q.Enqueue, q.Dequeue}, err
		}},
		{"stack", false, func(opts ...offheap.Option) (store, error) {
			s, err := stack.New[[]byte](opts...)
			return sequence{s, s.Push, s.Pop}, err
		}},
		{"list", false, func(opts ...offheap.Option) (store, error) {
			l, err := list.New[[]byte](opts...)
			return sequence{l, l.PushFront, func() ([]byte, bool) {
				first := l.First()
				defer first.Close()
				return nil, first.TryDelete()
			}}, err
		}},
	}
	schemes = []reclaim.Scheme{hazard.Scheme(), refcount.Scheme(), refcount.Deferred(), epoch.Scheme()}
)

// An opener makes a container of one kind under one scheme, with a cap unless that is zero.
type opener func(t testing.TB, maxBytes int) *tracked

func (s subject) under(scheme reclaim.Scheme) opener {
	return func(t testing.TB, maxBytes int) *tracked {
		c, err := s.construct(offheap.WithScheme(scheme), offheap.WithMaxBytes(int64(maxBytes)))
		require.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		return &tracked{store: c, t: t, isMap: s.isMap, random: rand.New(rand.NewPCG(1, 2))}
	}
}

func forEach(t *testing.T, subjects []subject, test func(*testing.T, opener)) {
	for _, s := range subjects {
		for _, scheme := range schemes {
			if s.name != "list" || scheme.Traits().KeepsLinked {
				t.Run(s.name+"/"+scheme.Traits().Name, func(t *testing.T) { test(t, s.under(scheme)) })
			}
		}
	}
}

// slow holds in the builds and modes that run many times slower.
func slow() bool { return step.Debug || step.Race || testing.Short() }

func needFastBuild(t testing.TB) {
	if slow() {
		t.Skip("needs much memory, mapped for real")
	}
}

// frames returns a cap of so many pages of 4 KiB. Where pages are larger it has at least the 256
// that the promises need, or n if that is fewer.
func frames(n int) int { return max(n*4096, min(n, 256)*vm.PageSize) }

// A tracked container comes with the size of each value in it.
type tracked struct {
	store
	t       testing.TB
	isMap   bool
	random  *rand.Rand
	entries []entry
	nextKey uint64
	payload int // the bytes of the keys and values
}

type entry struct {
	key  uint64
	size int
}

// pattern has each value at an offset that depends on its key.
var pattern = func() []byte {
	bytes := make([]byte, 40<<20)
	for i := range 1 << 16 {
		bytes[i] = byte(i * i >> 3)
	}
	for n := 1 << 16; n < len(bytes); n *= 2 {
		copy(bytes[n:], bytes[:n])
	}
	return bytes
}()

func (e entry) value() []byte { return pattern[e.key%251:][:e.size] }

// add reports false if the container is full.
func (l *tracked) add(size int) bool {
	e := entry{l.nextKey, size}
	if err := l.Store(e.key, e.value()); errors.Is(err, offheap.ErrFull) {
		return false
	} else if err != nil {
		l.t.Fatal(err)
	}
	l.entries, l.nextKey, l.payload = append(l.entries, e), l.nextKey+1, l.payload+8+size
	return true
}

func (l *tracked) fill(size int) (added int) {
	for l.add(size) {
		added++
	}
	return added
}

func (l *tracked) removeOldest() {
	l.Delete(l.entries[0].key)
	l.entries, l.payload = l.entries[1:], l.payload-8-l.entries[0].size
}

func (l *tracked) removeAtRandom() {
	i := l.random.IntN(len(l.entries))
	l.entries[0], l.entries[i] = l.entries[i], l.entries[0]
	l.removeOldest()
}

// keep removes entries at random until so many are left.
func (l *tracked) keep(n int) {
	for len(l.entries) > n {
		l.removeAtRandom()
	}
}

func (l *tracked) requireIntact() {
	require.Equal(l.t, len(l.entries), l.Len())
	for _, e := range l.entries {
		intact := true
		if !l.View(e.key, func(v []byte) { intact = string(v) == string(e.value()) }) || !intact {
			l.t.Fatalf("the entry %+v is lost or damaged", e)
		}
	}
}

func (l *tracked) mapped() float64 { return float64(l.Stats().MappedBytes) }
