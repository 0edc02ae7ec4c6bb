package main

import (
	"fmt"
	"math"
	"slices"
)

// A target is a bound on a figure, or on the ratio of two.
type target struct {
	work, against string
	unit          string
	// The figure is that of the least of the subjects in of, or with worst set the
	// greatest. If there is a subject to divide by, it is a ratio.
	of    []subject
	worst bool
	over  subject
	// bySample asks for the worst ratio between the samples of a growth.
	bySample bool

	atLeast, atMost float64 // both zero for a comparison that is only reported
	headline        bool
}

func on(workload string, impls ...string) (subjects []subject) {
	for _, impl := range impls {
		subjects = append(subjects, subject{workload, impl})
	}
	return subjects
}

// faster asks for a multiple of the throughput of the fastest of some peers.
func faster(work, workload, ours string, times float64, peers ...string) target {
	against := "speed over " + peers[0]
	if len(peers) > 1 {
		against = "speed over best peer"
	}
	return target{work: work, against: against, unit: nsPerOp, of: on(workload, peers...), over: subject{workload, ours}, atLeast: times}
}

func headline(t target) target {
	t.headline = true
	return t
}

func nearLeak(work, impl string, kind entryKind, keys int) target {
	workload := mixName(kind, keys, 100, 2)
	return target{work: work, against: "time over leak", unit: nsPerOp, of: on(workload, impl), over: subject{workload, impl + "-leak"}, atMost: 1.15}
}

func ceiling(work, workload, impl, unit string, most float64) target {
	return target{work: work, against: unit, unit: unit, of: on(workload, impl), atMost: most}
}

func targets() []target {
	queuePeers := []string{"channel", "mutex-ring", "xsync", "lscq"}
	cachePeers := []string{"fastcache", "freecache", "ristretto", "otter"}
	words := func(keys, reads int) string { return mixName(wordEntries, keys, reads, 2) }
	pipe, batches := pipeName(1, 2), pipeName(batchSize, 2)
	strings := func(reads int) string { return mixName(textEntries, million, reads, 2) }
	texts, large := fillName(textEntries, 5*million), fillName(wordEntries, 10*million)
	allocating := append(on(pairsName(2), "segmented", "queue"), subject{mixName(setEntries, thousand, 50, 2), "set"})
	allocating = append(allocating, on(words(million, 90), "hashmap", "skiplist")...)

	var hitRatios []target
	for _, t := range traces {
		hitRatios = append(hitRatios,
			target{work: "cache, " + t.name + ", equal memory", against: "hits over best peer", unit: oursOverPeer, of: on(hitsName(t, "memory"), cachePeers...), atLeast: 1},
			target{work: "cache, " + t.name + ", equal entries", against: "otter's lead in points", unit: peerLead, of: on(hitsName(t, "entries"), "otter"), atMost: 1})
	}

	return append([]target{
		headline(faster("segmented, pairs, 1 goroutine", pairsName(1), "segmented", 0, queuePeers...)),
		headline(faster("segmented, pairs, 2 goroutines", pairsName(2), "segmented", 1.2, queuePeers...)),
		headline(faster("segmented, producer to consumer", pipe, "segmented", 2, "channel")),
		headline(faster("segmented, producer to consumer", pipe, "segmented", 0, queuePeers[1:]...)),
		headline(faster("segmented, batches of 64", batches, "segmented", 1, "channel-of-arrays")),
		faster("segmented, batches of 64", batches, "segmented", 0, "mutex-ring"),
		faster("queue, pairs, 1 goroutine", pairsName(1), "queue", 0, "channel"),
		headline(faster("queue, pairs, 2 goroutines", pairsName(2), "queue", 1.2, "channel")),
		faster("queue, pairs, 2 goroutines", pairsName(2), "queue", 2, "xsync"),
		faster("queue, pairs, 2 goroutines", pairsName(2), "queue", 2, "lscq"),

		headline(faster("hashmap, 1M keys, 90% reads", words(million, 90), "hashmap", 1.3, "xsync")),
		headline(faster("hashmap, 1M keys, 50% reads", words(million, 50), "hashmap", 1.3, "xsync")),
		headline(faster("hashmap, 1k keys, all reads", words(thousand, 100), "hashmap", 0.9, "xsync")),
		headline(faster("hashmap, 1M strings, 90% reads", strings(90), "hashmap", 1.5, "fastcache")),
		headline(faster("hashmap, 1M strings, 90% reads", strings(90), "hashmap", 1, "xsync")),
		faster("hashmap, 1M strings, 50% reads", strings(50), "hashmap", 1.5, "fastcache"),
		faster("hashmap, 1M strings, 50% reads", strings(50), "hashmap", 1, "xsync"),
		headline(faster("skiplist, 1M keys, 90% reads", words(million, 90), "skiplist", 0, "tidwall", "btree", "skipmap")),
		faster("skiplist, 1M strings, 90% reads", strings(90), "skiplist", 0, "tidwall", "btree"),

		headline(faster("cache, 1M entries, 90% reads", cacheMixName(90), "cache", 1.7, cachePeers...)),
		headline(faster("cache, every Store evicts", cacheMixName(0), "cache", 1, cachePeers...)),
		{work: "cache, full", against: payloadShare, unit: payloadShare, of: on(cacheFillName, "cache"), atLeast: 75},

		nearLeak("set, 1k keys, all reads", "set", setEntries, thousand),
		nearLeak("skiplist, 1k keys, all reads", "skiplist", wordEntries, thousand),
		nearLeak("skiplist, 1M keys, all reads", "skiplist", wordEntries, million),

		// Starting a lap's goroutines allocates a little, so zero cannot be exact.
		{work: "queues, set and maps of uint64", against: "most allocs/op", unit: allocsPerOp, of: allocating, worst: true, atMost: 0.001},
		{work: "maps of strings and bytes", against: "most allocs/op", unit: allocsPerOp, of: on(mixName(textEntries, thousand, 50, 2), "hashmap", "skiplist"), worst: true, atMost: 0.001},

		ceiling("queue, stalled reader, hazard", stallName, "queue", peakUnreclaimed, 10_000),
		ceiling("queue, stalled reader, refcount", stallName, "queue-refcount", peakUnreclaimed, 10_000),
		ceiling("hashmap, 5M strings", texts, "hashmap", goHeap, 1<<20),
		{work: "hashmap, 5M strings", against: "xsync's forced collection over ours", unit: forcedCollection, of: on(texts, "xsync"), over: subject{texts, "hashmap"}, atLeast: 100},
		ceiling("hashmap, 100k to 10M keys", growthName(wordEntries), "hashmap", meanPerEntry, 40),
		{work: "hashmap, 100k to 10M keys", against: "bytes over xsync, at worst", unit: mostPerEntry, bySample: true, of: on(growthName(wordEntries), "hashmap"), over: subject{growthName(wordEntries), "xsync"}, atMost: 1},
		ceiling("hashmap, 100k to 10M strings", growthName(textEntries), "hashmap", meanPerEntry, keyBytes+valueBytes+36),
		// In xsync a Store does pay for a whole resize.
		{work: "hashmap, 10M keys", against: "longest Store over xsync", unit: longestStore, of: on(large, "hashmap"), over: subject{large, "xsync"}, atMost: 0.1},
		ceiling("hashmap, drifting sizes, oldest out", driftName(oldestFirst), "hashmap", mappedOverLive, 2),
		ceiling("hashmap, drifting sizes, random out", driftName(atRandom), "hashmap", mappedOverLive, 2),
	}, slices.Concat(hitRatios, channelTargets())...)
}

