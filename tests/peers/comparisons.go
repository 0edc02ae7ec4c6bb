package main

// A comparison is the speed of one of our containers over that of the fastest of some peers.
type comparison struct {
	work     string
	workload string
	ours     string
	peers    []string
	charted  bool
}

func comparisons() []comparison {
	caches := []string{"fastcache", "freecache", "ristretto", "otter"}
	queues := []string{"channel", "mutex-ring", "xsync", "lscq"}
	channel, xsync, trees := []string{"channel"}, []string{"xsync"}, []string{"tidwall"}
	words := func(keys, reads int) string { return mixName(wordEntries, keys, reads, 2) }
	texts := func(reads int) string { return mixName(textEntries, million, reads, 2) }
	return []comparison{
		{"cache, 90% reads", cacheMixName(90), "cache", caches, true},
		{"cache, every write evicts", cacheMixName(0), "cache", caches, false},

		{"map of 1M numbers, 90% reads", words(million, 90), "hashmap", xsync, true},
		{"map of 1M numbers, 50% reads", words(million, 50), "hashmap", xsync, false},
		{"map of 1,000 numbers, only reads", words(thousand, 100), "hashmap", xsync, true},
		{"map of 1M strings, 90% reads", texts(90), "hashmap", []string{"xsync", "fastcache"}, true},
		{"map of 1M strings, 50% reads", texts(50), "hashmap", []string{"xsync", "fastcache"}, false},
		{"map of 1M numbers, batches of 32", patternName("Batch", wordEntries), "hashmap", xsync, true},
		{"map of 1M strings, batches of 32", patternName("Batch", textEntries), "hashmap", xsync, true},
		{"cache, batches of 32", patternName("Batch", textEntries), "cache", []string{"fastcache"}, true},
		{"map of 1M numbers, each key waits for the last value", patternName("Dependent", wordEntries), "hashmap", xsync, false},
		{"map of 1M strings, each key waits for the last value", patternName("Dependent", textEntries), "hashmap", xsync, false},
		{"cache, each key waits for the last value", patternName("Dependent", textEntries), "cache", []string{"fastcache"}, false},

		{"B-tree of 1M numbers, only reads", words(million, 100), "btree", trees, false},
		{"B-tree of 1M numbers, 90% reads", words(million, 90), "btree", trees, true},
		{"B-tree of 1M numbers, 50% reads", words(million, 50), "btree", trees, false},
		{"B-tree of 1M strings, 90% reads", texts(90), "btree", trees, true},
		{"B-tree of 1M strings, 50% reads", texts(50), "btree", trees, false},
		{"B-tree, scans of 100 upwards", patternName("ScanUp", wordEntries), "btree", trees, false},
		{"B-tree, scans of 100 downwards", patternName("ScanDown", wordEntries), "btree", trees, false},
		{"B-tree, one goroutine", aloneName, "btree", []string{"tidwall-unlocked"}, false},
		{"B-tree, keys with a prefix of 64 bytes", prefixName, "btree", []string{"btree-suffix"}, false},
		{"B-tree, keys with a prefix of 64 bytes", prefixName, "btree", []string{"btree-no-prefix"}, false},
		{"skip list of 1M numbers, 90% reads", words(million, 90), "skiplist", []string{"tidwall", "google", "skipmap"}, false},

		{"queue, 1 sender, 1 receiver", boundedName(boundedSides[0]), "segmented", channel, true},
		{"queue, 4 senders, 4 receivers", boundedName(boundedSides[1]), "segmented", channel, true},
		{"queue, 64 senders, 1 receiver", boundedName(boundedSides[2]), "segmented", channel, false},
		{"queue, 1 sender, 64 receivers", boundedName(boundedSides[3]), "segmented", channel, false},
		{"queue, 200-byte messages read in place", messagesName, "segmented-view", channel, true},
		{"queue, 200-byte messages copied out", messagesName, "segmented", channel, false},
		{"queue, request and reply", roundTripName, "segmented", channel, true},
		{"queue, 200-byte messages, 3 on each side", crowdedMessagesName, "segmented", channel, false},
		{"queue, 1 sender, 1 receiver, busy process", busyName(boundedName(boundedSides[0]), 2), "segmented", channel, false},
		{"queue, 4 senders, 4 receivers, busy process", busyName(boundedName(boundedSides[1]), 2), "segmented", channel, false},
		{"queue, request and reply, busy process", busyName(roundTripName, 2), "segmented", channel, false},
		{"queue, batches of 64", pipeName(batchSize, 2), "segmented", []string{"channel-of-arrays", "mutex-ring"}, true},
		{"queue with no bound, 1 sender, 1 receiver", pipeName(1, 2), "segmented", queues, false},
		{"queue, one goroutine sends and receives", pairsName(1), "segmented", queues, false},
		{"Michael and Scott's queue, two do so", pairsName(2), "queue", queues, false},
	}
}

