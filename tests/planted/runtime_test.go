package planted

const scenesDir = "lab/internal/scenes"

// shows says that a scene's test fails with a problem.
func shows(test, problem string) check {
	return check{scenesDir, test, `_test.go:\d+: ` + problem + ":"}
}

// Bugs in what lies around the algorithms: guards, Close, pages, moves, strings and waiting.
var runtimeBugs = []bug{
	{
		"Close without its heavy fence",
		[]edit{{"internal/percpu/close.go", "asm.HeavyFence()", "_ = asm.HeavyFence"}},
		[]check{shows("TestClose/hazard", "leak")},
	},
	{
		"borrowing without a heavy fence",
		[]edit{{"internal/percpu/borrow.go", "asm.HeavyFence()", "_ = asm.HeavyFence"}},
		[]check{shows("TestBorrowingALocal", "shared local")},
	},
	{
		"a spare taken without a second look",
		[]edit{{"internal/percpu/borrow.go", "flags|borrowed) && l.keepIfIdle()", "flags|borrowed) || true"}},
		[]check{shows("TestProcessorsCompeteForASpare", "(shared local|panic)")},
	},
	{
		"a guard removed with its agent's nodes",
		[]edit{{"reclaim/guard_remove.go", "case unused.agentMayHoldNodes():", "case false:"}},
		[]check{shows("TestRemovedGuardLeavesItsGarbage/hazard", "leak")},
	},
	{
		"the shared bag put back over another",
		[]edit{{"reclaim/garbage_bag.go", "append(c.nodes, other.nodes...)", "c.nodes"}},
		[]check{shows("TestBagsAndCaches/hazard", "leak")},
	},
	{
		"a table halved while a visitor remembers a sentinel",
		[]edit{{"internal/structure/hashtable/visitors.go", "for range 2 {", "for range 0 {"}},
		[]check{shows("TestTableShrinksAndGrows/from-44", "broken rule")},
	},
	{
		"frames offered for reuse before they are released",
		[]edit{{"internal/memory/pool_commit.go", "defer r.unclaim(from, to)", "r.unclaim(from, to)"}},
		[]check{shows("TestReleaseBesideAllocation/hazard", "lost memory")},
	},
	{
		"an empty page recycled without its quarantine",
		[]edit{{"reclaim/pages_quarantine.go", "if q.periods == 2 {", "if true {"}},
		[]check{shows("TestPageChangesSize/hashmap/refcount", "use after free")},
	},
	{
		"a slot read without a second look at its version",
		[]edit{{"internal/structure/hashtable/packed_fast.go", "if b.link.Load() != s.link || s.link == 0 {", "if false {"}},
		[]check{shows("TestSlotIsReusedUnderAReader", "torn read")},
	},
	{
		"a tree's inner node split without being frozen",
		[]edit{{"btree/builder_children.go", "b.freeze(w)", ""}},
		[]check{shows("TestTreeSplitsBesideWriters/packed/hazard", "lost item")},
	},
	{
		"a tree's leaves merged with the bound between them forgotten",
		[]edit{{"btree/builder_children.go", "b.drop(children.all[i+1].separator)", ""}},
		[]check{shows("TestTreeMergesBesideWriters/strings/hazard", "leak")},
	},
	{
		"a tree's leaves merged under a node that is not frozen",
		[]edit{{"btree/rebuild.go", "c.freeze(old.word)", "if intentOf(twin).action != pack {\nc.freeze(old.word)\n}"}},
		[]check{shows("TestTreeMergesBesideWriters/packed/hazard", "broken rule")},
	},
	{
		"a tree's writer that waits at a mark, and does not help",
		[]edit{{"btree/leaf.go", "_ = c.rebuild(c.depth - 1)", ""}},
		[]check{shows("TestAStalledRebuildStopsNobody", "not lock-free")},
	},
	{
		"a tree's reader that trusts a frozen link",
		[]edit{{"btree/search.go", "w.IsNil() || w.Marked() && !c.isCurrent(depth-1)", "w.IsNil()"}},
		[]check{shows("TestTreeIsReadBesideASplit/packed/hazard", "broken rule")},
	},
	{
		"a tree's reader that does not look back from the next leaf",
		[]edit{
			{"btree/walk.go", " || old.link.Load() != old.word {", " || old.link == nil {"},
			{"btree/walk.go", "if !old.isCurrent(old.depth) {", "if false && !old.isCurrent(old.depth) {"},
		},
		[]check{shows("TestTreeFindsACeilingInTheNextLeaf/packed/hazard", "not linearizable")},
	},
	{
		"a skip list's node copied before the search for it",
		[]edit{
			{"skiplist/move.go", "for e.find() && g.Misplaced(e.at.curr) {", "if e.find() && g.Misplaced(e.at.curr) {"},
			{"skiplist/move.go", "if e.replace() {", "if e.find() && e.replace() {"},
		},
		[]check{shows("TestMovingAnEntry/changes/skiplist/hazard", "invented item")},
	},
	{
		"an entry's copy kept when its move fails",
		[]edit{{"internal/structure/hashtable/linked_move.go", "g.Discard(addedSlot, added)", ""}},
		[]check{shows("TestMovingAnEntry/changes/hashmap/hazard", "leak")},
	},
	{
		"a bucket woken without calling off its merge",
		[]edit{{"internal/structure/hashtable/packed_resize.go", " && parent.commit(s, s.withLanes(s.lanes)) {\n\t\tupper", " {\n\t\tupper"}},
		[]check{shows("TestBucketsMerge/changes/hazard/from-0", "invented item")},
	},
	{
		"a chain freed by a scan that is out of date",
		[]edit{{"refcount/deferred.go", "case outdated:", "case outdated && a.scans == nil:"}},
		[]check{shows("TestOldScanFreesNoChain", "use after free")},
	},
	{
		"an armed link that readers do not disarm",
		[]edit{{"internal/structure/valoislist/cursor.go", "!isArmed(n) || g.CompareAndSwap(link, n, disarmed(n))", "!IsAux(n)"}},
		[]check{shows("TestCursorsAreLinearizable/InsertAfter_beside_Delete/refcount", "not linearizable")},
	},
	{
		"a link disarmed without a new tag",
		[]edit{{"internal/structure/valoislist/cursor.go", "disarmed(n))", "n.WithoutMark())"}},
		[]check{shows("TestCursorsAreLinearizable/a_gap_armed_twice/refcount", "not linearizable")},
	},
	{
		"InsertAfter without a look at its item after arming",
		[]edit{{"internal/structure/valoislist/editor.go", "at.Valid() && e.list.insert", "e.list.insert"}},
		[]check{shows("TestCursorsAreLinearizable/InsertAfter_beside_Delete/refcount", "not linearizable")},
	},
	{
		"a list's tail left behind",
		[]edit{{"internal/structure/valoislist/list.go", "		l.lastGap(g)\n", ""}},
		[]check{shows("TestCursorsAreLinearizable/a_tail_that_lags/refcount", "leak")},
	},
	{
		"a cursor closed without a heavy fence",
		[]edit{{"list/cursor_state.go", "asm.HeavyFence()", "_ = asm.HeavyFence"}},
		[]check{shows("TestCursorClosedDuringACall", "leak")},
	},
	{
		"a cursor that steps while it rests",
		[]edit{{"list/cursor.go", "s.guard.Wake()\n		s.at.Update()", "s.at.Update()"}},
		[]check{shows("TestPagesWaitForACursorThatIsAwake", "[a-z ]+")},
	},
	{
		"a listed node freed before its links are read",
		[]edit{{"refcount/deferred_clean.go", "if a.isListed(node) {", "if a.count(node).Load()&claimed == 0 {"}},
		[]check{shows("TestCleanUpBesideACursor", "[a-z ]+")},
	},
	{
		"a sweep that frees a node without winning its entry",
		[]edit{{"refcount/deferred_clean.go", "step.CompareAndSwap(entry, uint64(node), 0) {", "(step.CompareAndSwap(entry, uint64(node), 0) || true) {"}},
		[]check{shows("TestSweepBesideTheCursorThatRetired", "[a-z ]+")},
	},
	{
		"versions that begin anew after Trim",
		[]edit{{"internal/structure/hashtable/packed_change.go", "uint32(step.Random())", "1"}},
		[]check{{"internal/structure/hashtable", "TestVersionDoesNotComeBackAfterTrim", "a version came back"}},
	},
	{
		"a Compute that trusts the version alone",
		[]edit{{"internal/structure/hashtable/packed.go", "if at.slot == 0 || at.bucket.load() != at.state ||", "if false && at.bucket.load() != at.state &&"}},
		[]check{{"internal/structure/hashtable", "TestComputeNoticesAChangeThatBringsTheVersionRound", "expected: 101"}},
	},
	{
		"a long overflow's tombstone replaced before it is recorded",
		[]edit{{"internal/structure/hashtable/packed_overflow.go", "step.Store(v.removed(int(uint32(before))), 1)", ""}},
		[]check{shows("TestTwoRemovalsFromALongOverflow/hazard", "invented item")},
	},
	{
		"a long overflow's tombstone written by a remover that has lost its version",
		[]edit{{"internal/structure/hashtable/packed_overflow.go", "step.CompareAndSwap(v.tombstone, before,", "func(p *uint64, w uint64) bool { step.Store(p, w); return true }(v.tombstone,"}},
		[]check{shows("TestTwoRemovalsFromALongOverflow/hazard", "(invented|lost) item")},
	},
	{
		"a load superseded only after Delete has removed its key",
		[]edit{{"cache/store.go", "c.flights.supersede(o, key)\n\tc.removeIf(o, key, nil)", "c.removeIf(o, key, nil)\n\tc.flights.supersede(o, key)"}},
		[]check{shows("TestInvalidationWinsOverALoad/Delete", "stale value")},
	},
	{
		"an unmarshaller lent the container's bytes",
		[]edit{{"internal/codec/plan.go", "f.Kind == String || f.Kind == Marshalled ||", "f.Kind == String ||"}},
		[]check{{"internal/codec", "TestUnmarshallerMayKeepItsArgument", "Not equal"}},
	},
	{
		"no patience for a grace period that has begun",
		[]edit{{"reclaim/pages_quarantine.go", "if q == nil || g.advance(", "if q == nil || q.period.IsOver() && g.advance("}},
		[]check{{"reclaim", "TestPatientCallWaitsForAQuarantineThatHasBegun", "Should be zero"}},
	},
	{
		"frames that count as committed while they are released",
		[]edit{
			{"internal/memory/pool_commit.go", "\tr.release(from, to)\n", ""},
			{"internal/memory/pool_commit.go", "frames := r.committed.clear(", "r.release(from, to)\nframes := r.committed.clear("},
		},
		[]check{{"internal/memory", "TestNoHugePageIsAllowedOverAHole", "Should be false"}},
	},
	{
		"a draining mark left on a recycled page",
		[]edit{{"internal/memory/drain.go", "if c.page.anchor().Load().Word == 0 {", "if false {"}},
		[]check{{"internal/memory", "TestDrainLeavesNoMarkOnARecycledPage", "Should not be zero"}},
	},
	{
		"an item that is given directly, although the queue has one",
		[]edit{{"queue/hand_over.go", "q.ends.isEmpty(g) && ", ""}},
		[]check{shows("TestDirectItemOvertakesNothing/queue", "not linearizable")},
	},
	{
		"an item that is given directly, although the queue is sealed",
		[]edit{{"queue/hand_over.go", "q.sending.Load() == sendOpen", "q.sending.Load() != sendClosed"}},
		[]check{shows("TestNoItemIsGivenDirectlyAfterARefusal/queue", "not linearizable")},
	},
	{
		"a cancelled consumer that does not wait for the producer that has claimed it",
		[]edit{{"queue/hand_over.go", "step.Load(&h.answered) == 0", "false"}},
		[]check{shows("TestCancelledWaiterLeavesTheWakeUp/queue", "deadlock")},
	},
	{
		"an item that was handed over dropped by a cancelled waiter",
		[]edit{{"queue/wait_item.go", "case isCopy || goesOn && try():", "case goesOn && (isCopy || try()):"}},
		[]check{shows("TestItemIsHandedOverOnce/cancel/queue", "lost item")},
	},
	{
		"a place kept for a producer that has left",
		[]edit{{"queue/wait_room.go", "if want(nothing); w.leave()", "if w.leave()"}},
		[]check{shows("TestPlaceIsKeptOnlyWhileItIsWanted/cancel/queue", "deadlock")},
	},
	{
		"a first waiter that sleeps without a last try",
		[]edit{{"queue/gate.go", "= false, w.isFirst(), 0", "= false, w.isFirst(), 0\nreturn w.next(ctx, naps)"}},
		[]check{shows("TestFirstWaiterThatWasOvertakenIsWokenAgain/consumer/queue", "deadlock"), shows("TestFirstWaiterThatWasOvertakenIsWokenAgain/producer/queue", "deadlock")},
	},
	{
		"a string left in an abandoned cell",
		[]edit{{"queue/segmented_enqueue.go", "case s.fill(t.cells(), c):", "case s.fill(t.cells(), c) || true:"}},
		[]check{shows("TestStringsInASegmentedQueue/hazard", "lost item")},
	},
	{
		"a consumer's wake-up not passed on",
		[]edit{{"queue/wait_item.go", "w.leave() && q.isReady()", "w.leave() && q.isClosing()"}},
		[]check{shows("TestBatchWakesTwoWaiters/queue", "deadlock")},
	},
	{
		"a producer's wake-up not passed on",
		[]edit{{"queue/wait_room.go", "q.isClosing() || !q.bound.IsReached()", "q.isClosing()"}},
		[]check{shows("TestBatchWakesTwoProducers/queue", "deadlock")},
	},
	{
		"producers woken before there is room",
		[]edit{{"queue/base.go", "q.bound.Release(n)", "defer q.bound.Release(n)"}},
		[]check{shows("TestBatchWakesTwoProducers/queue", "deadlock")},
	},
	{
		"a waiter told of CloseSend after its last try",
		[]edit{{"queue/wait_item.go", "case closing:", "case closing || q.isClosing():"}},
		[]check{shows("TestCloseSendLosesNothing/unbounded/queue", "lost item")},
	},
}
