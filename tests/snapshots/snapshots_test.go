package snapshots

import (
	"bytes"
	"fmt"
	"io"
	"iter"
	"maps"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/skiplist"
)

type session struct {
	User  int
	Roles []string
}

func sessionOf(user int) session {
	return session{user, []string{"reader", strings.Repeat("x", user%200)}}
}
func tokenOf(user int) string { return fmt.Sprint("token-", user) }

type container interface {
	Reclaim()
	io.WriterTo
	io.ReaderFrom
	Store(string, session) error
	Delete(string)
	All() iter.Seq2[string, session]
	Len() int
	Stats() offheap.Stats
	Close() error
}

type opener func(t testkit.T, opts ...offheap.Option) container

func openCache(t testkit.T, budget int64, opts ...offheap.Option) *cache.Cache[string, session] {
	return testkit.Open(t, func(opts ...offheap.Option) (*cache.Cache[string, session], error) {
		return cache.New[string, session](budget, opts...)
	}, opts...)
}

var containers = map[string]opener{
	"hashmap": func(t testkit.T, o ...offheap.Option) container {
		return testkit.Open(t, hashmap.New[string, session], o...)
	},
	"skiplist": func(t testkit.T, o ...offheap.Option) container {
		return testkit.Open(t, skiplist.New[string, session], o...)
	},
	"btree": func(t testkit.T, o ...offheap.Option) container {
		return testkit.Open(t, btree.New[string, session], o...)
	},
	"cache": func(t testkit.T, o ...offheap.Option) container { return openCache(t, 256<<20, o...) },
}

func forEach(t *testing.T, test func(*testing.T, opener)) {
	for name, open := range containers {
		t.Run(name, func(t *testing.T) { test(t, open) })
	}
}

func filled(t *testing.T, c container, users int) container {
	for user := range users {
		require.NoError(t, c.Store(tokenOf(user), sessionOf(user)))
	}
	return c
}

func snapshotOf(t *testing.T, c io.WriterTo) []byte {
	var file bytes.Buffer
	n, err := c.WriteTo(&file)
	require.NoError(t, err)
	require.EqualValues(t, file.Len(), n)
	return file.Bytes()
}

func loadFrom(t *testing.T, c io.ReaderFrom, file []byte) {
	n, err := c.ReadFrom(bytes.NewReader(file))
	require.NoError(t, err)
	require.EqualValues(t, len(file), n)
}

// requireSound returns the number of entries.
func requireSound(t *testing.T, c container) (entries int) {
	for token, s := range c.All() {
		require.Equal(t, tokenOf(s.User), token)
		require.Equal(t, sessionOf(s.User), s)
		entries++
	}
	return entries
}

func TestAnySnapshotLoadsIntoAnyContainer(t *testing.T) {
	forEach(t, func(t *testing.T, from opener) {
		for _, users := range []int{0, 3000} {
			file := snapshotOf(t, filled(t, from(t), users))
			for _, into := range containers {
				c := into(t, offheap.WithScheme(refcount.Scheme()))
				require.NoError(t, c.Store(tokenOf(0), session{}))
				require.NoError(t, c.Store(tokenOf(users), sessionOf(users)))
				loadFrom(t, c, file)
				require.Equal(t, users+1, requireSound(t, c))
			}
		}
	})
}

