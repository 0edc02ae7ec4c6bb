package hazards_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/hazards"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func Example() {
	shape, _ := reclaim.ShapeOf[uint64]()
	d, err := offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 1})
	if err != nil {
		log.Fatal(err)
	}
	defer d.Close()
	g := d.Enter()
	defer g.Leave()
	g.Hold(0, tagged.To(7))

	scanner, released := hazards.NewScanner(d, hazards.InSlots), []tagged.Index{}
	scanner.Read()
	scanner.Sift(func(nodes ...tagged.Index) { released = append(released, nodes...) }, []tagged.Index{6, 7, 8})
	fmt.Println(released, scanner.Holds())
	// Output: [6 8] true
}
