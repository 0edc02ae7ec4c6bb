package stress

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
)

// A flawedQueue is a slice under a lock, whose flaw strikes once: at the first
// Dequeue that finds two items.
type flawedQueue struct {
	sync.Mutex
	items          []uint64
	flaw           func(*flawedQueue)
	err            error
	leaked, excess int
}

func (q *flawedQueue) Enqueue(v uint64) error {
	q.Lock()
	defer q.Unlock()
	q.items = append(q.items, v)
	return q.err
}

func (q *flawedQueue) Dequeue() (v uint64, ok bool) {
	q.Lock() // a flaw that panics keeps the lock, as a real one would
	if len(q.items) >= 2 && q.flaw != nil {
		q.flaw(q)
		q.flaw = nil
	}
	if ok = len(q.items) > 0; ok {
		v, q.items = q.items[0], q.items[1:]
	}
	q.Unlock()
	return v, ok
}

func (q *flawedQueue) Len() int             { return len(q.items) + q.excess }
func (q *flawedQueue) Stats() offheap.Stats { return offheap.Stats{InUse: int64(q.leaked)} }
func (q *flawedQueue) Reclaim()             {}
func (q *flawedQueue) Close() error         { return nil }

func open(t *testing.T, flaw func(*flawedQueue)) *Session {
	structure := catalog.Structure{Name: "flawed", Kind: catalog.QueueKind, NoScheme: true,
		New: func(...offheap.Option) (catalog.Container, error) { return &flawedQueue{flaw: flaw}, nil }}
	s, err := Open(catalog.Pair{Structure: structure, Scheme: catalog.None()}, Stalled, 4, rand.New(rand.NewPCG(1, 0)))
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return s
}

func firstFailure(s *Session, rounds int) (failure *Failure) {
	for ; failure == nil && rounds > 0; rounds-- {
		failure = s.Round()
	}
	return failure
}

func TestSoundQueuePasses(t *testing.T) {
	s := open(t, nil)
	require.Nil(t, firstFailure(s, 2*shortPerLong))
	require.Positive(t, s.Linearized)
	require.Greater(t, s.Operations, s.Linearized)
}

func TestEachFlawIsNamed(t *testing.T) {
	for problem, flaw := range map[string]func(*flawedQueue){
		check.LostItem:        func(q *flawedQueue) { q.items = q.items[1:] },
		check.DuplicatedItem:  func(q *flawedQueue) { q.items = append(q.items, q.items[0]) },
		check.InventedItem:    func(q *flawedQueue) { q.items = append(q.items, 1) },
		check.WrongLength:     func(q *flawedQueue) { q.excess++ },
		check.Leak:            func(q *flawedQueue) { q.leaked++ },
		check.UnexpectedError: func(q *flawedQueue) { q.err = errors.New("broken") },
		check.Panic:           func(q *flawedQueue) { panic("broken") },
	} {
		failure := firstFailure(open(t, flaw), shortPerLong-1)
		require.NotNil(t, failure, problem)
		require.Equal(t, problem, failure.Problem)
	}
}

func TestReorderingComesWithItsHistory(t *testing.T) {
	// Two items whose enqueues overlapped may come out in either order, so it can
	// take more than one strike.
	var failure *Failure
	for tries := 0; failure == nil && tries < 100; tries++ {
		failure = firstFailure(open(t, func(q *flawedQueue) { q.items[0], q.items[1] = q.items[1], q.items[0] }), shortPerLong-1)
	}
	require.Equal(t, check.NotLinearizable, failure.Problem)
	require.NotEmpty(t, failure.History)
}

func TestWatchdogGivesUpOnAHang(t *testing.T) {
	s := open(t, func(*flawedQueue) { <-t.Context().Done() })
	s.patience = 20
	failure := firstFailure(s, shortPerLong)
	require.Equal(t, check.Hang, failure.Problem)
	require.True(t, failure.Stuck)
}

// Those are the defaults of a machine with 256 processors.
func TestRoundOfManyGoroutinesStaysSmall(t *testing.T) {
	s := open(t, nil)
	s.goroutines, s.Rounds = 1024, shortPerLong-1
	s.histories, s.pulses = make([]check.History, s.goroutines), make([]pulse, s.goroutines)
	require.Nil(t, s.Round())
	require.Greater(t, s.Operations, int64(s.goroutines))
	require.Less(t, s.Operations, int64(2*mostRoundOps))
}

func TestWatchdogWaitsForASlowTaskThatGetsSomewhere(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := watchdog{patience: 5, pulses: make([]pulse, 1)}
		require.Nil(t, w.supervise(func() *check.Finding {
			for range 10 * w.patience {
				time.Sleep(tick)
				w.pulses[0].Add(1)
			}
			return nil
		}))
	})
}

func TestWatchdogTellsGarbageFromGrowth(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	const size = 16 << 20
	kept := make([]byte, size)
	require.True(t, liveHeapExceeds(size-1))
	limit := heapBytes() - size/2 // what earlier tests left may die too, so only a fall is certain
	runtime.KeepAlive(kept)
	require.False(t, liveHeapExceeds(limit))
}
