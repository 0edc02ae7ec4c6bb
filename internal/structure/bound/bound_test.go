package bound_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/bound"
)

func TestErrorNamesTheBoundAndNotMemory(t *testing.T) {
	b, _, err := bound.Take([]offheap.Option{offheap.WithMaxItems(10)})
	require.NoError(t, err)
	require.ErrorIs(t, b.Err(), offheap.ErrFull)
	require.EqualError(t, b.Err(), "offheap: full: the bound of 10 items is reached")
}
