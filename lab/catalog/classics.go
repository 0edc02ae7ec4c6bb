package catalog

import (
	"github.com/offheap/offheap/classic/dcas"
	"github.com/offheap/offheap/classic/queues"
	"github.com/offheap/offheap/classic/sets"
)

func init() {
	for _, s := range []Structure{
		{Name: "single-lock", Summary: "a linked queue under one spin lock", Progress: Blocking, NoScheme: true, New: Constructor(queues.NewSingleLock[uint64])},
		{Name: "two-lock", Summary: "Michael and Scott's queue with a spin lock for each end", Progress: Blocking, NoScheme: true, New: Constructor(queues.NewTwoLock[uint64])},
		{Name: "mellor-crummey", Summary: "Mellor-Crummey's queue, which has no lock and still blocks", Progress: Blocking, NoScheme: true, New: Constructor(queues.NewMellorCrummey[uint64])},
		{Name: "prakash-lee-johnson", Summary: "Prakash, Lee and Johnson's queue, with snapshots and counted links", NoScheme: true, New: Constructor(queues.NewPrakashLeeJohnson[uint64])},
		{Name: "valois-queue", Summary: "Valois's queue, whose tail can lag behind its head", PinsChains: true, SkipsChains: true, New: Constructor(queues.NewValois[uint64])},
	} {
		s.Kind, s.Classic = QueueKind, true
		structures = append(structures, s)
	}
	for _, s := range []Structure{
		{Name: "set-coarse", Summary: "a sorted list under one lock", Progress: Blocking, NoScheme: true, New: Constructor(sets.NewCoarse[uint64])},
		{Name: "set-hand-over-hand", Summary: "a sorted list with a lock in each node, taken in turn", Progress: Blocking, NoScheme: true, New: Constructor(sets.NewHandOverHand[uint64])},
		{Name: "set-optimistic", Summary: "a sorted list that searches, locks, then searches again", Progress: Blocking, PinsChains: true, New: Constructor(sets.NewOptimistic[uint64])},
		{Name: "set-lazy", Summary: "the lazy list of Heller and others", Progress: BlockingWaitFreeReads, PinsChains: true, New: Constructor(sets.NewLazy[uint64])},
		{Name: "set-wait-free-contains", Summary: "Harris and Michael's list with Herlihy and Shavit's wait-free contains", Progress: LockFreeWaitFreeReads, PinsChains: true, New: Constructor(sets.NewLockFree[uint64])},
		{Name: "set-harris", Summary: "Harris's original list, which unlinks a run of removed nodes at once", PinsChains: true, New: Constructor(sets.NewHarris[uint64])},
		{Name: "farook-graham", Summary: "Farook and Graham's DCAS list, with traversal pointers and visit counters", PinsChains: true, New: Constructor(dcas.NewFarookGraham[uint64])},
		{Name: "greenwald-cheriton", Summary: "Greenwald and Cheriton's DCAS list, with one version number", PinsChains: true, New: Constructor(dcas.NewGreenwaldCheriton[uint64])},
		{Name: "massalin-pu", Summary: "Massalin and Pu's DCAS list, which marks and then unlinks", New: Constructor(dcas.NewMassalinPu[uint64])},
	} {
		s.Kind, s.Classic, s.Linear = SetKind, true, true
		structures = append(structures, s)
	}
}
