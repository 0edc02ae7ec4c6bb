//go:build offheap_long

package memory

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/queues"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
)

// displace replaces every entry, as a cache would: it evicts the oldest whenever a value is refused.
func (l *tracked) displace(size int) {
	for old := len(l.entries); old > 0; old-- {
		l.removeOldest()
		l.fill(size)
	}
}

// An eviction frees room for one new value and most of a second, which a page of that size would waste.
func TestPagesMadeAtTheCapWasteLittle(t *testing.T) {
	const limit, before, after = 16 << 20, 33_000, 17_000
	open := hashMap.under(schemes[0])
	l := open(t, limit)
	l.fill(before)
	l.displace(after)
	require.Greater(t, len(l.entries), open(t, limit).fill(after)*9/10)
	requireRoomAtHalf(t, l, limit)
}

// Small entries could take each page as it came free, and leave the table none to double with. The
// map would then hold more than a new one, in buckets that grow ever longer.
func TestTableGrowsAtTheCap(t *testing.T) {
	needFastBuild(t)
	if vm.PageSize > 4096 {
		t.Skip("the sizes are chosen to make the table overfull with pages of 4 KiB")
	}
	const limit = 16 << 20
	open := hashMap.under(schemes[0])
	l := open(t, limit)
	l.fill(40_000)
	l.displace(8)
	require.Less(t, len(l.entries), open(t, limit).fill(8)*110/100)
}

func TestEmptiedClassicQueueHoldsAsMuchAsANewOne(t *testing.T) {
	open := func() *tracked {
		q := testkit.Open(t, queues.NewPrakashLeeJohnson[[]byte], offheap.WithMaxBytes(int64(frames(256))))
		return &tracked{store: sequence{q, q.Enqueue, q.Dequeue}, t: t}
	}
	l := open()
	for range l.fill(1) {
		l.removeOldest()
	}
	require.GreaterOrEqual(t, l.fill(5000), open().fill(5000)*95/100)
}

// Moving these records frees no page, so compaction must notice that it gets nowhere.
func TestStoreReturnsWhenCompactionIsInVain(t *testing.T) {
	type key [8200]byte
	keyOf := func(n int) (k key) {
		binary.LittleEndian.PutUint64(k[:], uint64(n))
		return k
	}
	m, err := hashmap.New[key, []byte](offheap.WithMaxBytes(16 << 20))
	require.NoError(t, err)
	stored := 0
	for m.Store(keyOf(stored), pattern[:stored%2*40_000]) == nil {
		stored++
	}
	for n := 0; n < stored; n += 2 {
		m.Delete(keyOf(n))
	}
	done := make(chan error, 1)
	go func() { done <- m.Store(keyOf(stored), pattern[:100_000]) }()
	select {
	case err := <-done:
		if err != nil {
			require.ErrorIs(t, err, offheap.ErrFull)
		}
		m.Close()
	case <-time.After(20 * time.Second):
		t.Fatal("Store does not return")
	}
}

// For one of these sizes the pages that leave their quarantine are just enough for the value, and none is left for
// its record. Only moving entries makes room for that.
func TestRecordFindsRoomBesideItsValue(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		for pages := 8; pages <= 24 && (!slow() || pages == 8); pages++ {
			l := open(t, frames(256))
			for range l.fill(1000) / 16 {
				l.removeOldest()
			}
			for i, e := range l.entries {
				if i%3 != 0 {
					l.Delete(e.key)
				}
			}
			require.True(t, l.add(pages*vm.PageSize-8), "%d pages were refused with %+v", pages, l.Stats())
		}
	})
}
