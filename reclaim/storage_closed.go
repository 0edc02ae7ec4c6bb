package reclaim

import (
	"runtime"
	"sync"
	"weak"

	"github.com/offheap/offheap/internal/machine/vm"
)

// A lookup may read a table with no guard. So a closed domain's tables keep their addresses, though not their memory,
// until the collector finds that nobody can reach the domain. That costs nothing, unless the process has a limit on
// addresses. Then a program that hardly uses the Go heap could reach the limit before its next collection.

// closedTables leads from the storage of each closed domain that still has addresses to a weak pointer to the domain.
var closedTables sync.Map

func noteClosedTables(d *Domain) {
	if vm.FreeAddresses() != vm.Unlimited {
		closedTables.Store(d.storage, weak.Make(d))
	}
}

// freeAddressesFor runs a collection if a new table would leave few addresses, and closed tables have some.
func freeAddressesFor(bytes int) {
	const headroom = 256 << 20 // for the Go runtime, which dies if it is refused
	if bytes < vm.HugePageSize || closedTableBytes() < vm.HugePageSize || vm.FreeAddresses() >= int64(bytes)+headroom {
		return
	}
	runtime.GC()
	for s, domain := range closedTables.Range {
		if domain.(weak.Pointer[Domain]).Value() == nil {
			s.(*storage).unmap() // its cleanup may not have run yet
		}
		closedTables.Delete(s) // one that is still reachable must not cause another collection
	}
}

func closedTableBytes() (bytes int) {
	for s := range closedTables.Range {
		for t := s.(*storage).tables.Load(); t != nil; t = t.older {
			if bytes += len(t.Bytes()); bytes >= vm.HugePageSize {
				return bytes
			}
		}
	}
	return bytes
}
