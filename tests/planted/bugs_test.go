package planted

import "fmt"

// pairTest explores each valid pair of the catalogue, in a subtest of that name.
const pairTest = "TestEveryPairExhaustsTheBound/"

// finds says that exhausting a pair's schedules finds a problem, with no fewer and no
// more preemptions, and that it replays.
func finds(pair, problem string, preemptions int) check {
	return check{"tests", pairTest + pair, fmt.Sprintf(`found within the bound: %s, preemptions: %d\n`, problem, preemptions)}
}

// passes says that the explorer finds nothing wrong with a pair.
func passes(pair string) check { return check{"tests", pairTest + pair, ""} }

// A check's test runs on the sound source too, as any other test does, so it is the
// edits that make it fail.
var bugs = []bug{
	{
		"count overwritten on allocation",
		[]edit{{"refcount/count.go", "count.Add(int64(references)*reference - int64(count.Load()&claimed))", "count.Store(uint64(references) * reference)"}},
		[]check{finds("stack/refcount", "use after free", 2)},
	},
	{
		"a cache's record read without a second look at the index",
		[]edit{{"cache/log.go", "ok = c.IsCurrent(); ok", "ok = true; ok"}},
		[]check{finds("cache/hazard", "out of bounds", 1)},
	},
	{
		"a cache's copy put in place of a newer value",
		[]edit{{"cache/log_empty.go", "return c.Place == e.place", "return true"}},
		[]check{finds("cache/hazard", "not linearizable", 1)},
	},
	{
		"a cache's record copied while Touch can still change its deadline",
		[]edit{{"cache/record.go", "expiryAt(r.freezeDeadline())", "expiryAt(r.deadline())"}},
		[]check{finds("cache/hazard", "not linearizable", 1)},
	},
	{
		"a reader that does not count while a scan is reading",
		[]edit{{"refcount/deferred_walk.go", "if a.scans.anyIsReading() {", "if false {"}},
		[]check{finds("stack/refcount-deferred", "use after free", 3)},
	},
	{
		"hazard not validated",
		[]edit{{"reclaim/structure_protect.go", "holds = link.Load() == w", "holds = true"}},
		[]check{finds("stack/hazard", "use after free", 1)},
	},
	{
		"scan without its heavy fence",
		[]edit{{"hazard/hazard.go", "asm.HeavyFence()", "_ = asm.HeavyFence"}},
		[]check{finds("queue/hazard", "use after free", 1)},
	},
	{
		// The fenced scheme's scan has no heavy fence, so all rests on this store.
		"fenced hazard announced lightly",
		[]edit{{"reclaim/structure_protect.go", "step.Store(&g.slots[slot], announcement)", "step.StoreLight(&g.slots[slot], announcement)"}},
		[]check{finds("queue/hazard-fenced", "use after free", 1)},
	},
	{
		"epoch advanced early",
		[]edit{{"epoch/epoch.go", "uint32(announced) != uint32(epoch)", "uint32(announced) != uint32(epoch) && uint32(announced) != uint32(epoch-1)"}},
		[]check{finds("stack/epoch", "use after free", 1)},
	},
	{
		"a page's anchor without its tag",
		[]edit{{"internal/memory/page.go", "Tag: old.Tag + 1", "Tag: old.Tag"}},
		[]check{finds("queue/hazard", "double allocation", 1)},
	},
	{
		"head passes the tail",
		[]edit{{"queue/queue.go", "case head == tail:", "case false:"}},
		[]check{finds("queue/hazard", "lost item", 1)},
	},
	{
		"unlinked without a mark",
		[]edit{{"list/set.go", "!g.CompareAndSwap(link, at.next, at.next.WithMark())", "link == nil"}},
		[]check{finds("set/leak", "broken rule", 1)},
	},
	{
		"a walk that copies a protection with Hold",
		[]edit{{"list/set.go", "prev, slot = link, slot^1", "g.Hold(slot^1, curr); prev = link"}},
		[]check{finds("set/hazard", "broken rule", 0)},
	},
	{
		"a node unlinked and never retired",
		[]edit{{"stack/stack.go", "g.Retire(top)", ""}},
		[]check{finds("stack/refcount", "broken rule", 0)},
	},
	{
		"an era reserved with a plain write",
		[]edit{{eras, "a.reserved[slot].Store(era)", "a.reserved[slot].Init(era)"}},
		[]check{{"examples/eras", "TestExplore", "stack/eras: data race"}},
	},
	{
		"an era read before the link",
		[]edit{{eras, "w := link.Load()\n", "era, w := a.clock.Load(), link.Load()\n"}, {eras, "\t\tera := a.clock.Load()\n", ""}},
		[]check{{"examples/eras", "TestExplore", "stack/eras: use after free"}},
	},
	{
		"a clock of eras that can go backwards",
		[]edit{{eras, "now := a.clock.Add(1) - 1", "now := a.clock.Load(); a.clock.Store(now + 1)"}},
		[]check{{"examples/eras", "TestExplore", "stack/eras: use after free: with the scheme alone"}},
	},
	{
		"an interval extended with a light store",
		[]edit{{"classic/schemes/ibr.go", "a.upper.Store(epoch)", "a.upper.StoreLight(epoch)"}},
		[]check{finds("stack/ibr", "use after free", 1)},
	},
	{
		"Hyaline entered after the first read",
		[]edit{{"classic/schemes/hyaline.go", "a.head.Store(endOfList)", "defer a.head.Store(endOfList)"}},
		[]check{finds("stack/hyaline", "use after free", 1)},
	},
	{
		"HP++ with one reading of the slots",
		[]edit{{"classic/schemes/hpplusplus.go", "a.ReadAgain()", "a.Read()"}},
		[]check{shows("TestHPPlusPlusSeesAProtectionChangeHands", "use after free")},
	},
	{
		"Harris's list under HP++, with no link cut",
		[]edit{{"classic/sets/marked.go", "if s.cuts {", "if false {"}},
		[]check{finds("set-harris/hp++", "use after free", 1)},
	},
	{
		// A repair, which shows that the scheme has no second bug.
		"refcount-1995 with count and claim together",
		[]edit{
			{"lab/catalog/scheme.go", "refcount1995{}, Broken: true", "refcount1995{}"},
			{"lab/catalog/refcount1995.go", "!lastToRelease(a.header(node))", "!decrementAndClaim(a.header(node))"},
			{"lab/catalog/refcount1995.go", "func lastToRelease(", decrementAndClaim + "func lastToRelease("},
		},
		[]check{passes("queue/refcount-1995"), passes("stack/refcount-1995")},
	},

	{
		"Valois's free list read without a count",
		[]edit{
			{"classic/valois/freelist.go", "w := f.safeRead(g, &f.first)", "w := f.first.Load()"},
			{"classic/valois/freelist.go", "Add(-claimed)\n\t\t\treturn w\n\t\t}\n\t\tf.release(g, w)", "Add(reference - claimed)\nreturn w\n}"},
		},
		[]check{finds("valois-freelist/none", "use after free", 2)},
	},
	{
		"late claim wins a DCAS",
		[]edit{{"classic/dcas/descriptor.go", "if ticket != status {", "if status == failed {"}},
		[]check{{"classic/dcas", "TestExplorerPasses/mirrored/hazard", "mirrored/hazard: lost item:"}},
	},

	// Farook and Graham's list as printed, by the paper's line numbers.
	{
		"Cursor 28 raises a counter late",
		[]edit{{farookGraham, "target := s.domain.Protect(g, slot, nextOf(g, prev))", `link := nextOf(g, prev)
			target := link.Load()
			for ; target.Flagged(); target = link.Load() {
				s.domain.help(g, link)
			}
			g.Hold(slot, target)`}},
		[]check{finds("farook-graham/refcount", "use after free", 1)},
	},
	{
		// The paper's counters do not count pointers, and neither do epochs.
		"TryInsert 5 sets the traversal pointer for good",
		[]edit{
			{farookGraham, tryInsert, "g.Init(traverseOf(g, added), c.target); " + tryInsert},
			{farookGraham, "g.Store(traverseOf(g, c.target), next)", ""},
		},
		[]check{{"classic/dcas", "TestExplorerPasses/scaffolded/epoch", "scaffolded/epoch: use after free:"}},
	},
	{
		"TryInsert 10 retries without looking at the key",
		[]edit{{farookGraham, tryInsert, `func() bool {
			link := nextOf(g, c.prev)
			for target := c.target; !g.CompareAndSwap(link, target, added); g.Init(nextOf(g, added), target) {
				if target = s.domain.Protect(g, c.targetSlot, link); target == deleted {
					return false
				}
			}
			return true
		}()`}},
		[]check{finds("farook-graham/refcount", "not linearizable", 1)},
	},
	{
		"TryInsert 15 succeeds after a deleted node",
		[]edit{{farookGraham, tryInsert, tryInsert + " || nextOf(g, c.prev).Load() == deleted"}},
		[]check{finds("farook-graham/refcount", "lost item", 1)},
	},

	{
		"Valois's skip list as published",
		[]edit{{"classic/valois/skiplist.go", "for ; s.findFrom(g, at, key); at.Update() {", "for false {"}},
		[]check{{"classic/valois", "TestSkipListLeavesNoUpperCells", "/refcount: leak:"}},
	},
	{
		"Valois's tree as published",
		[]edit{
			{"classic/valois/tree.go", "!mark(g, cell)", "!unlinkAsPublished(g, &at, cell)"},
			{"classic/valois/tree.go", "unlink(g, &at, cell)", ""},
			{"classic/valois/tree.go", "func mark(", unlinkAsPublished + "func mark("},
		},
		[]check{
			{"classic/valois", "TestTreeSearchesPassAFrozenRemoval", "/refcount: not lock-free:"},
			{"classic/valois", "TestTreeGraftsOnce", `Schedule: \S+:same-key:`}, // two removals of one key
		},
	},
}

