package main

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	tidwall "github.com/tidwall/btree"

	"github.com/offheap/offheap/btree"
)

// The workloads here read a table of a million entries in other patterns than one independent key after another.

const (
	lookupBatch = 32
	scanLength  = 100
)

// A pattern turns a table into one that serves the lookups in another way.
type pattern func(table) table

func (p pattern) of(impls []impl[openTable], names ...string) (chosen []impl[openTable]) {
	for _, i := range impls {
		if slices.Contains(names, i.name) {
			chosen = append(chosen, impl[openTable]{i.name, func(l load) table { return p(i.open(l)) }})
		}
	}
	return chosen
}

// reading is a table whose lookups have a function of their own. Its stores come only while it is filled.
type reading struct {
	table
	read func([]request, *client)
}

func (r reading) apply(requests []request, c *client) {
	if len(requests) > 0 && requests[0].action == lookup {
		r.read(requests, c)
	} else {
		r.table.apply(requests, c)
	}
}

// inBatches leaves a peer, which has no call for a batch, to its loop.
func inBatches(t table) table {
	switch m := t.(type) {
	case wordHashmap:
		return reading{t, func(requests []request, c *client) {
			var keys [lookupBatch]uint64
			for batch := range slices.Chunk(requests, lookupBatch) {
				for i := range batch {
					keys[i] = batch[i].key
				}
				m.LoadMany(keys[:len(batch)], func(i int, v uint64) { c.sawWord(keys[i], v) })
			}
		}}
	case textHashmap:
		return reading{t, viewInBatches(m.ViewMany)}
	case ourCache:
		return reading{t, viewInBatches(m.ViewMany)}
	}
	return t
}

// viewInBatches keeps its keys and its callback with the client, since a call through a function value makes them escape.
func viewInBatches(viewMany func([]string, func(int, []byte)) int) func([]request, *client) {
	return func(requests []request, c *client) {
		if c.sawInBatch == nil {
			c.sawInBatch = func(i int, v []byte) { c.sawText(c.batch[i].key, v) }
		}
		for ; len(requests) > 0; requests = requests[len(c.batch):] {
			c.batch = requests[:min(lookupBatch, len(requests))]
			for i := range c.batch {
				c.names[i] = c.batch[i].name()
			}
			viewMany(c.names[:len(c.batch)], c.sawInBatch)
		}
	}
}

// dependent makes each key wait for the last value, as the lookups of one request do. The client's check of the values is
// zero, but the processor cannot know that before the value has come.
func dependent(t table) table {
	return reading{t, func(requests []request, c *client) {
		for i := range requests {
			t.apply(requests[i+int(c.wrong):][:1], c)
		}
	}}
}

// scans reads so many entries from each key on, and counts them as one lookup.
func scans(backward bool) pattern {
	return func(t table) table {
		scan := t.(interface {
			scan(from uint64, backward bool, c *client)
		}).scan
		return reading{t, func(requests []request, c *client) {
			for i := range requests {
				c.left = scanLength
				if scan(requests[i].key, backward, c); c.left < scanLength {
					c.hits++
				}
			}
		}}
	}
}

func (c *client) sawInScan(key, value uint64) (more bool) {
	c.wrong |= value ^ wordOf(key)
	c.left--
	return c.left > 0
}

func (m wordBtree) scan(from uint64, backward bool, c *client) {
	if backward {
		m.BackwardFrom(from)(c.sawInScan)
	} else {
		m.From(from)(c.sawInScan)
	}
}

func (m *wordTidwall) scan(from uint64, backward bool, c *client) {
	m.mu.RLock()
	if backward {
		m.tree.Descend(from, c.sawInScan)
	} else {
		m.tree.Ascend(from, c.sawInScan)
	}
	m.mu.RUnlock()
}

// unlockedTidwall is for one goroutine.
type unlockedTidwall struct{ tidwall.Map[uint64, uint64] }

func (m *unlockedTidwall) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Get(r.key); ok {
				c.sawWord(r.key, v)
			}
		case store:
			m.Set(r.key, wordOf(r.key))
		case remove:
			m.Delete(r.key)
		}
	}
}

// spelled is a tree of strings whose keys all have the same prefix, or the same suffix.
type spelled struct {
	*btree.Map[string, []byte]
	prefix, suffix string
}

func (m spelled) apply(requests []request, c *client) {
	c.long = append(c.long[:0], m.prefix...)
	for i := range requests {
		r := &requests[i]
		c.long = append(append(c.long[:len(m.prefix)], r.text[:]...), m.suffix...)
		switch key := unsafe.String(&c.long[0], len(c.long)); r.action { // the map copies what it keeps
		case lookup:
			m.View(key, func(v []byte) { c.sawText(r.key, v) })
		case store:
			check(m.Store(key, c.textOf(r.key)))
		case remove:
			m.Delete(key)
		}
	}
}

func patternName(name string, kind entryKind) string {
	return fmt.Sprintf("%s/type=%s/keys=1M", name, kind)
}

const aloneName, prefixName = "Alone/type=uint64/keys=1M/reads=90", "Prefix/bytes=64/keys=1M/reads=90"

func patternWorkloads(keys int) (all []workload) {
	filledCache := func(l load) table { return openOurs(room{bytes: max(2*l.keys*usualBytes, 1<<20)}) }
	for kind, impls := range map[entryKind][]impl[openTable]{wordEntries: wordMaps(nil), textEntries: append(textMaps(nil), impl[openTable]{"cache", filledCache})} {
		hashed := []string{"hashmap", "cache", "xsync", "fastcache"}
		all = append(all,
			newWorkload(patternName("Batch", kind), 0, pattern(inBatches).of(impls, hashed...), mix{kind, keys, 100, 2, lookupBatch}.measure),
			newWorkload(patternName("Dependent", kind), 0, pattern(dependent).of(impls, append(hashed, "btree", "tidwall")...), mix{kind, keys, 100, 2, 1}.measure))
	}
	for name, backward := range map[string]bool{"ScanUp": false, "ScanDown": true} {
		all = append(all, newWorkload(patternName(name, wordEntries), 0, scans(backward).of(wordMaps(nil), "btree", "tidwall"), mix{wordEntries, keys, 100, 2, 1}.measure))
	}
	alone := append(pattern(func(t table) table { return t }).of(wordMaps(nil), "btree"), impl[openTable]{"tidwall-unlocked", func(load) table { return new(unlockedTidwall) }})
	common := strings.Repeat("/path", 13)[:64]
	between := func(prefix, suffix string) openTable {
		return func(load) table { return spelled{must(btree.New[string, []byte]()), prefix, suffix} }
	}
	all = append(all,
		newWorkload(aloneName, 0, alone, mix{wordEntries, keys, 90, 1, 1}.measure),
		newWorkload(prefixName, 0, []impl[openTable]{{"btree", between(common, "")}, {"btree-suffix", between("", common)}, {"btree-no-prefix", between("", "")}}, mix{textEntries, keys, 90, 2, 1}.measure))
	slices.SortFunc(all, func(a, b workload) int { return strings.Compare(a.name, b.name) })
	return all
}
