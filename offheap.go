// Package offheap holds what the containers share: options, errors and
// statistics. The containers themselves are in packages queue, stack, list,
// hashmap, skiplist and cache. They are lock-free, and keep their items in memory mapped
// outside the Go heap, where the collector never looks.
//
// # What every container promises
//
// Any goroutine may call any method, with no registration. Methods are
// linearizable and lock-free unless they say otherwise, and make no Go allocation
// in the steady state, except to copy strings and slices out, which is one for
// each item, and for what a marshaller allocates.
//
// When memory runs out, an insert makes what room it can and then returns [ErrFull],
// with the contents unchanged. Before that it may wait some tens of milliseconds for
// operations of other goroutines. Its work follows its own size, and not the container's.
// Removal never fails, allocates or waits. A full map still takes an overwrite that is no
// larger, for entries of up to an eighth of the cap.
//
// A page that empties serves any size next, so a container that has been emptied holds
// about as much as a new one. Trim gives empty pages back to the kernel. The maps also
// move entries off sparse pages, which readers and iterators never notice.
//
// Close is safe at any moment, twice, and from a callback. Afterwards inserts
// return [ErrClosed] and reads see an empty container; the last operation to
// finish unmaps the memory. A container that is dropped without Close is unmapped
// after a later collection.
//
// # Environment
//
// On Linux, OFFHEAP_HUGEPAGES=off stops the library from asking for huge pages, and
// OFFHEAP_MEMBARRIER=off stops it from calling membarrier.
//
// # Types
//
// Pointer-free types are stored as they are. Strings, and slices of pointer-free
// elements, are copied in, alone or at any depth in a struct or array, unexported
// fields included. An empty slice comes back as nil.
//
// Any other part is stored through [encoding.BinaryAppender] or
// [encoding.BinaryMarshaler], if it also has [encoding.BinaryUnmarshaler]. That covers
// time.Time and netip.Addr, and pointers to such types, which may be nil. A key cannot
// have such a part. What remains gets [ErrPointerType] from the constructor.
//
// An insert checks that a marshalled part can be read back. If a marshaller returns an
// error or panics, so does the insert, and the container is as it was. If an unmarshaller
// later fails on bytes that it has accepted, the read panics. A map or list keeps the item
// then, but a queue or stack has given it up.
package offheap

import (
	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/reclaim"
)

// The errors that containers return, usually wrapped with the details. Test for
// them with [errors.Is].
var (
	// ErrFull reports that the cap or the bound on items is reached, or that the kernel refused memory.
	ErrFull = arena.ErrFull
	// ErrClosed reports an insert into, or a wait on, a closed container.
	ErrClosed = arena.ErrClosed
	// ErrTooLarge reports an item, key or value of more bytes than [MaxValueSize], a
	// type larger than [arena.MaxNodeSize], or an item that is too large for
	// the cap itself. The last is ErrFull as well, so test for this before evicting.
	ErrTooLarge = arena.ErrTooLarge
	// ErrPointerType reports a type with a Go pointer that cannot be stored, and names the field.
	ErrPointerType = reclaim.ErrPointerType
	// ErrScheme reports a scheme that is not safe for the container, and why.
	ErrScheme = reclaim.ErrScheme
)

// MaxValueSize is the length of the longest string or []byte that can be stored, and the most
// that all the parts of a struct can take.
const MaxValueSize = arena.MaxBlockSize

// Stats is a snapshot of a container's memory: InUse and Unreclaimed nodes, the
// LiveBytes that its items take, and the MappedBytes that it has committed.
type Stats = reclaim.Stats

// MappedBytes returns what all containers and arenas in the process have committed.
// The Go runtime, and so GOMEMLIMIT, cannot see this memory.
func MappedBytes() int64 { return memory.ProcessCommitted() }

// An Op is what a map's Compute should do with a key.
type Op uint8

const (
	// Keep leaves the key as it is, present or absent.
	Keep Op = iota
	// Update stores the value that the function returned.
	Update
	// Delete removes the key.
	Delete
)
