package lab

import (
	"runtime"
	"slices"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
)

func definitions() []definition {
	define := func(name, summary string, duration time.Duration, rounds int) Experiment {
		return Experiment{Name: name, Summary: summary, Duration: duration, Rounds: rounds}
	}
	const ms = time.Millisecond
	return []definition{
		{define("queues", "Michael and Scott's queues on dedicated and on shared cores", 120*ms, defaultRounds), queuesCases, showQueues},
		{define("exhaustion", "a short queue, 64,000 nodes and one stalled reader", 250*ms, defaultRounds), exhaustionCases, showExhaustion},
		{define("long-lists", "Farook and Graham's list against Valois's and Greenwald and Cheriton's", 20*ms, defaultRounds), longListsCases, showLongLists},
		{define("contains-ratio", "five list-based sets over the share of reads", 75*ms, defaultRounds), containsRatioCases, showContainsRatio},
		{define("schemes", "each reclamation scheme, with and without a stalled reader", 100*ms, defaultRounds), schemesCases, showSchemes},
		{define(surveyName, "every scheme over goroutines, reads, size, oversubscription, long readers and a stall", 40*ms, fewestForInterval), surveyCases, showSurvey},
	}
}

func usableCores() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }

const (
	// Some 600 cycles. The paper's microseconds would bury today's operations in
	// the noise of the subtraction.
	otherWorkSteps = 150
	otherWorkAlone = "other-work-alone"
)

func queuesCases(r *roster) (groups [][]measure.Case) {
	control := catalog.Structure{Name: otherWorkAlone, Kind: catalog.QueueKind, New: func(...offheap.Option) (catalog.Container, error) { return idleQueue{}, nil }}
	pairs := r.pairs("single-lock", "two-lock", "mellor-crummey", "prakash-lee-johnson", "valois-queue/refcount", "queue-counted", "queue/hazard")
	pairs = append(pairs, catalog.Pair{Structure: control, Scheme: catalog.None()})
	cores := usableCores()
	for _, threads := range slices.Compact([]int{1, cores, 2 * cores, 3 * cores}) {
		groups = append(groups, casesOf(pairs, measure.Workload{Goroutines: threads, Threads: true, OtherWork: otherWorkSteps}))
	}
	return groups
}

// An idleQueue does nothing, so its time is that of the other work and the harness.
type idleQueue struct{}

func (idleQueue) Enqueue(uint64) error    { return nil }
func (idleQueue) Dequeue() (uint64, bool) { return 0, false }
func (idleQueue) Len() int                { return 0 }
func (idleQueue) Stats() offheap.Stats    { return offheap.Stats{} }
func (idleQueue) Reclaim()                {}
func (idleQueue) Close() error            { return nil }

const exhaustionItems, exhaustionNodes = 12, 64_000

func exhaustionCases(r *roster) [][]measure.Case {
	const workers = 2 // each adds one item at most
	pairs := r.pairs("valois-queue/refcount", "valois-queue/refcount-deferred", "queue/refcount", "queue/hazard", "queue/epoch")
	return [][]measure.Case{casesOf(pairs, measure.Workload{Goroutines: workers, Size: exhaustionItems - workers, MaxNodes: exhaustionNodes, Stall: true})}
}

const longListWorkers = 20

func longListsCases(r *roster) (groups [][]measure.Case) {
	// As published, Greenwald and Cheriton's list counts no references and the others
	// do. It runs both ways, to tell the algorithm's cost from the scheme's.
	pairs := r.pairs("farook-graham/refcount", "valois-list/refcount", "greenwald-cheriton/epoch", "greenwald-cheriton/refcount")
	for _, script := range []measure.Script{measure.Inserts, measure.Deletes, measure.InsertsAndDeletes} {
		for _, length := range []int{500, 1000, 2000, 4000} {
			timed := measure.Workload{Goroutines: longListWorkers, Size: length, Script: script, Ops: length / 5}
			sliced := timed
			sliced.Sliced, sliced.Ops = true, 3*longListWorkers
			groups = append(groups, casesOf(pairs, timed), casesOf(pairs, sliced))
		}
	}
	return groups
}

func containsRatioCases(r *roster) (groups [][]measure.Case) {
	// Epochs are the nearest thing to the collector that these algorithms assume.
	pairs := r.pairs("set-coarse", "set-hand-over-hand", "set-optimistic/epoch", "set-lazy/epoch", "set-wait-free-contains/epoch")
	for _, reads := range []int{0, 25, 50, 75, 90, 100} {
		groups = append(groups, casesOf(pairs, measure.Workload{Goroutines: usableCores(), Size: defaultSize, Reads: reads}))
	}
	return groups
}

func schemesCases(r *roster) (groups [][]measure.Case) {
	for _, structure := range []string{"queue", "set", "hashmap-linked"} {
		var pairs []catalog.Pair
		for _, scheme := range catalog.SoundSchemes() {
			pairs = append(pairs, r.pairs(structure+"/"+scheme.Name)...)
		}
		for _, stall := range []bool{false, true} {
			groups = append(groups, casesOf(pairs, measure.Workload{Goroutines: usableCores(), Size: defaultSize, Reads: 50, Stall: stall, Settles: true}))
		}
	}
	return groups
}
