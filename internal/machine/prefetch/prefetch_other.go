//go:build !amd64 && !arm64

package prefetch

import "unsafe"

// ForWrite does nothing on this architecture.
func ForWrite(*Batch) {}

// Span does nothing either.
func Span(unsafe.Pointer, uintptr) {}

// Lines does nothing either.
func Lines(unsafe.Pointer, uintptr) {}
