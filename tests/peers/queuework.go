package main

import (
	"errors"
	"sync"
	"time"

	"golang.org/x/sys/cpu"
)

const (
	queueBurst = 1024
	batchSize  = 64

	// pairsBuffer is far more than pairs can fill, yet stays in the cache.
	pairsBuffer = 1024
	// window is how far producers may run ahead, and a bounded queue's buffer.
	window = 8 * queueBurst
	// queueBound is the buffer where the queue itself holds producers back.
	queueBound = 1024
)

var errItems = errors.New("the items that came out are not those that went in")

// A pipe is a queue, as producers and consumers use it.
type pipe interface {
	send(items []uint64)
	// receive waits until it has filled items.
	receive(items []uint64)
}

// A fifo is a pipe that can also be used from both ends by one goroutine.
type fifo interface {
	pipe
	// exchange enqueues each item, and replaces it with one that it then dequeues.
	exchange(items []uint64)
}

// A parcel is a burst of items, and the balance of what its owner put in and took
// out. All balances sum to zero if the queue lost and invented nothing.
type parcel struct {
	items         [queueBurst]uint64
	last, balance uint64
	_             cpu.CacheLinePad
}

// issue makes new items, none of them zero.
func (p *parcel) issue() {
	last, balance := p.last, p.balance
	for i := range p.items {
		last++
		p.items[i] = last
		balance += last
	}
	p.last, p.balance = last, balance
}

func (p *parcel) redeem() {
	balance := p.balance
	for _, item := range &p.items {
		balance -= item
	}
	p.balance = balance
}

// A ledger holds the parcels of all goroutines.
type ledger []*parcel

func (l *ledger) open() *parcel {
	*l = append(*l, &parcel{last: uint64(len(*l)) << 48})
	return (*l)[len(*l)-1]
}

func (l ledger) audit() error {
	var balance uint64
	for _, p := range l {
		balance += p.balance
	}
	if balance != 0 {
		return errItems
	}
	return nil
}

// pairs has every goroutine enqueue and dequeue by turns. An operation is one pair.
type pairs struct{ goroutines int }

func (p pairs) measure(j job, open func(buffer int) fifo) (outcome, error) {
	q := open(pairsBuffer)
	var accounts ledger
	var workers crew
	for range p.goroutines {
		workers = append(workers, newWorker(&exchanger{accounts.open(), q}, queueBurst, 1))
	}
	o, err := j.timeLaps(workers.lap, workers)
	return o, errors.Join(err, accounts.audit())
}

type exchanger struct {
	*parcel
	queue fifo
}

func (e *exchanger) begin()               { e.issue() }
func (e *exchanger) perform(from, to int) { e.queue.exchange(e.items[from:to]) }
func (e *exchanger) end(late bool) bool   { e.redeem(); return !late }

// A pipeline has producers and consumers. An operation is one item.
//
// Unless the queue is to keep its own bound, a producer takes a credit for each burst, and a consumer gives one
// back. That holds bounded and unbounded queues to the same window, at the same price.
type pipeline struct {
	batch, producers, consumers int
	bounded                     bool
}

func (p pipeline) measure(j job, open func(buffer int) pipe) (outcome, error) {
	buffer, credits := window, credits(make(chan struct{}, window/queueBurst))
	if p.bounded {
		buffer, credits = queueBound, nil
	}
	q := open(buffer)
	var accounts ledger
	var producers, consumers crew
	for range p.producers {
		producers = append(producers, newWorker(&producer{accounts.open(), q, credits}, queueBurst, p.batch))
	}
	for range p.consumers {
		consumers = append(consumers, newWorker(&consumer{accounts.open(), q, credits}, queueBurst, p.batch))
	}
	zeros, rest := make([]uint64, queueBurst), make([]uint64, queueBurst)
	lap := func(deadline time.Duration) {
		for len(credits) < cap(credits) {
			credits.give()
		}
		waitForConsumers := consumers.start(deadline)
		producers.lap(deadline)
		// A consumer stops after a burst that ends in a zero, so these stop them all.
		var stopping sync.WaitGroup
		stopping.Go(func() {
			for range consumers {
				credits.take()
				q.send(zeros)
			}
		})
		waitForConsumers()
		for range (producers.ops()-consumers.ops())/queueBurst + len(consumers) {
			q.receive(rest)
		}
		stopping.Wait()
	}
	o, err := j.timeLaps(lap, producers, consumers)
	return o, errors.Join(err, accounts.audit())
}

// Nil credits are unlimited.
type credits chan struct{}

func (c credits) take() {
	if c != nil {
		<-c
	}
}

func (c credits) give() {
	if c != nil {
		c <- struct{}{}
	}
}

type producer struct {
	*parcel
	queue   pipe
	credits credits
}

func (p *producer) begin()               { p.credits.take(); p.issue() }
func (p *producer) perform(from, to int) { p.queue.send(p.items[from:to]) }
func (p *producer) end(late bool) bool   { return !late }

type consumer struct {
	*parcel
	queue   pipe
	credits credits
}

func (c *consumer) begin()               {}
func (c *consumer) perform(from, to int) { c.queue.receive(c.items[from:to]) }

func (c *consumer) end(bool) bool {
	c.redeem()
	if c.items[queueBurst-1] == 0 {
		return false
	}
	c.credits.give()
	return true
}

// requestAndReply has one goroutine send an item and wait for another to send it back. An operation is one
// round trip.
func requestAndReply(j job, open func(buffer int) pipe) (outcome, error) {
	var accounts ledger
	c := &caller{accounts.open(), open(queueBound), open(queueBound)}
	go func() {
		for item := []uint64{1}; item[0] != 0; c.replies.send(item) {
			c.requests.receive(item)
		}
	}()
	defer c.requests.send([]uint64{0})
	callers := crew{newWorker(c, queueBurst, 1)}
	o, err := j.timeLaps(callers.lap, callers)
	return o, errors.Join(err, accounts.audit())
}

type caller struct {
	*parcel
	requests, replies pipe
}

func (c *caller) begin()             { c.issue() }
func (c *caller) end(late bool) bool { c.redeem(); return !late }

func (c *caller) perform(from, to int) {
	for i := from; i < to; i++ {
		c.requests.send(c.items[i : i+1])
		c.replies.receive(c.items[i : i+1])
	}
}

// borrowing has eight goroutines share two items, which each keeps for a millisecond at a time. An operation is one loan.
func borrowing(j job, open func(buffer int) pipe) (outcome, error) {
	pool := open(2)
	pool.send([]uint64{1, 2})
	var borrowers crew
	for range 8 {
		borrowers = append(borrowers, newWorker(borrower{pool, make([]uint64, 1)}, 1, 1))
	}
	return j.timeLaps(borrowers.lap, borrowers)
}

type borrower struct {
	pool pipe
	item []uint64
}

func (b borrower) begin()             {}
func (b borrower) end(late bool) bool { return !late }

func (b borrower) perform(from, to int) {
	for range to - from {
		b.pool.receive(b.item)
		time.Sleep(time.Millisecond)
		b.pool.send(b.item)
	}
}
