// Pipeline passes orders from producers to consumers through a bounded queue. The consumers take them in
// batches, as they would for a database. Ctrl-C stops the producers, and every order that the queue accepted is still consumed.
//
//	go run ./examples/pipeline -orders 10000000
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/queue"
)

type order struct {
	id       uint64
	customer string
	cents    uint64
}

type config struct {
	producers, consumers, backlog int
	orders                        uint64
	maxBytes                      int64
}

// A tally sums the orders that have passed one point.
type tally struct {
	orders, cents atomic.Uint64
}

func (t *tally) add(o order) {
	t.orders.Add(1)
	t.cents.Add(o.cents)
}

func (t *tally) String() string {
	return fmt.Sprintf("%d orders worth %d cents", t.orders.Load(), t.cents.Load())
}

func main() {
	var c config
	flag.IntVar(&c.producers, "producers", 2, "goroutines that enqueue")
	flag.IntVar(&c.consumers, "consumers", 2, "goroutines that dequeue")
	flag.Uint64Var(&c.orders, "orders", 1_000_000, "orders to make in all")
	flag.IntVar(&c.backlog, "backlog", 1024, "orders that may wait in the queue")
	flag.Int64Var(&c.maxBytes, "max-bytes", 16<<20, "cap on the queue's memory")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var sent, received tally
	if err := run(ctx, c, sent.add, received.add); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("sent     %v\nreceived %v\n", &sent, &received)
}

// run makes orders until there are enough or ctx ends. It reports each to sent once the queue has it, and
// to received once it is out again.
func run(ctx context.Context, c config, sent, received func(order)) error {
	if c.producers < 1 || c.consumers < 1 {
		return errors.New("there must be at least one producer and one consumer")
	}
	q, err := queue.NewSegmented[order](offheap.WithMaxItems(c.backlog), offheap.WithMaxBytes(c.maxBytes))
	if err != nil {
		return err
	}
	defer q.Close()

	var producers, consumers sync.WaitGroup
	for range c.consumers {
		consumers.Go(func() { consume(q, received) })
	}
	var issued atomic.Uint64
	errs := make([]error, c.producers)
	for i := range errs {
		producers.Go(func() { errs[i] = produce(ctx, q, &issued, c.orders, sent) })
	}
	producers.Wait()
	q.CloseSend()
	consumers.Wait()
	return errors.Join(errs...)
}

// consume outlives the producers' context. It gets ErrClosed once the queue is empty after CloseSend.
func consume(q *queue.Segmented[order], received func(order)) {
	const batchSize, linger = 100, 5 * time.Millisecond
	batch := make([]order, batchSize)
	for {
		n, err := q.DequeueBatchWait(context.Background(), batch, linger)
		if err != nil {
			return
		}
		for _, o := range batch[:n] {
			received(o)
		}
	}
}

var customers = []string{"bakery", "florist", "hardware store"}

func produce(ctx context.Context, q *queue.Segmented[order], issued *atomic.Uint64, limit uint64, sent func(order)) error {
	for id := issued.Add(1); id <= limit; id = issued.Add(1) {
		o := order{id, customers[id%uint64(len(customers))], 100 + id%900}
		if err := q.EnqueueWait(ctx, o); errors.Is(err, context.Canceled) {
			break
		} else if err != nil {
			return err
		}
		sent(o)
	}
	return nil
}
