// Package laps ends a loop over an ordered map whose comparator is no ordering, such as one that subtracts and overflows.
// Such a loop can go round in a circle. A sound comparator never brings it back to a key that it has passed.
package laps

// A Counter notices a key that comes again, by Richard Brent's method (1980). The zero Counter is ready for use.
type Counter[K any] struct {
	mark  K
	steps uint
}

// HasLapped takes each key of the loop in turn, and may keep it. It reports true within a few laps.
func (c *Counter[K]) HasLapped(key K, compare func(a, b K) int) bool {
	if c.steps > 0 && compare(key, c.mark) == 0 {
		return true
	}
	if c.steps++; c.steps&(c.steps-1) == 0 {
		c.mark = key
	}
	return false
}
