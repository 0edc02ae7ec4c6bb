package lab_test

import (
	"context"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/stack"
)

var checkedStack = catalog.Structure{Name: "stack", Kind: catalog.StackKind, New: catalog.Constructor(stack.New[uint64])}

func ExampleStress() {
	pairs := catalog.Pairs([]catalog.Structure{checkedStack}, catalog.SoundSchemes()[:2])
	report, err := lab.Stress(context.Background(), lab.StressSettings{Duration: 50 * time.Millisecond}, pairs...)
	if err != nil {
		log.Fatal(err)
	}
	for _, result := range report.Results {
		fmt.Println(result.Pair, "passed:", result.Linearized > 0)
	}
	// Output:
	// stack/refcount passed: true
	// stack/hazard passed: true
}

func TestCancelledStressKeepsItsResults(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	report, err := lab.Stress(ctx, lab.StressSettings{
		Duration: time.Hour,
		Progress: func(time.Duration, catalog.Pair) { cancel() },
	}, catalog.ValidPairs()...)
	require.ErrorIs(t, err, context.Canceled)
	require.Len(t, report.Results, 1)
	require.Positive(t, report.Results[0].Operations)
	require.Positive(t, report.Memory[0].MappedBytes)
}

func TestStressRefusesWhatCannotRun(t *testing.T) {
	scheme := catalog.SoundSchemes()[0]
	mislabelled, kindless := checkedStack, checkedStack
	mislabelled.Kind, kindless.Kind = catalog.MapKind, 0
	for reason, pair := range map[string]catalog.Pair{
		"lacks the methods of a map": {Structure: mislabelled, Scheme: scheme},
		"has no Kind":                {Structure: kindless, Scheme: scheme},
		"has no New":                 {Structure: catalog.Structure{Kind: catalog.SetKind}, Scheme: scheme},
		offheap.ErrScheme.Error():    {Structure: checkedStack},
	} {
		_, err := lab.Stress(t.Context(), lab.StressSettings{}, pair)
		require.ErrorContains(t, err, reason)
	}
	_, err := lab.Stress(t.Context(), lab.StressSettings{})
	require.ErrorContains(t, err, "no pair")
}

func TestStressRefutesAFalseBound(t *testing.T) {
	scheme := catalog.Scheme{Name: "boastful", Scheme: epoch.Scheme(), Bounded: true}
	report, err := lab.Stress(t.Context(), lab.StressSettings{Duration: time.Millisecond}, catalog.Pair{Structure: checkedStack, Scheme: scheme})
	require.ErrorContains(t, err, "claims Bounded")
	require.Equal(t, "unbounded garbage", report.Results[0].Violation.Problem)
}
