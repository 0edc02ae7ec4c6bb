package check

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
)

// A Subject is an instance under check.
type Subject struct {
	catalog.Container
	// Domains are those that the instance opened.
	Domains []*reclaim.Domain

	repertoire  Repertoire
	leaks       bool
	whenNew     int64   // nodes in use
	liveWhenNew []int64 // bytes, in each domain
}

// Eager is the option that makes a container reuse nodes as early as it may.
func Eager(c *reclaim.Config) { c.Eager = true }

// Open returns an empty instance of a pair.
func Open(pair catalog.Pair, option offheap.Option) (*Subject, error) {
	repertoire, known := RepertoireOf(pair.Structure.Kind)
	switch {
	case !known:
		return nil, fmt.Errorf("%v: the structure has no Kind", pair)
	case pair.Structure.New == nil:
		return nil, fmt.Errorf("%v: the structure has no New", pair)
	case pair.Scheme.Scheme == nil && !pair.Structure.NoScheme:
		return nil, fmt.Errorf("%v: %w: the scheme is nil", pair, offheap.ErrScheme)
	}
	s := &Subject{repertoire: repertoire, leaks: pair.Scheme.Leaks}
	var err error
	s.Container, err = pair.New(option, func(c *reclaim.Config) {
		c.Opened = func(d *reclaim.Domain) { s.Domains = append(s.Domains, d) }
	})
	if err != nil {
		return nil, fmt.Errorf("%v: %w", pair, err)
	}
	if !Supports(s.Container, repertoire.Insert) {
		s.Close()
		return nil, fmt.Errorf("%v: a %T lacks the methods of a %v", pair, s.Container, pair.Structure.Kind)
	}
	s.whenNew = s.Stats().InUse
	for _, d := range s.Domains {
		s.liveWhenNew = append(s.liveWhenNew, d.Stats().LiveBytes)
	}
	return s, nil
}

// Mix returns the methods that a random workload draws from.
func (s *Subject) Mix() []Code {
	return slices.DeleteFunc(slices.Clone(s.repertoire.Mix), func(code Code) bool { return !Supports(s.Container, code) })
}

// RandomOp returns a call from mix, or now and then Reclaim or Trim, with a key
// from 1 to keys.
func (s *Subject) RandomOp(random *rand.Rand, mix []Code, keys int, value uint64) Op {
	const chores = 64
	op := Op{Code: mix[random.IntN(len(mix))], Value: value}
	switch chore := random.IntN(chores); {
	case chore == 0:
		op.Code = Reclaim
	case chore == 1 && Supports(s.Container, Trim):
		op.Code = Trim
	case s.keyed():
		op.Key = 1 + uint64(random.IntN(keys))
	}
	return op
}

func (s *Subject) keyed() bool { return s.repertoire.Remove != Dequeue && s.repertoire.Remove != Pop }

// Drain empties an instance that nobody else is using, whose keys are from 1 to
// keys, and adds that to h. It returns by how much Len was too high.
func (s *Subject) Drain(h *History, keys int, clock func() int64) (excess int) {
	excess = s.Len()
	remove := func(key int) bool {
		do := func(code Code) bool {
			h.Do(s.Container, Main, Op{Code: code, Key: uint64(key)}, clock) // none of these calls can fail
			return (*h)[len(*h)-1].Result.OK
		}
		if s.repertoire.Remove == Delete && Supports(s.Container, Remaining) {
			do(Remaining) // so that a lifetime that was lost shows
		}
		ok := s.repertoire.Remove == Delete && do(Fetch) // since Delete reports nothing
		ok = do(s.repertoire.Remove) || ok
		if ok {
			excess--
		}
		return ok
	}
	if s.keyed() {
		for key := range keys {
			remove(key + 1)
		}
		return excess
	}
	// A corrupt list may be a ring, but it cannot hold more than was put in.
	for left := len(*h); remove(0) && left > 0; {
		left--
	}
	return excess
}

// Audit checks the length that [Subject.Drain] found, and that every node of the
// drained instance is accounted for.
func (s *Subject) Audit(excess int) *Finding {
	if excess != 0 {
		return Findingf(WrongLength, "with no operation running, Len was off by %+d", excess)
	}
	if s.hasRunningOperation() {
		return Findingf(BrokenRule, "%s: an operation has returned without leaving its guard", contract.Enter)
	}
	s.Reclaim()
	stats := s.Stats()
	if s.leaks {
		stats.InUse, stats.Unreclaimed = stats.InUse-stats.Unreclaimed, 0
	}
	if stats.InUse != s.whenNew || stats.Unreclaimed != 0 {
		return Findingf(Leak, "emptied and reclaimed, it has %d nodes in use, %d of them retired; new, it had %d", stats.InUse, stats.Unreclaimed, s.whenNew)
	}
	if s.hasFreedWithoutRetiring() {
		return Findingf(BrokenRule, "%s: a node was freed by its count alone, and would leak under another scheme", contract.RetireOnce)
	}
	return nil
}

func (s *Subject) hasRunningOperation() bool {
	for _, d := range s.Domains {
		for g := range d.Guards() {
			if _, running := g.Running(); running {
				return true
			}
		}
	}
	return false
}

// hasFreedWithoutRetiring is for a drained instance. A node counts as live until it is retired or discarded. Where
// nodes have several shapes, the few that remain may have grown, so nothing can be said unless none remains.
func (s *Subject) hasFreedWithoutRetiring() bool {
	for i, live := range s.liveWhenNew {
		if stats := s.Domains[i].Stats(); stats.LiveBytes > live && (stats.InUse == 0 || len(s.Domains[i].Layout().Shapes) == 1) {
			return true
		}
	}
	return false
}