const (
	eras         = "examples/eras/eras.go"
	farookGraham = "classic/dcas/farookgraham.go"
	tryInsert    = "g.CompareAndSwap(nextOf(g, c.prev), c.target, added)"
)

// decrementAndClaim is Michael and Scott's correction.
const decrementAndClaim = `
func decrementAndClaim(header *tagged.Counter) bool {
	for {
		old := header.Load()
		next := old - reference
		if next == 0 {
			next = claimed
		}
		if header.CompareAndSwap(old, next) {
			return old == reference
		}
	}
}
`

// unlinkAsPublished is Valois's deletion from the tree, which is right only while no
// other operation runs.
const unlinkAsPublished = `
func unlinkAsPublished(g *reclaim.Guard, at *valoislist.Cursor, cell *treeCell) bool {
	splice := func(subtree tagged.Word) bool {
		if !at.Swing(subtree) {
			return false
		}
		g.Retire(at.Target())
		g.Retire(at.PreAux())
		return true
	}
	left, right := g.Protect(leftSlot, &cell.left), g.Protect(rightSlot, &cell.right)
	switch {
	case g.CompareAndSwap(valoislist.Link(g, left), 0, at.PreAux()): // the short circuit
		g.Retire(left)
		return splice(right)
	case g.CompareAndSwap(valoislist.Link(g, right), 0, at.PreAux()):
		g.Retire(right)
		return splice(left)
	}
	for gap := right; ; g.Hold(gapSlot, gap) {
		if below := g.Protect(belowGapSlot, valoislist.Link(g, gap)); !below.IsNil() {
			gap = leftward(g, below)
		} else if g.CompareAndSwap(valoislist.Link(g, gap), below, left) {
			g.Retire(gap)
			return splice(right)
		}
	}
}
`