// The file must never be written again: it stands for those that users have. It has users 0 to 2 with no deadline, user 3
// with one in 2100, and user 4 with one in 2000.
func TestAFileOfFormatOneLoads(t *testing.T) {
	forEach(t, func(t *testing.T, open opener) {
		c := open(t)
		require.NoError(t, offheap.LoadFile("testdata/format1-sessions.snapshot", c))
		require.Equal(t, 4, requireSound(t, c))
		if c, ok := c.(*cache.Cache[string, session]); ok {
			left, _ := c.Remaining(tokenOf(3))
			require.WithinDuration(t, time.Date(2100, 1, 1, 0, 0, 0, 0, time.UTC), time.Now().Add(left), time.Hour)
		}
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// Under epochs, a save that was one long operation would keep all that is removed meanwhile.
func TestASaveBesideWritersHasAllThatStayedAndPinsLittle(t *testing.T) {
	forEach(t, func(t *testing.T, open opener) {
		users := load.Scaled(20_000)
		c, turn := filled(t, open(t, offheap.WithScheme(epoch.Scheme())), users), 0
		churn := func() {
			for range 100 {
				turn++
				assert.NoError(t, c.Store(tokenOf(turn%users), sessionOf(turn%users)))
				assert.NoError(t, c.Store(tokenOf(users+turn), sessionOf(users+turn)))
				c.Delete(tokenOf(users + max(turn-1000, 0)))
			}
		}
		stop := load.Repeat(churn)
		file := snapshotOf(t, c)
		stop()
		loaded := containers["skiplist"](t)
		loadFrom(t, loaded, file)
		requireSound(t, loaded)
		all := maps.Collect(loaded.All())
		for user := range users {
			require.True(t, all[tokenOf(user)].User == user)
		}

		var pinned int64
		before := turn
		_, err := c.WriteTo(writerFunc(func(data []byte) (int, error) {
			for range 10 {
				churn()
			}
			c.Reclaim() // the bags of idle processors have garbage that nobody pins
			pinned = c.Stats().Unreclaimed
			return len(data), nil
		}))
		require.NoError(t, err)
		require.Less(t, pinned, int64(max((turn-before)/2, 15_000)), "of %d nodes that were retired", 2*(turn-before))
	})
}

func TestASaveThatIsCutOffHasNoEndMark(t *testing.T) {
	forEach(t, func(t *testing.T, open opener) {
		c := filled(t, open(t), 5000)
		var file bytes.Buffer
		_, err := c.WriteTo(writerFunc(func(data []byte) (int, error) {
			if file.Len()+len(data) > 100_000 {
				c.Close()
			}
			return file.Write(data)
		}))
		require.ErrorIs(t, err, offheap.ErrClosed)
		_, err = c.WriteTo(io.Discard)
		require.ErrorIs(t, err, offheap.ErrClosed)
		_, err = c.ReadFrom(bytes.NewReader(file.Bytes()))
		require.ErrorIs(t, err, offheap.ErrClosed)

		loaded := open(t)
		_, err = loaded.ReadFrom(&file)
		require.ErrorIs(t, err, offheap.ErrSnapshot)
		require.Positive(t, requireSound(t, loaded), "what came before the cut stays")

		_, err = loaded.WriteTo(writerFunc(func([]byte) (int, error) { return 0, os.ErrPermission }))
		require.ErrorIs(t, err, os.ErrPermission)
	})
}

func TestDeadlinesGoByTheWallClock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openCache(t, 1<<20)
		time.Sleep(time.Minute)
		for user, lifetime := range []time.Duration{0, time.Hour, 3 * time.Hour} {
			require.NoError(t, c.StoreFor(tokenOf(user), sessionOf(user), lifetime))
		}
		for range 4 { // restarts
			file := snapshotOf(t, c)
			time.Sleep(30 * time.Minute)
			c = openCache(t, 1<<20)
			loadFrom(t, c, file)
		}
		require.Equal(t, 2, c.Len())
		forEver, _ := c.Remaining(tokenOf(0))
		left, _ := c.Remaining(tokenOf(2))
		require.Equal(t, []time.Duration{0, time.Hour}, []time.Duration{forEver, left})
	})
}

func TestALoadKeepsToThePresentBudget(t *testing.T) {
	large := filled(t, containers["hashmap"](t), 20_000)
	require.NoError(t, large.Store("huge", session{Roles: []string{strings.Repeat("x", 1<<20)}}))
	file := snapshotOf(t, large)

	small := openCache(t, 1<<20)
	loadFrom(t, small, file)
	require.Greater(t, requireSound(t, small), 3000)
	require.LessOrEqual(t, small.Stats().MappedBytes, int64(1<<20))

	capped := containers["hashmap"](t, offheap.WithMaxBytes(1<<20))
	_, err := capped.ReadFrom(bytes.NewReader(file))
	require.ErrorIs(t, err, offheap.ErrFull)
	requireSound(t, capped)
}

func TestSnapshotsCanFollowOneAnother(t *testing.T) {
	first, second := filled(t, containers["cache"](t), 2), filled(t, containers["hashmap"](t), 5)
	stream := bytes.NewReader(append(snapshotOf(t, first), snapshotOf(t, second)...))
	for _, want := range []int{2, 5} {
		c := containers["skiplist"](t)
		_, err := c.ReadFrom(stream)
		require.NoError(t, err)
		require.Equal(t, want, c.Len())
	}
}
