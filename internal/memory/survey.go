package memory

import (
	"iter"
	"math/bits"
)

// This file reads a slab's estimates. They are exact while nobody is using the slab.

// Bytes returns the size of all pages.
func (s *Slab) Bytes() int { return int(s.bytes.Load()) }

// SizeOf returns the size of a class's slots.
func (s *Slab) SizeOf(class int) int { return int(s.classes[class].size) }

// PageBytes returns the most that a new page takes, unless one slot takes more.
func (s *Slab) PageBytes() int { return s.pageBytes(s.bytes.Load(), s.bytes.Load()) }

// classesWithPages yields the classes that have a page.
func (s *Slab) classesWithPages() iter.Seq2[int, *class] {
	return func(yield func(int, *class) bool) {
		for word := range s.usedClasses {
			for used := s.usedClasses[word].Load(); used != 0; used &= used - 1 {
				number := word*64 + bits.TrailingZeros64(used)
				if c := &s.classes[number]; c.bytes.Load() > 0 && !yield(number, c) {
					return
				}
			}
		}
	}
}

// A Survey says what a slab's free slots are good for, in bytes. Slots in a [Cache] do not count as free.
type Survey struct {
	// Unused is all that no slot takes.
	Unused int
	// Slack is what could be recycled for certain if slots were moved. A class's last free slots do not add up to a page.
	Slack int
	// ForExhausted is the room that it takes to give one more page to each class that is exhausted. ForAll is the
	// room that it takes to give one to every class that has pages.
	ForExhausted, ForAll int
}

// Survey takes time in proportion to the number of classes in use. ForExhausted leaves out the class except. Both it and
// ForAll leave out the classes whose slots are larger than largest.
func (s *Slab) Survey(except, largest int) Survey {
	survey := Survey{Unused: int(s.waste.Load())}
	for number, c := range s.classesWithPages() {
		free := int(c.freeSlots.Load())
		survey.Unused += free * int(c.size)
		survey.Slack += c.slack(free)
		if int(c.size) <= largest {
			if survey.ForAll += s.LeastPage(number); free < s.SlotsAtOnce(number) && number != except {
				survey.ForExhausted += s.LeastPage(number)
			}
		}
	}
	return survey
}

// SlotsAtOnce returns the number of slots that one operation may take from a class. With fewer free ones the class is exhausted.
func (s *Slab) SlotsAtOnce(class int) int {
	if class < len(s.AtOnce) {
		return max(s.AtOnce[class], 1)
	}
	return 1
}

func (c *class) slack(freeSlots int) int {
	return max(freeSlots-int(c.largestPage.Load()), 0) * int(c.size)
}

// Slack is the field of [Survey].
func (s *Slab) Slack() int { return s.Survey(-1, 0).Slack }

// Available returns the bytes of a class's free slots, on pages or in this cache, and how much of that is slack.
func (c *Cache) Available(class int) (bytes, slack int) {
	shared := &c.slab.classes[class]
	free := int(shared.freeSlots.Load())
	return (free + len(c.list(class).slots)) * int(shared.size), shared.slack(free)
}