// channelTargets has the work that a buffered channel does, each with its tail and its fairness.
func channelTargets() (all []target) {
	add := func(work, workload, ours string, times float64) {
		us, channel := on(workload, ours), on(workload, "channel")
		all = append(all, headline(faster(work, workload, ours, times, "channel")),
			target{work: work, against: "p99.9 over channel", unit: tailLatency, of: us, over: channel[0], atMost: 2},
			target{work: work, against: "slowest share over channel", unit: slowestShare, of: us, over: channel[0], atLeast: 0.5})
	}
	for i, times := range []float64{2, 1.5, 1, 1} {
		sides := boundedSides[i]
		add(fmt.Sprintf("segmented, bounded, %d to %d", sides[0], sides[1]), boundedName(sides), "segmented", times)
	}
	add("segmented, 200-byte messages, viewed", messagesName, "segmented-view", 2)
	add("segmented, 200-byte messages, copied", messagesName, "segmented", 1)
	add("segmented, request and reply", roundTripName, "segmented", 0.7)
	return all
}

func (t target) isRatio() bool { return t.over != subject{} }

func neededByTargets() map[subject]bool {
	needed := map[subject]bool{}
	for _, t := range targets() {
		for _, s := range t.of {
			needed[s] = true
		}
		if t.isRatio() {
			needed[t.over] = true
		}
	}
	return needed
}

// evaluate returns the figure by round, and whose it is. It returns nothing unless
// all its subjects were measured: the best of some peers is not the best.
func (t target) evaluate(r *results) (figure series, impl string) {
	for _, s := range t.of {
		candidate := r.figures[s][t.unit]
		if len(candidate) == 0 {
			return nil, ""
		}
		if figure == nil || (candidate.median() > figure.median()) == t.worst {
			figure, impl = candidate, s.impl
		}
	}
	if t.bySample {
		return worstSample(r, t.of[0], t.over), impl
	}
	if t.isRatio() {
		figure = figure.over(r.figures[t.over][t.unit])
	}
	return figure, impl
}

// judge returns the bound in words, and whether a value is within it.
func (t target) judge(value float64) (bound, verdict string) {
	var met bool
	switch {
	case t.atLeast > 0:
		bound, met = "≥ "+t.format(t.atLeast), value >= t.atLeast
	case t.atMost > 0:
		bound, met = "≤ "+t.format(t.atMost), value <= t.atMost
	default:
		return "none", ""
	}
	if met {
		return bound, "met"
	}
	return bound, "MISSED"
}

func (t target) format(value float64) string {
	if t.isRatio() {
		return number(value) + "x"
	}
	return number(value)
}

// number keeps three digits, or all those before the point.
func number(value float64) string {
	if math.Abs(value) >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}
