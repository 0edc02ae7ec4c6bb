package measure

import (
	"fmt"

	"github.com/offheap/offheap/lab/catalog"
)

// The types here give an instance whose values are bytes the methods that workers call. Every value that they store is the same slice.

type queueOfBytes interface {
	catalog.Container
	Enqueue([]byte) error
	Dequeue() ([]byte, bool)
}

type payloadQueue struct {
	queueOfBytes
	payload []byte
}

func (q payloadQueue) Enqueue(uint64) error    { return q.queueOfBytes.Enqueue(q.payload) }
func (q payloadQueue) Dequeue() (uint64, bool) { return lengthOf(q.queueOfBytes.Dequeue()) }

type stackOfBytes interface {
	catalog.Container
	Push([]byte) error
	Pop() ([]byte, bool)
}

type payloadStack struct {
	stackOfBytes
	payload []byte
}

func (s payloadStack) Push(uint64) error   { return s.stackOfBytes.Push(s.payload) }
func (s payloadStack) Pop() (uint64, bool) { return lengthOf(s.stackOfBytes.Pop()) }

func lengthOf(value []byte, ok bool) (uint64, bool) { return uint64(len(value)), ok }

type mapOfBytes interface {
	catalog.Container
	View(uint64, func([]byte)) bool
	Store(uint64, []byte) error
	Delete(uint64)
}

// A payloadMap has the methods of a cache, which are all that a workload needs of a map too.
type payloadMap struct {
	mapOfBytes
	payload []byte
}

func (m payloadMap) Store(key, _ uint64) error { return m.mapOfBytes.Store(key, m.payload) }

// Load makes no copy, or Go's allocator would be what is measured.
func (m payloadMap) Load(key uint64) (uint64, bool) { return 0, m.View(key, func([]byte) {}) }

func subjectWithPayload(instance catalog.Container, kind catalog.Kind, bytes int) (subject, error) {
	payload := make([]byte, bytes)
	if q, ok := instance.(queueOfBytes); ok && kind == catalog.QueueKind {
		return subject{queue: payloadQueue{q, payload}}, nil
	}
	if s, ok := instance.(stackOfBytes); ok && kind == catalog.StackKind {
		return subject{stack: payloadStack{s, payload}}, nil
	}
	if m, ok := instance.(mapOfBytes); ok && (kind == catalog.MapKind || kind == catalog.CacheKind) {
		return subject{cache: payloadMap{m, payload}}, nil
	}
	return subject{}, fmt.Errorf("its kind is %s, but %T lacks the methods of that kind for values of bytes", kind, instance)
}
