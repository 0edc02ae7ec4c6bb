// Package cacheline keeps words that different processors write from sharing a cache line.
package cacheline

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// A Pad separates the fields before it from the fields after it.
type Pad = cpu.CacheLinePad

// Size is the length of a Pad: 64 bytes on amd64, and 128 on arm64, where Apple's processors have lines of that length.
const Size = unsafe.Sizeof(Pad{})
