package stress

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/skiplist"
)

const (
	driftCap = 16 << 20
	// mostEntries keeps a walk through a map of small values short.
	mostEntries = 20_000
	// The limit on sizes doubles this often from 16 bytes to 64 KiB, and halves as often.
	doublings      = 12
	roundsPerSweep = 2 * doublings
	// roundsPerBurst shares no factor with roundsPerSweep, so bursts meet every size.
	roundsPerBurst = 11
	// longestWriting cuts a round short. Inserts at the cap are so slow while a burst pins
	// the memory that the watchdog would take a whole round of them for a hang.
	longestWriting = 250 * time.Millisecond
)

// A byteMap is what a drift runs on.
type byteMap interface {
	catalog.Container
	Load(key uint64) ([]byte, bool)
	View(key uint64, f func([]byte)) bool
	All() iter.Seq2[uint64, []byte]
	Store(key uint64, value []byte) error
	Swap(key uint64, value []byte) ([]byte, bool, error)
	LoadAndDelete(key uint64) ([]byte, bool)
	Trim()
}

type byteMapConstructor func(...offheap.Option) (byteMap, error)

// byteMaps are by their names in the catalogue, whose own instances hold only integers.
var byteMaps = map[string]byteMapConstructor{
	"hashmap":  func(opts ...offheap.Option) (byteMap, error) { return hashmap.New[uint64, []byte](opts...) },
	"skiplist": func(opts ...offheap.Option) (byteMap, error) { return skiplist.New[uint64, []byte](opts...) },
	"btree":    func(opts ...offheap.Option) (byteMap, error) { return btree.New[uint64, []byte](opts...) },
}

// CanDrift reports whether [OpenDrift] takes the pair.
func CanDrift(pair catalog.Pair) bool {
	return byteMaps[pair.Structure.Name] != nil && pair.Scheme.Scheme != nil && !pair.Scheme.Leaks
}

// A Drift is the life of one capped map whose values grow and shrink from round to round, so
// that pages empty and change size, and entries move under their readers.
type Drift struct {
	// Operations and Bursts count those of the rounds that passed.
	Operations, Bursts int64
	watchdog

	subject        byteMap
	newMap         func(...offheap.Option) (byteMap, error) // like subject
	whenNew        offheap.Stats
	domains        []*reclaim.Domain
	goroutines     int
	random         *rand.Rand
	rounds         int
	longestWriting time.Duration
	entries        []entry // what the map holds between rounds
	lastKey        atomic.Uint64
}

// OpenDrift returns a drift on an empty map. The pair must pass [CanDrift].
func OpenDrift(pair catalog.Pair, goroutines int, random *rand.Rand) (*Drift, error) {
	d, err := openDrift(byteMaps[pair.Structure.Name], pair.Scheme.Scheme, goroutines, random)
	if err != nil {
		return nil, fmt.Errorf("%v: %w", pair, err)
	}
	return d, nil
}

func openDrift(construct byteMapConstructor, scheme reclaim.Scheme, goroutines int, random *rand.Rand) (*Drift, error) {
	d := &Drift{watchdog: watchdog{patience: patience}, goroutines: goroutines, random: random, longestWriting: longestWriting}
	d.rounds = random.IntN(roundsPerSweep * roundsPerBurst) // short runs then differ in what they cover
	d.newMap = func(opts ...offheap.Option) (byteMap, error) {
		return construct(append(opts, offheap.WithScheme(scheme), offheap.WithMaxBytes(driftCap))...)
	}
	var err error
	d.subject, err = d.newMap(func(c *reclaim.Config) {
		c.Opened = func(domain *reclaim.Domain) { d.domains = append(d.domains, domain) }
	})
	if err != nil {
		return nil, err
	}
	d.whenNew = d.subject.Stats()
	return d, nil
}

// Close closes the map.
func (d *Drift) Close() {
	if !d.stuck {
		d.subject.Close()
	}
}

// Round runs writers and readers once, with the next range of sizes, and now and then beside
// a burst. The map keeps its entries for the next round.
func (d *Drift) Round() *Failure {
	d.rounds++
	r := d.newRound()
	tasks := r.tasks()
	burst := d.rounds%roundsPerBurst == 0
	if burst {
		tasks = append(tasks, r.burst()...)
	}
	if failure := d.run(tasks...); failure != nil {
		return failure
	}
	d.entries = r.entriesLeft()
	failure := d.run(func() {
		for _, domain := range d.domains {
			domain.Intercept(nil)
		}
		d.mustHaveLength(len(d.entries))
		if burst {
			d.mustRecover()
		}
	})
	if failure != nil {
		return failure
	}
	d.Operations += r.operations.Load()
	if burst {
		d.Bursts++
	}
	return nil
}

// run supervises tasks that panic with their findings.
func (d *Drift) run(tasks ...func()) *Failure {
	supervised := make([]func() *check.Finding, len(tasks))
	for i, task := range tasks {
		supervised[i] = func() *check.Finding { task(); return nil }
	}
	return d.supervise(supervised...)
}

// sizeLimit returns the bound on the sizes of this round's values, huge ones aside.
func (d *Drift) sizeLimit() int {
	step := d.rounds % roundsPerSweep
	return 2 * leastSize << min(step, roundsPerSweep-step)
}

func (d *Drift) newEntry(size int, random *rand.Rand) entry {
	return entry{d.lastKey.Add(1), random.Uint32(), size}
}

func (d *Drift) newRandom() *rand.Rand { return rand.New(rand.NewPCG(d.random.Uint64(), 0)) }

// stored reports whether an insert succeeded. A full map is the only excuse.
func stored(err error) bool {
	if err != nil && (!errors.Is(err, offheap.ErrFull) || errors.Is(err, offheap.ErrTooLarge)) {
		panic(check.Findingf(check.UnexpectedError, "%v", err))
	}
	return err == nil
}
