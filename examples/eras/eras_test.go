package eras_test

import (
	"errors"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/examples/eras"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/queue"
)

var scheme = catalog.Scheme{Name: "eras", Summary: "hazard eras", Scheme: eras.Scheme(), Bounded: true}

func pairs(t *testing.T, schemes []catalog.Scheme, names ...string) []catalog.Pair {
	var structures []catalog.Structure
	for _, name := range names {
		structure, err := catalog.FindStructure(name)
		if err != nil {
			t.Fatal(err)
		}
		structures = append(structures, structure)
	}
	return catalog.Pairs(structures, schemes)
}

func TestStress(t *testing.T) {
	all := pairs(t, []catalog.Scheme{scheme}, "queue", "stack", "set", "hashmap", "skiplist")
	if _, err := lab.Stress(t.Context(), lab.StressSettings{Duration: 500 * time.Millisecond}, all...); err != nil {
		t.Fatal(err)
	}
}

// Run it with: go test -tags offheap_sim
func TestExplore(t *testing.T) {
	settings := lab.ExploreDefaults()
	settings.Generated /= 30 // to save some seconds in every run of the tests
	for _, pair := range pairs(t, []catalog.Scheme{scheme}, "stack", "set") {
		result, err := lab.Explore(t.Context(), pair, settings)
		if errors.Is(err, lab.ErrNoExplorer) {
			t.Skip(err)
		}
		if err != nil {
			t.Fatal(err)
		}
		if result.Reusing == 0 {
			t.Errorf("%v never reused a node, so it proved little", pair)
		}
	}
}

func TestCompare(t *testing.T) {
	report, err := lab.Compare(t.Context(), lab.Comparison{
		Pairs:      pairs(t, append(catalog.SoundSchemes(), scheme), "queue"),
		Goroutines: []int{2},
		Duration:   5 * time.Millisecond,
		Rounds:     3,
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Log("\n", report)
	if last := report.Results[len(report.Results)-1]; last.Scheme != "eras" || last.OpsPerSec <= 0 {
		t.Errorf("the last result is %+v", last)
	}
}

func Example() {
	q, err := queue.New[string](offheap.WithScheme(eras.Scheme()))
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()
	if err := q.Enqueue("first"); err != nil {
		log.Fatal(err)
	}
	fmt.Println(q.Dequeue())
	q.Reclaim()
	fmt.Println(q.Stats().Unreclaimed)
	// Output:
	// first true
	// 0
}
