// Package full has what the structures do alike when memory runs out.
package full

import (
	"errors"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Is reports whether err is a lack of room, which freeing something may cure.
func Is(err error) bool {
	return err != nil && errors.Is(err, offheap.ErrFull) && !errors.Is(err, offheap.ErrTooLarge)
}

// AllocAgain follows a [reclaim.Field.Alloc] of the first class that failed with err. It ends the guard's protections.
func AllocAgain[T any](g *reclaim.Guard, item reclaim.Field[T], slot int, v T, err error) (added tagged.Word, n reclaim.Node, _ error) {
	for err != nil && g.Restart() {
		added, n, err = item.Alloc(g, slot, 0, v)
	}
	return added, n, err
}
