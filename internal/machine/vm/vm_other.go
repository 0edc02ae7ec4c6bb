//go:build !linux

package vm

import "math"

// Physical returns no bound here, and leaves refusing to the kernel.
func Physical() int64 { return math.MaxInt64 }

// FreeAddresses knows of no limit here.
func FreeAddresses() int64 { return Unlimited }

// Only Linux limits the number of mappings so tightly that they need sharing.

func mapShared(size int) ([]byte, error) { return mapPages(size) }
func unmapShared(memory []byte)          { unmapPages(memory) }

// Huge pages are used only on Linux.

func AllowHugePages([]byte) {}
func AvoidHugePages([]byte) {}
func SplitHugePage([]byte)  {}
