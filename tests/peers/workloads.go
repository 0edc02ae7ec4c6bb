package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

const (
	thousand = 1_000
	million  = 1_000_000
)

// A workload is one task, and the implementations that are measured on it.
type workload struct {
	name        string
	mostRounds  int // for a long script of fixed length; zero means no limit
	needsTraces bool
	hasControl  bool
	sides       []side
}

type side struct {
	impl    string
	measure func(job) (outcome, error)
}

// An impl is a named way to make a container.
type impl[Open any] struct {
	name string
	open Open
}

func newWorkload[Open any](name string, mostRounds int, impls []impl[Open], measure func(job, Open) (outcome, error)) workload {
	w := workload{name: name, mostRounds: mostRounds}
	for _, i := range impls {
		w.sides = append(w.sides, side{i.name, func(j job) (outcome, error) { return measure(j, i.open) }})
	}
	return w
}

func (w workload) withControl() workload {
	w.hasControl = true
	return w
}

// rounds returns how many it takes part in, of those that were asked for.
func (w workload) rounds(asked int) int { return min(asked, cmp.Or(w.mostRounds, asked)) }

func (w workload) implNames() (names []string) {
	for _, s := range w.sides {
		names = append(names, s.impl)
	}
	return names
}

// underSchemes returns a container under the default scheme, by its own name, then
// under each of the others, as in "hashmap-refcount".
func underSchemes[Open any](name string, others []string, bind func(offheap.Option) Open) []impl[Open] {
	impls := []impl[Open]{{name, bind(nil)}}
	for _, s := range catalog.Schemes() {
		if slices.Contains(others, s.Name) {
			impls = append(impls, impl[Open]{name + "-" + s.Name, bind(offheap.WithScheme(s.Scheme))})
		}
	}
	return impls
}

var (
	freeingSchemes = []string{"refcount", "refcount-deferred", "epoch"}
	readingSchemes = []string{"refcount", "refcount-deferred", "epoch", "leak"} // leak is for workloads that retire nothing
)

func pairsName(goroutines int) string { return fmt.Sprintf("Pairs/goroutines=%d", goroutines) }

func pipeName(batch, goroutines int) string {
	return fmt.Sprintf("Pipe/batch=%d/goroutines=%d", batch, goroutines)
}

// boundedSides has numbers of producers and consumers.
var boundedSides = [][2]int{{1, 1}, {4, 4}, {64, 1}, {1, 64}}

func boundedName(sides [2]int) string {
	return fmt.Sprintf("Bounded/producers=%d/consumers=%d", sides[0], sides[1])
}

const (
	messagesName        = "Messages/bytes=200"
	crowdedMessagesName = "Messages/bytes=200/producers=3/consumers=3"
	roundTripName       = "RoundTrip/goroutines=2"
	poolName            = "Pool/items=2/borrowers=8"
)

func mixName(kind entryKind, keys, reads, goroutines int) string {
	return fmt.Sprintf("Mix/type=%s/keys=%s/reads=%d/goroutines=%d", kind, count(keys), reads, goroutines)
}

func fillName(kind entryKind, keys int) string {
	return fmt.Sprintf("Fill/type=%s/keys=%s", kind, count(keys))
}

func growthName(kind entryKind) string { return "Growth/type=" + string(kind) }

func driftName(evict eviction) string { return "Drift/evict=" + string(evict) }

const stallName = "Stall/items=10M"

func count(n int) string {
	if n >= million {
		return fmt.Sprint(n/million, "M")
	}
	return fmt.Sprint(n/thousand, "k")
}

// family returns the first part of a workload's name.
func family(workload string) string {
	name, _, _ := strings.Cut(workload, "/")
	return name
}

var crowds = []int{1, 2, 8}

