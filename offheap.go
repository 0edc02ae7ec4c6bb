// Package offheap holds what the containers share: options, errors and
// statistics. The containers themselves are in packages queue, stack, list,
// hashmap, skiplist, btree and cache. They are lock-free, and keep their items in memory mapped
// outside the Go heap, where the collector never looks.
//
// # What every container promises
//
// Any goroutine may call any method, with no registration. Methods are
// linearizable and lock-free unless they say otherwise, and make no Go allocation
// in the steady state, except to copy an item out, and for what a marshaller allocates.
//
// When memory runs out, an insert makes what room it can and then returns [ErrFull],
// with the contents unchanged. Before that it may wait some tens of milliseconds for
// operations of other goroutines. Its work follows its own size, and not the container's.
// Removal never fails or waits, and needs no memory. A full map still takes an overwrite that is no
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
// An item or a value may be any tree of structs, arrays, slices, maps, pointers, strings, numbers, times and network
// addresses. It is copied in and copied out. What comes out equals what went in, and shares nothing with it.
// Nil and empty stay apart. Two pointers to one thing come back as pointers to two copies.
//
// The constructor returns [ErrPointerType] for these, unless [WithCodec] or the type's own methods cover them:
//
//   - an interface, a channel or a function;
//   - a pointer in an unexported field, which may be an identity, such as a lock's or a file's;
//   - a pointer that is the whole value, or the key of a Go map.
//
// A type's own methods are [encoding.BinaryUnmarshaler], and [encoding.BinaryAppender] or [encoding.BinaryMarshaler].
// They are used only if the type has a part of those kinds, a map, a pointer, or a slice whose elements hold pointers.
//
// An insert gets [ErrTooLarge] for a value with a cycle, or with slices, maps and pointers nested more than 1,000 deep.
// If a marshaller returns an error or panics, so does the insert. The container is then as it was.
// An insert checks that a marshalled part can be read back. If an unmarshaller later fails on bytes that it has accepted,
// the read panics. A map or list keeps the item then, but a queue or stack has given it up.
//
// A key cannot have a marshalled part. The key of a hashmap or a cache cannot have a pointer or a time either.
//
// # Lent values
//
// View and its kin lend a value to a callback. Its strings and pointer-free slices then point into the container, so the
// callback must not change them or keep them. Run your tests with -race, or with the build tag offheap_debug. In those
// builds a write makes the call panic, and what was kept turns into the text "<offheap: a lent value was kept after its callback>".
package offheap

import (
	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/snapshot"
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
	// value with a cycle, a type larger than [arena.MaxNodeSize], or an item that is too large for
	// the cap itself. The last is ErrFull as well, so test for this before evicting.
	ErrTooLarge = arena.ErrTooLarge
	// ErrPointerType reports a type with a Go pointer that cannot be stored, and names the field.
	ErrPointerType = reclaim.ErrPointerType
	// ErrSnapshot reports a snapshot that is damaged, cut short, of a later format, or of other types. Its text says which.
	ErrSnapshot = snapshot.ErrSnapshot
	// ErrScheme reports a scheme that is not safe for the container, and why.
	ErrScheme = reclaim.ErrScheme
)

// MaxValueSize is the length of the longest string or []byte that can be stored, and the most
// that all the parts of a value can take. What its slices, maps and pointers lead to counts at its size in Go memory.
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
