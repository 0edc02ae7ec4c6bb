package memory

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/settings"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// The errors, which packages arena and offheap export.
var (
	ErrFull     = errors.New("offheap: out of memory")
	ErrTooLarge = errors.New("offheap: too large")
)

var processCommitted atomic.Int64

// ProcessCommitted returns the bytes that all spaces count.
func ProcessCommitted() int64 { return processCommitted.Load() }

// A Space counts committed bytes against a cap. Memory is counted before it is touched, and
// until the kernel has taken it back, so the count is an upper bound on what is resident.
type Space struct {
	limit     int64
	committed tagged.Counter
	errAtCap  error
}

// NewSpace returns a space with a cap, or with none if maxBytes is zero.
func NewSpace(maxBytes int64) (*Space, error) {
	if err := settings.Check(); err != nil {
		return nil, err
	}
	switch {
	case maxBytes == 0:
		return Uncapped(), nil
	case maxBytes < 0:
		return nil, fmt.Errorf("offheap: negative cap of %d bytes", maxBytes)
	case maxBytes < int64(vm.PageSize):
		return nil, fmt.Errorf("%w: a cap of %d bytes is less than one page of %d", ErrFull, maxBytes, vm.PageSize)
	}
	return &Space{limit: maxBytes, errAtCap: errAtCap(maxBytes)}, nil
}

// Uncapped returns a space with no cap.
func Uncapped() *Space { return &Space{limit: math.MaxInt64, errAtCap: ErrFull} }

// An errAtCap is the cap that has been reached.
type errAtCap int64

func (e errAtCap) Error() string {
	return fmt.Sprintf("%v: the cap of %d bytes is reached", ErrFull, int64(e))
}
func (errAtCap) Unwrap() error { return ErrFull }

// ErrAtCap returns the error for a request that finds no room under the cap.
func (s *Space) ErrAtCap() error { return s.errAtCap }

// Cap returns the cap, or zero if there is none.
func (s *Space) Cap() int64 {
	if s.limit == math.MaxInt64 {
		return 0
	}
	return s.limit
}

// Committed returns the bytes that are counted now.
func (s *Space) Committed() int64 { return int64(s.committed.Load()) }

// Room returns the bytes that are left under the cap.
func (s *Space) Room() int64 { return s.limit - s.Committed() }

// Charge counts so many more bytes, or returns ErrFull.
func (s *Space) Charge(bytes int) error {
	for {
		committed := s.committed.Load()
		if int64(bytes) > s.limit-int64(committed) {
			return s.errAtCap
		}
		if s.committed.CompareAndSwap(committed, committed+uint64(bytes)) {
			processCommitted.Add(int64(bytes))
			return nil
		}
	}
}

// Refund undoes Charge.
func (s *Space) Refund(bytes int) {
	if bytes != 0 {
		processCommitted.Add(-int64(bytes))
		s.committed.Add(-int64(bytes))
	}
}

// CheckFits refuses what would not fit even in an empty space, so that nobody evicts for it.
func (s *Space) CheckFits(bytes int) error {
	if int64(bytes) > s.limit {
		return fmt.Errorf("%w: it needs %d bytes under a cap of %d: %w", ErrTooLarge, bytes, s.limit, ErrFull)
	}
	return nil
}

// capFrames returns the cap in frames.
func (s *Space) capFrames() int { return int(s.limit) / vm.PageSize }
