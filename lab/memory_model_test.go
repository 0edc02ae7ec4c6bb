//go:build offheap_sim

package lab_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/tagged"
)

// This file holds Interleave against a model of store buffers that shares no code with it. The model is the
// abstract machine of Sewell and others, "x86-TSO" (2010), with a fence that interrupts the other processors.

const modelThreads, modelWords = 4, 3

// An instruction is one of:
//
//	r  load      w  atomic store      l  light store      c  compare-and-swap from zero      f  heavy fence
type instruction struct {
	kind        byte
	word, value uint8
}

type program [][]instruction

// An outcome is what each thread loaded, as digits, and what memory holds in the end.
type outcome struct {
	loaded [modelThreads]string
	memory [modelWords]uint8
}

type modelState struct {
	outcome
	next    [modelThreads]int
	buffers [modelThreads]string // a word and a value for each store, the oldest first
	// awaited[a][b] says that the heavy fence of thread a has yet to interrupt thread b.
	awaited [modelThreads][modelThreads]bool
}

// successors returns every state that one move of one processor leads to.
func (s modelState) successors(p program) (states []modelState) {
	for id := range p {
		if buffer := s.buffers[id]; buffer != "" {
			drained := s
			drained.memory[buffer[0]], drained.buffers[id] = buffer[1], buffer[2:]
			states = append(states, drained)
		}
		for fencer := range p {
			if s.awaited[fencer][id] && s.buffers[id] == "" {
				interrupted := s
				interrupted.awaited[fencer][id] = false
				states = append(states, interrupted)
			}
		}
		if s.next[id] < len(p[id]) && s.awaited[id] == [modelThreads]bool{} {
			if in := p[id][s.next[id]]; in.kind == 'r' || in.kind == 'l' || s.buffers[id] == "" {
				states = append(states, s.after(id, in, len(p)))
			}
		}
	}
	return states
}

func (s modelState) after(id int, in instruction, threads int) modelState {
	s.next[id]++
	switch value := s.memory[in.word]; in.kind {
	case 'r':
		for buffer := s.buffers[id]; buffer != ""; buffer = buffer[2:] {
			if buffer[0] == in.word {
				value = buffer[1]
			}
		}
		s.loaded[id] += fmt.Sprint(value)
	case 'w':
		s.memory[in.word] = in.value
	case 'l':
		s.buffers[id] += string([]byte{in.word, in.value})
	case 'c':
		if s.loaded[id] += fmt.Sprint(value == 0)[:1]; value == 0 {
			s.memory[in.word] = in.value
		}
	case 'f':
		for other := range threads {
			s.awaited[id][other] = other != id
		}
	}
	return s
}

func (p program) modelOutcomes() map[outcome]bool {
	outcomes, seen := map[outcome]bool{}, map[modelState]bool{}
	var visit func(modelState)
	visit = func(s modelState) {
		if seen[s] {
			return
		}
		seen[s] = true
		successors := s.successors(p)
		if len(successors) == 0 {
			outcomes[s.outcome] = true
		}
		for _, next := range successors {
			visit(next)
		}
	}
	visit(modelState{})
	return outcomes
}

func (p program) exploredOutcomes(t *testing.T) map[outcome]bool {
	outcomes := map[outcome]bool{}
	result, err := lab.Interleave(t.Context(), 8, func(s *lab.Scene) {
		var o outcome
		words := new([modelWords]tagged.Counter)
		for id, instructions := range p {
			s.Go(func() {
				for _, in := range instructions {
					switch word := &words[in.word]; in.kind {
					case 'r':
						o.loaded[id] += fmt.Sprint(word.Load())
					case 'w':
						word.Store(uint64(in.value))
					case 'l':
						word.StoreLight(uint64(in.value))
					case 'c':
						o.loaded[id] += fmt.Sprint(word.CompareAndSwap(0, uint64(in.value)))[:1]
					case 'f':
						asm.HeavyFence()
					}
				}
			})
		}
		s.After(func() {
			for i := range words {
				o.memory[i] = uint8(words[i].Load())
			}
			outcomes[o] = true
		})
	})
	require.NoError(t, err)
	require.True(t, result.Exhausted)
	return outcomes
}

// randomProgram has two or three threads, and gives each store a value of its own.
func randomProgram(random *rand.Rand, accesses int) program {
	p, words := make(program, 2+random.IntN(2)), 2+random.IntN(2)
	for n := range accesses {
		id := n
		if id >= len(p) {
			id = random.IntN(len(p))
		}
		p[id] = append(p[id], instruction{"rrrrllllwcf"[random.IntN(11)], uint8(random.IntN(words)), uint8(n + 1)})
	}
	return p
}

func TestInterleaveHasTheOutcomesOfTheModel(t *testing.T) {
	programs := uint64(400)
	if testing.Short() {
		programs = 40
	}
	for seed := range programs {
		p := randomProgram(rand.New(rand.NewPCG(seed, 0)), 6+int(seed%8/7))
		require.Equal(t, p.modelOutcomes(), p.exploredOutcomes(t), "seed %d: %c", seed, p)
	}
}

// parseProgram reads threads between bars. "lx1" is a light store of 1 to x, and "ry" a load of y.
func parseProgram(text string) (p program) {
	for thread := range strings.SplitSeq(text, "|") {
		var instructions []instruction
		for word := range strings.FieldsSeq(thread) {
			word += "x0"[min(len(word)-1, 2):]
			instructions = append(instructions, instruction{word[0], word[1] - 'x', word[2] - '0'})
		}
		p = append(p, instructions)
	}
	return p
}

// The results without a heavy fence are those of Intel's manual, volume 3A, in its examples of memory ordering.
func TestLitmusTestsHaveTheirPublishedResults(t *testing.T) {
	for name, c := range map[string]struct {
		program, loaded string
		possible        bool
	}{
		"store buffering":                {"lx1 ry | ly1 rx", "0 0", true},
		"store buffering, one atomic":    {"wx1 ry | ly1 rx", "0 0", true},
		"store buffering, both atomic":   {"wx1 ry | wy1 rx", "0 0", false},
		"store buffering, heavy fence":   {"lx1 ry | wy1 f rx", "0 0", false},
		"store forwarding":               {"lx1 rx ry | ly1 ry rx", "10 10", true},
		"own store is seen":              {"lx1 rx", "0", false},
		"message passing":                {"lx1 ly1 | ry rx", " 10", false},
		"message passing, flag first":    {"ly1 lx1 | ry rx", " 10", true},
		"load buffering":                 {"rx ly1 | ry lx1", "1 1", false},
		"stores are transitively seen":   {"lx1 | rx ly1 | ry rx", " 1 10", false},
		"independent reads of two words": {"lx1 | ly1 | rx ry | ry rx", "  10 10", false},
		// As with RCU, one grace period does not order two readers against each other.
		"one heavy fence between two light ones": {"ly1 rz | wz1 f rx | lx1 ry", "0 0 0", true},
	} {
		p := parseProgram(c.program)
		outcomes, possible := p.exploredOutcomes(t), false
		for o := range outcomes {
			possible = possible || slices.Equal(o.loaded[:len(p)], strings.Split(c.loaded, " "))
		}
		require.Equal(t, c.possible, possible, name)
		require.Equal(t, p.modelOutcomes(), outcomes, name)
	}
}
