//go:build offheap_debug || offheap_sim

package step

// Debug reports whether arenas poison free memory and check each use of it.
const Debug = true

// IfDebug is the length of an array that only a debug build has room for.
const IfDebug = 1
