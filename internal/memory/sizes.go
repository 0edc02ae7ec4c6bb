package memory

import (
	"math/bits"
	"slices"

	"github.com/offheap/offheap/internal/machine/vm"
)

// LargestSlot is the largest size that a [Sizes] has a class for.
const LargestSlot = 36 << 10

// A Sizes is a series of size classes: each multiple of a unit at first, and then a fixed
// number of steps for each doubling.
type Sizes struct {
	unitBits, stepBits uint8
	// Worthwhile is the size above which a run of frames wastes less than a slot would.
	Worthwhile int
}

// NewSizes returns classes that are multiples of unit, a power of two. They have 16 steps for each
// doubling, which wastes 3% on average. But each class that is in use takes a page, so under a
// small cap they have fewer.
func NewSizes(unit int, space *Space) Sizes {
	frames := space.capFrames()
	return Sizes{
		unitBits:   uint8(bits.TrailingZeros(uint(unit))),
		stepBits:   uint8(min(max(bits.Len(uint(frames))-5, 0)/2, 4)),
		Worthwhile: min(max(frames*(vm.PageSize/128), 2<<10), 32<<10),
	}
}

// Class returns the smallest class with room for size bytes, which is at least one.
func (s Sizes) Class(size int) int {
	units := uint(size-1) >> (s.unitBits & 63)
	shift := max(bits.Len(units)-1-int(s.stepBits), 0)
	return shift<<(s.stepBits&63) + int(units>>(shift&63))
}

// Size returns the size of a class.
func (s Sizes) Size(class int) int {
	shift := max(class>>s.stepBits-1, 0)
	return (class - shift<<s.stepBits + 1) << shift << s.unitBits
}

// AppendAll appends the size of each class.
func (s Sizes) AppendAll(sizes []int) []int {
	classes := s.Class(LargestSlot) + 1
	sizes = slices.Grow(sizes, classes)
	for class := range classes {
		sizes = append(sizes, s.Size(class))
	}
	return sizes
}

// Scarce reports that the cap may not hold a page of each class, so that a request should
// settle for a larger slot before it fails.
func (s Sizes) Scarce() bool { return s.stepBits == 0 }
