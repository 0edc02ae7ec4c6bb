package main

import (
	"bytes"
	"context"
	"encoding/binary"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/queue"
)

// boundedPipes block on both sides.
func boundedPipes() []impl[openPipe] {
	return []impl[openPipe]{
		{"segmented", func(buffer int) pipe {
			return boundedSegmented{segmented{must(queue.NewSegmented[uint64](offheap.WithMaxItems(buffer)))}}
		}},
		{"channel", func(buffer int) pipe { return make(channel, buffer) }},
	}
}

type boundedSegmented struct{ segmented }

func (q boundedSegmented) send(items []uint64) {
	for _, item := range items {
		check(q.EnqueueWait(context.Background(), item))
	}
}

// messagePipes carry each item as a message.
func messagePipes() []impl[openPipe] {
	open := func(buffer int) *messageQueue {
		return &messageQueue{Segmented: must(queue.NewSegmented[[]byte](offheap.WithMaxItems(buffer)))}
	}
	return []impl[openPipe]{
		{"segmented-view", func(buffer int) pipe { return viewedMessages{open(buffer)} }},
		{"segmented", func(buffer int) pipe { return open(buffer) }},
		{"channel", func(buffer int) pipe { return &messageChannel{messages: make(chan []byte, buffer)} }},
	}
}

const messageBytes = 200

// A messageBuffer is reused for many messages, as one for a socket is.
type messageBuffer [messageBytes]byte

// messageOf puts half of an item at each end, so that a reader must touch both.
func (b *messageBuffer) messageOf(item uint64) []byte {
	binary.LittleEndian.PutUint32(b[:], uint32(item))
	binary.LittleEndian.PutUint32(b[messageBytes-4:], uint32(item>>32))
	return b[:]
}

func itemIn(message []byte) uint64 {
	return uint64(binary.LittleEndian.Uint32(message)) | uint64(binary.LittleEndian.Uint32(message[messageBytes-4:]))<<32
}

type messageQueue struct {
	*queue.Segmented[[]byte]
}

func (q *messageQueue) send(items []uint64) {
	var buffer messageBuffer
	for _, item := range items {
		check(q.EnqueueWait(context.Background(), buffer.messageOf(item)))
	}
}

func (q *messageQueue) receive(items []uint64) {
	for i := range items {
		items[i] = itemIn(must(q.DequeueWait(context.Background())))
	}
}

type viewedMessages struct{ *messageQueue }

func (q viewedMessages) receive(items []uint64) {
	for i := range items {
		check(q.DequeueView(context.Background(), func(message []byte) { items[i] = itemIn(message) }))
	}
}

type messageChannel struct {
	messages chan []byte
}

func (c *messageChannel) send(items []uint64) {
	var buffer messageBuffer
	for _, item := range items {
		c.messages <- bytes.Clone(buffer.messageOf(item))
	}
}

func (c *messageChannel) receive(items []uint64) {
	for i := range items {
		items[i] = itemIn(<-c.messages)
	}
}
