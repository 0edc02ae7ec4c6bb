package btree_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap/btree"
)

func Example() {
	readings, err := btree.New[int64, float64]() // by the second at which they were taken
	if err != nil {
		log.Fatal(err)
	}
	defer readings.Close()

	for second := range int64(100) {
		if err := readings.Store(second*10, 20+float64(second)/10); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(readings.Floor(555))
	fmt.Println(readings.DeleteRange(0, 970), "old readings deleted")
	for second, degrees := range readings.Backward() {
		fmt.Println(second, degrees)
	}
	// Output:
	// 550 25.5 true
	// 97 old readings deleted
	// 990 29.9
	// 980 29.8
	// 970 29.7
}
