package arena

import (
	"errors"
	"fmt"
	"sync"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
)

var (
	// ErrFull reports that memory is used up: the cap is reached, or the kernel
	// refused a mapping.
	ErrFull = memory.ErrFull
	// ErrTooLarge reports a single request that is past a stated limit. If that limit is the
	// cap, the error is ErrFull as well.
	ErrTooLarge = memory.ErrTooLarge
	// ErrClosed reports a use after Close.
	ErrClosed = errors.New("offheap: closed")
)

// A Space is one cap on committed memory, shared by all that draw on it. It is
// safe for concurrent use.
//
// An arena or a heap that finds the cap reached gets the share of the others' empty pages. An
// arena with headers gives up its pages only after [Arena.Trim], since that ends the headers.
type Space struct {
	space *memory.Space
	users *sync.Map // its keys are the open allocators, if there is a cap; a pointer keeps a Space comparable
}

// NewSpace returns a space that commits at most maxBytes. Zero means no cap.
func NewSpace(maxBytes int64) (*Space, error) {
	space, err := memory.NewSpace(maxBytes)
	if err != nil {
		return nil, err
	}
	return &Space{space, new(sync.Map)}, nil
}

// orUncapped takes a nil space for one with no cap.
func (s *Space) orUncapped() *Space {
	if s == nil {
		return &Space{memory.Uncapped(), new(sync.Map)}
	}
	return s
}

// makeRoom follows a request for so many bytes that failed with err. If the cap was the cause, it asks the space's other
// users for their empty pages, and reports whether it got any.
func (s *Space) makeRoom(err error, bytes int, asker *allocator) (gained bool) {
	const least = 256 << 10 // pays for the flush of their caches
	if !errors.Is(err, ErrFull) || errors.Is(err, ErrTooLarge) {
		return false
	}
	bytes = max(bytes, least)
	for user := range s.users.Range {
		if other := user.(*allocator); other != asker && bytes > 0 {
			given := int(other.trim(func() int { return other.giveUp(bytes) }))
			bytes, gained = bytes-given, gained || given > 0
		}
	}
	return gained
}

func (s *Space) made() *memory.Space { return mustBeMade(s.space) }

// mustBeMade panics, saying why, for the missing part of a value that was declared but not made.
func mustBeMade[T any](part *T) *T {
	if part == nil {
		panic(percpu.ZeroValue)
	}
	return part
}

// MappedBytes returns the bytes that are committed now, which is at least what is resident.
func (s *Space) MappedBytes() int64 { return s.made().Committed() }

// Map returns at least size bytes of zeroed memory, in whole pages, or an error
// that wraps [ErrFull]. The size must be positive.
func (s *Space) Map(size int) ([]byte, error) {
	space := s.made()
	if size <= 0 {
		return nil, fmt.Errorf("arena: cannot map %d bytes; want at least one", size)
	}
	mapping, err := memory.ReserveAlone(size)
	if err != nil {
		return nil, err
	}
	if err = space.Charge(len(mapping.Bytes())); s.makeRoom(err, len(mapping.Bytes()), nil) {
		err = space.Charge(len(mapping.Bytes()))
	}
	if err != nil {
		vm.UnmapAlone(mapping.Bytes())
		return nil, err
	}
	vm.AllowHugePages(mapping.Bytes())
	return mapping.Bytes(), nil
}

// Unmap gives back exactly what one call of [Space.Map] returned. Touching that
// memory afterwards is a fatal fault, and no pointer into it may be kept.
func (s *Space) Unmap(memory []byte) {
	space := s.made()
	vm.UnmapAlone(memory)
	space.Refund(len(memory))
}
