// Package offheap holds what the containers share: options, errors and statistics. The containers themselves are in
// packages queue, stack, list, hashmap, btree, skiplist and cache. They are lock-free. They keep their items in memory
// that is mapped outside the Go heap, where the garbage collector never looks.
//
// # What every container promises
//
// Any goroutine may call any method, with no registration. Methods are linearizable and lock-free, unless their
// documentation says otherwise. In the steady state a method allocates on the Go heap only to copy an item out, or
// inside a marshaller.
//
// A call that inserts an item synchronizes before each call that returns that item, in the terms of the Go memory model.
//
// Close is safe at any moment, twice, and from a callback. Afterwards inserts return [ErrClosed], and reads see an empty
// container. The last operation to finish unmaps the memory. A container that is dropped without Close is unmapped
// after a later garbage collection.
//
// # When memory is full
//
// An insert first makes what room it can. The work for that follows the size of the item, and not the size of the container.
// The insert may also wait some tens of milliseconds for operations of other goroutines. If there is still no room, it returns
// [ErrFull] and leaves the contents unchanged.
//
// A removal never fails, never waits, and needs no memory.
//
// A full map still lets you overwrite a value with one that is no larger. That holds for entries of up to an eighth of the cap.
//
// A page of memory that empties can hold items of any size next. So a container that has been emptied holds about as much as a
// new one. Trim gives empty pages back to the kernel. The maps also move entries off pages that are nearly empty. Readers and
// iterators never notice such a move.
//
// # Types
//
// An item or a value may be any tree of structs, arrays, slices, maps, pointers, strings, numbers, times and network
// addresses. The container copies it in and copies it out. What comes out equals what went in, and shares no memory with it.
// A nil slice stays nil, and an empty slice stays empty. Two pointers to one object come back as pointers to two copies.
//
// A constructor returns [ErrPointerType] if the type has one of these parts:
//
//   - an interface, a channel or a function;
//   - a pointer in an unexported field, because that may be an identity, such as a lock or a file;
//   - a pointer that is the whole value, or that is the key of a Go map.
//
// An insert returns [ErrTooLarge] for a value with a cycle. It does the same if slices, maps and pointers are nested more than 1,000 deep.
//
// The key of a hashmap or a cache cannot hold a pointer or a time.
//
// # Marshallers
//
// A marshaller lets a container store a type that it would refuse. You can give one with [WithCodec]. Or the type can have its own:
// the method of [encoding.BinaryUnmarshaler], and that of [encoding.BinaryAppender] or [encoding.BinaryMarshaler]. The container ignores
// those methods if the type has only numbers, strings and slices of numbers. A key cannot have a part that needs a marshaller.
//
// If a marshaller returns an error or panics, so does the insert, and the container is unchanged. An insert also checks that the
// bytes can be unmarshalled. If the unmarshaller later fails on those same bytes, the read panics. A map or a list then keeps
// the item, but a queue or a stack has already given it up.
//
// # Lent values
//
// The methods with View in their names lend a value to a callback, and make no copy. The value's strings and pointer-free slices
// point into the container. So the callback must not change them, and must not keep them.
//
// To find such a mistake, run your tests with -race, or with the build tag offheap_debug. In those builds a write to a lent value
// makes the call panic. A value that is kept turns into the text "<offheap: a lent value was kept after its callback>".
//
// # Environment
//
// On Linux, OFFHEAP_HUGEPAGES=off stops the library from asking for huge pages. OFFHEAP_MEMBARRIER=off stops it from calling membarrier.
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