// Whether a line of Michael and Scott's queue may go depends on how nodes are reused.
var queueLines = []bug{
	{
		"enqueue's last swing of the tail",
		[]edit{
			{"queue/queue.go", "g.CompareAndSwap(&q.tail, tail, last)", ""},
			{"queue/counted.go", "q.tail.CompareAndSwap(tail, tail.Next(added.Index()))", ""},
		},
		[]check{
			passes("queue/leak"), passes("queue/hazard"), passes("queue/epoch"), passes("queue/refcount"),
			passes("queue-counted/none"),
		},
	},
	{
		"enqueue's second look at the tail",
		[]edit{
			{"queue/queue.go", "tail != q.tail.Load()", "false"},
			{"queue/counted.go", "tail != q.tail.Load()", "false"},
		},
		[]check{
			passes("queue/leak"), passes("queue/hazard"), passes("queue/epoch"), passes("queue/refcount"),
			finds("queue-counted/none", "not linearizable", 2),
		},
	},
	{
		"dequeue's second look at the head",
		[]edit{
			{"queue/queue.go", "head != q.head.Load()", "false"},
			{"queue/counted.go", "head != q.head.Load()", "false"},
		},
		[]check{
			passes("queue/leak"), passes("queue/hazard"), passes("queue/epoch"),
			finds("queue/refcount", "not linearizable", 1), finds("queue-counted/none", "not linearizable", 1),
		},
	},
}
