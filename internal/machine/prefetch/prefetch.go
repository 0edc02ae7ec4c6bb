// Package prefetch asks the CPU for cache lines that are about to be used.
package prefetch

import "unsafe"

// A Batch is the addresses of one request.
type Batch [16]unsafe.Pointer
