package vm

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// Physical returns the most memory and swap that the process could ever fill: the
// machine's, or less where its cgroup or an ancestor has a limit. What is in use is not
// subtracted. The answer may be a second old.
func Physical() int64 { return physical.get(time.Now(), measurePhysical) }

var physical recent

// A recent keeps a measurement for a second: taking one reads several files, but limits
// can change while the process runs. It has no lock, because inserts reach it.
type recent struct {
	last atomic.Pointer[measurement]
}

type measurement struct {
	bytes int64
	taken time.Time
}

func (r *recent) get(now time.Time, measure func() int64) int64 {
	m := r.last.Load()
	if m == nil || now.Sub(m.taken).Abs() >= time.Second {
		m = &measurement{measure(), now}
		r.last.Store(m)
	}
	return m.bytes
}

func measurePhysical() int64 {
	ram, swap := int64(unlimited), int64(0)
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) == nil {
		ram, swap = int64(info.Totalram)*int64(info.Unit), int64(info.Totalswap)*int64(info.Unit)
	}
	return withinCgroup(os.DirFS("/"), ram, swap)
}

const unlimited = math.MaxInt64

// withinCgroup returns how much of a machine's ram and swap the process may fill. A file
// that is missing or malformed sets no limit.
func withinCgroup(root fs.FS, ram, swap int64) int64 {
	l := limits{memory: unlimited, swap: unlimited, both: unlimited}
	group, v1 := memoryCgroup(root)
	for line := range strings.Lines(readText(root, "proc/self/mountinfo")) {
		top, dir, ok := locate(line, group, v1)
		if !ok {
			continue
		}
		if _, err := fs.Stat(root, dir); err != nil {
			continue // a later mount hides this one
		}
		if v1 {
			l.readV1(root, dir)
		} else {
			l.readV2(root, top, dir)
		}
	}
	ram, swap = min(ram, l.memory), min(swap, l.swap)
	return min(ram+min(swap, unlimited-ram), l.both)
}

// limits are the tightest found so far. Version 2 limits swap by itself, and version 1
// the sum of both.
type limits struct {
	memory, swap, both int64
}

// readV1 takes the ancestors' limits from memory.stat, where the kernel includes those
// above the mount.
func (l *limits) readV1(root fs.FS, dir string) {
	l.memory = min(l.memory, readLimit(root, dir, "memory.limit_in_bytes"))
	l.both = min(l.both, readLimit(root, dir, "memory.memsw.limit_in_bytes"))
	for line := range strings.Lines(readText(root, path.Join(dir, "memory.stat"))) {
		switch name, value, _ := strings.Cut(line, " "); name {
		case "hierarchical_memory_limit":
			l.memory = min(l.memory, parseLimit(value))
		case "hierarchical_memsw_limit":
			l.both = min(l.both, parseLimit(value))
		}
	}
	l.applySwappiness(readLimit(root, dir, "memory.swappiness"))
}

// readV2 walks from dir up to top. Nothing shows the limits above that.
func (l *limits) readV2(root fs.FS, top, dir string) {
	for ; ; dir = path.Dir(dir) {
		l.memory = min(l.memory, readLimit(root, dir, "memory.max"))
		l.swap = min(l.swap, readLimit(root, dir, "memory.swap.max"))
		if dir == top {
			break
		}
	}
	l.applySwappiness(readLimit(root, "proc/sys/vm", "swappiness"))
}

// At a swappiness of 0, a cgroup that reaches its limit kills rather than swaps.
func (l *limits) applySwappiness(swappiness int64) {
	if swappiness == 0 {
		l.both = min(l.both, l.memory)
	}
}

// memoryCgroup returns the process's cgroup in the hierarchy that controls memory, or "".
// Where both versions are mounted, that is version 2 unless version 1 names the controller.
func memoryCgroup(root fs.FS) (group string, v1 bool) {
	for line := range strings.Lines(readText(root, "proc/self/cgroup")) {
		switch fields := strings.SplitN(strings.TrimSuffix(line, "\n"), ":", 3); {
		case len(fields) < 3:
		case listsMemory(fields[1]):
			return fields[2], true
		case fields[0] == "0":
			group = fields[2]
		}
	}
	return group, false
}

func listsMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// locate returns the mount point in a line of mountinfo and the group's directory under
// it, if that mount shows the group. A line reads
//
//	id parent device subtree mountpoint options [tags...] - type source superoptions
func locate(line, group string, v1 bool) (top, dir string, ok bool) {
	kind := " - cgroup2 "
	if v1 {
		kind = " - cgroup "
	}
	before, after, ok := strings.Cut(strings.TrimSuffix(line, "\n"), kind)
	if _, options, _ := strings.Cut(after, " "); !ok || v1 && !listsMemory(options) {
		return "", "", false
	}
	fields := strings.Split(before, " ")
	if len(fields) < 5 || !path.IsAbs(group) {
		return "", "", false
	}
	// Both paths start at the root of the cgroup namespace, and leave it through "..".
	subtree := strings.TrimSuffix(mountEscapes.Replace(fields[3]), "/")
	below, ok := strings.CutPrefix(group+"/", subtree+"/")
	if !ok || slices.Contains(strings.Split(below, "/"), "..") {
		return "", "", false
	}
	top = path.Join(".", mountEscapes.Replace(fields[4]))
	return top, path.Join(top, below), true
}

func readText(root fs.FS, name string) string {
	text, err := fs.ReadFile(root, name)
	if err != nil {
		return ""
	}
	return string(text)
}

func readLimit(root fs.FS, dir, name string) int64 {
	return parseLimit(readText(root, path.Join(dir, name)))
}

// parseLimit takes all but a number for no limit, which version 2 spells "max".
func parseLimit(text string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || n < 0 {
		return unlimited
	}
	return n
}