func on(workload string, impls ...string) (subjects []subject) {
	for _, impl := range impls {
		subjects = append(subjects, subject{workload, impl})
	}
	return subjects
}

// published returns what is measured unless -all is given.
func published() (subjects []subject) {
	for _, store := range sessionStores() {
		subjects = append(subjects, subject{serviceName, store.name})
	}
	for _, store := range tunedStores() {
		subjects = append(subjects, subject{tunedServiceName, store.name})
	}
	for _, store := range pageStores() {
		subjects = append(subjects, subject{driftingServiceName, store.name})
	}
	for _, store := range lastingStores() {
		subjects = append(subjects, subject{restartName, store.name})
	}
	for _, c := range comparisons() {
		subjects = append(append(subjects, subject{c.workload, c.ours}), on(c.workload, c.peers...)...)
	}
	for _, kind := range []entryKind{wordEntries, textEntries} {
		subjects = append(subjects, on(growthName(kind), "hashmap", "xsync")...)
	}
	subjects = append(subjects, on(fillName(wordEntries, 10*million), "hashmap", "xsync")...)
	subjects = append(subjects, on(fillName(wordEntries, million), "btree", "skiplist", "tidwall")...)
	for _, evict := range []eviction{oldestFirst, atRandom} {
		subjects = append(subjects, on(driftName(evict), "hashmap", "hashmap-refcount")...)
	}
	for _, c := range caches() {
		subjects = append(subjects, subject{cacheFillName, c.name})
	}
	for _, t := range traces {
		for _, peer := range t.rivalsAtEqualMemory() {
			subjects = append(subjects, subject{hitsName(t, "memory"), peer.name})
		}
		subjects = append(subjects, subject{hitsName(t, "entries"), "otter"})
	}
	return subjects
}

// bestPeer reports false unless all sides were measured: the best of some peers is not the best.
func (c comparison) bestPeer(r *results) (best string, ok bool) {
	timeOf := func(impl string) series { return r.figures[subject{c.workload, impl}][nsPerOp] }
	for _, peer := range c.peers {
		if len(timeOf(peer)) == 0 {
			return "", false
		}
		if best == "" || timeOf(peer).median() < timeOf(best).median() {
			best = peer
		}
	}
	return best, len(timeOf(c.ours)) > 0
}

// ratios divides one side's figure by another's, round by round.
func (c comparison) ratios(r *results, unit, of, over string) series {
	return r.figures[subject{c.workload, of}][unit].over(r.figures[subject{c.workload, over}][unit])
}

// comparisonTable has a row for each comparison that was measured.
func comparisonTable(r *results) grid {
	g := grid{{"work", "against", "speed", "range", "p99.9", "slowest share"}}
	for _, c := range comparisons() {
		peer, ok := c.bestPeer(r)
		if !ok {
			continue
		}
		speed := c.ratios(r, nsPerOp, peer, c.ours)
		g = append(g, []string{c.work, fullName(peer), times(speed.median()), spread(speed),
			times(c.ratios(r, tailLatency, c.ours, peer).median()), times(c.ratios(r, slowestShare, c.ours, peer).median())})
	}
	return g
}

func times(ratio float64) string { return number(ratio) + "x" }

// fullName names an implementation for a reader who has not seen this program.
func fullName(impl string) string {
	switch impl {
	case "hashmap", "cache":
		return "offheap " + impl
	case "no-store":
		return "no store at all"
	case "sharded-map":
		return "sharded Go map"
	case "mutex-ring":
		return "ring under a lock"
	case "channel-of-arrays":
		return "channel of arrays"
	case "tidwall":
		return "tidwall/btree"
	case "tidwall-unlocked":
		return "tidwall/btree with no lock"
	case "btree-no-prefix":
		return "itself, without those bytes"
	case "btree-suffix":
		return "itself, with those bytes at the end"
	case "google":
		return "google/btree"
	}
	return impl
}
