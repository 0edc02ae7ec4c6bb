//go:build amd64 || arm64

package prefetch

import "unsafe"

// ForWrite starts fetching the lines, and does not wait for them.
//
//go:noescape
func ForWrite(addresses *Batch)

// Span starts fetching the first, middle and last of so many bytes, which need not be mapped. A load that
// is not used would do the same, but would keep later instructions from retiring until it was done.
//
//go:noescape
func Span(first unsafe.Pointer, bytes uintptr)

// Lines is Span for every line of so many bytes.
//
//go:noescape
func Lines(first unsafe.Pointer, bytes uintptr)