func queueWorkloads() (all []workload) {
	for _, goroutines := range crowds {
		all = append(all, newWorkload(pairsName(goroutines), 0, queues(), pairs{goroutines}.measure))
	}
	for _, goroutines := range crowds[1:] {
		all = append(all,
			newWorkload(pipeName(1, goroutines), 0, pipes(), pipeline{1, goroutines / 2, goroutines / 2, false}.measure),
			newWorkload(pipeName(batchSize, goroutines), 0, batchPipes(), pipeline{batchSize, goroutines / 2, goroutines / 2, false}.measure))
	}
	for _, sides := range boundedSides {
		all = append(all, newWorkload(boundedName(sides), 0, boundedPipes(), pipeline{1, sides[0], sides[1], true}.measure))
	}
	all = append(all,
		newWorkload(messagesName, 0, messagePipes(), pipeline{1, 1, 1, true}.measure),
		newWorkload(crowdedMessagesName, 0, messagePipes(), pipeline{1, 3, 3, true}.measure),
		newWorkload(poolName, 0, boundedPipes(), borrowing),
		newWorkload(roundTripName, 0, boundedPipes(), requestAndReply))
	return all
}

// workloads returns the full matrix. Tests shrink its sizes by a factor.
func workloads(shrink int) (all []workload) {
	size := func(n int) int { return max(n/shrink, 200) }
	sessions := service{size(5 * million), 30 * time.Second / time.Duration(shrink)}
	pages := driftingService{size(100 * thousand), max(256<<20/shrink, 1<<20), sessions.length}
	all = append(all,
		newWorkload(serviceName, 3, sessionStores(), sessions.measure).withControl(),
		newWorkload(tunedServiceName, 3, tunedStores(), sessions.measureTuned).withControl(),
		newWorkload(driftingServiceName, 3, pageStores(), pages.measure).withControl(),
		newWorkload(restartName, 3, lastingStores(), restart{service{sessions.sessions, sessions.length / 6}}.measure))
	all = append(all, withBusyTwins(queueWorkloads())...)
	addMixes := func(kind entryKind, keys int) {
		for _, reads := range []int{100, 90, 50} {
			schemes := freeingSchemes
			if reads == 100 {
				schemes = readingSchemes
			}
			for _, goroutines := range crowds {
				m := mix{kind, size(keys), reads, goroutines, 1}
				all = append(all, newWorkload(mixName(kind, keys, reads, goroutines), 0, kind.tables(schemes), m.measure))
			}
		}
	}
	addMixes(setEntries, thousand)
	for _, kind := range []entryKind{wordEntries, textEntries} {
		for _, keys := range []int{thousand, million, 10 * million} {
			addMixes(kind, keys)
		}
		for _, keys := range []int{million, 5 * million, 10 * million} {
			all = append(all, newWorkload(fillName(kind, keys), 2, kind.tables([]string{"refcount"}), fill{kind, size(keys)}.measure))
		}
		all = append(all, newWorkload(growthName(kind), 1, kind.tables(nil), growth{kind, size(10 * million)}.measure))
	}
	all = append(all, patternWorkloads(size(million))...)
	for _, reads := range []int{90, 0} {
		all = append(all, newWorkload(cacheMixName(reads), 0, caches(), cacheMix{size(million), reads}.measure))
	}
	all = append(all, newWorkload(cacheFillName, 1, caches(), cacheFill{max(128<<20/shrink, 1<<20)}.measure))
	for _, t := range traces {
		c, peers := contest{t, size(10 * million)}, caches()[1:]
		memory := newWorkload(hitsName(t, "memory"), 1, t.rivalsAtEqualMemory(), c.atEqualMemory)
		entries := newWorkload(hitsName(t, "entries"), 1, peers[len(peers)-1:], c.atEqualEntries) // only otter counts them exactly
		memory.needsTraces, entries.needsTraces = t.needsFile(), t.needsFile()
		all = append(all, memory, entries)
	}
	all = append(all, newWorkload(stallName, 1, stalledQueues(), stall{size(10 * million)}.measure))
	for _, evict := range []eviction{oldestFirst, atRandom} {
		d := drift{evict, max((32<<20)/shrink, 2*longestValue)}
		hashmaps := underSchemes("hashmap", freeingSchemes, func(scheme offheap.Option) offheap.Option { return scheme })
		all = append(all, newWorkload(driftName(evict), 1, hashmaps, d.measure))
	}
	return all
}

func findSide(wanted subject) (side, bool) {
	for _, w := range workloads(1) {
		if i := slices.Index(w.implNames(), wanted.impl); w.name == wanted.workload && i >= 0 {
			return w.sides[i], true
		}
	}
	return side{}, false
}
