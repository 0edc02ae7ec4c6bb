// Package scratch keeps the slices that are reused on the Go heap from staying as large as a burst made them.
package scratch

// Fit returns items, in a smaller array if theirs is mostly empty and longer than steady work needs.
func Fit[T any](items []T, steady int) []T {
	if cap(items) > steady && len(items) < cap(items)/4 {
		return append([]T(nil), items...)
	}
	return items
}
