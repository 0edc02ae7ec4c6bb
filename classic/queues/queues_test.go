package queues_test

import (
	"fmt"
	"log"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/classictest"
	"github.com/offheap/offheap/classic/queues"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func TestMain(m *testing.M) { classictest.Main(m) }

func TestSingleLock(t *testing.T) { classictest.TestQueue(t, queues.NewSingleLock[string]) }

func TestTwoLock(t *testing.T) { classictest.TestQueue(t, queues.NewTwoLock[string]) }

func TestMellorCrummey(t *testing.T) {
	classictest.TestQueue(t, queues.NewMellorCrummey[string])
}

func TestPrakashLeeJohnson(t *testing.T) {
	classictest.TestQueue(t, queues.NewPrakashLeeJohnson[string])
}

func TestValois(t *testing.T) {
	classictest.TestQueue(t, queues.NewValois[string], "refcount", "refcount-deferred")
}

func TestPointerTypeIsRefused(t *testing.T) {
	_, err := queues.NewTwoLock[*int]()
	require.ErrorIs(t, err, offheap.ErrPointerType)
}

func TestStalledReaderRunsValoisDry(t *testing.T) {
	var domain *reclaim.Domain
	q, err := queues.NewValois[int](offheap.WithMaxBytes(64<<10), func(c *reclaim.Config) {
		c.Opened = func(d *reclaim.Domain) { domain = d }
	})
	require.NoError(t, err)
	defer q.Close()
	pairs := func() error {
		for n := range 10_000 { // several times what fits
			if err := q.Enqueue(n); err != nil {
				return err
			}
			q.Dequeue()
		}
		return nil
	}
	require.NoError(t, pairs())

	var whileStalled error
	stall := sync.OnceFunc(func() { whileStalled = pairs() })
	domain.Intercept(func(tagged.Word) { stall() })
	q.Dequeue()
	require.ErrorIs(t, whileStalled, offheap.ErrFull)

	require.NoError(t, pairs())
	require.EqualValues(t, 1, q.Stats().InUse)
}

func Example() {
	q, err := queues.NewTwoLock[int]()
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()
	for n := range 3 {
		if err := q.Enqueue(n); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(q.Dequeue())
	fmt.Println(q.Len(), "items in", q.Stats().InUse, "nodes, one of them the dummy")
	// Output:
	// 0 true
	// 2 items in 3 nodes, one of them the dummy
}
