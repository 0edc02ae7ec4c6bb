package main

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// A trace is a sequence of requests for keys, and the size of cache that it is usually studied at.
type trace struct {
	name    string
	entries int
}

const zipfTrace, loopTrace = "zipf", "loop"

var traces = []trace{{zipfTrace, 30 * thousand}, {"oltp", 10 * thousand}, {"p3", 100 * thousand}, {loopTrace, 30 * thousand}}

func (t trace) needsFile() bool { return t.name != zipfTrace && t.name != loopTrace }

// rivalsAtEqualMemory leaves the loop out, since it is a little larger than the cache only at equal entries.
func (t trace) rivalsAtEqualMemory() []impl[openCache] {
	if t.name == loopTrace {
		return nil
	}
	return caches()[1:]
}

// keys returns at most so many requests.
func (t trace) keys(directory string, most int) ([]uint32, error) {
	switch t.name {
	case loopTrace:
		keys := make([]uint32, min(most, 2*million))
		for i := range keys {
			keys[i] = uint32(i % (t.entries * 11 / 10))
		}
		return keys, nil
	case zipfTrace:
		zipf, keys := rand.NewZipf(rand.New(rand.NewPCG(1, 2)), 1.01, 1, 10*million-1), make([]uint32, min(most, 2*million))
		for i := range keys {
			keys[i] = uint32(zipf.Uint64())
		}
		return keys, nil
	}
	path := filepath.Join(directory, t.name+".gz")
	keys, err := readTrace(path, most)
	if err != nil {
		return nil, fmt.Errorf("trace %s: %w", path, err)
	}
	return keys, nil
}

// readTrace reads the format of the ARC paper's traces: each line begins with a first key and a count of keys.
func readTrace(path string, most int) (keys []uint32, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(text)
	for number := 1; len(keys) < most && lines.Scan(); number++ {
		var first, count uint32
		if _, err := fmt.Sscan(lines.Text(), &first, &count); err != nil {
			return nil, fmt.Errorf("line %d does not begin with a key and a count: %w", number, err)
		}
		for i := range min(int(count), most-len(keys)) {
			keys = append(keys, first+uint32(i))
		}
	}
	if lines.Err() == nil && len(keys) == 0 {
		return nil, errors.New("it has no requests")
	}
	return keys, lines.Err()
}
