//go:build offheap_long

package memory

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/isolate"
	"github.com/offheap/offheap/reclaim"
)

// residentBytes leaves out the pages of files, since the program's own code is read in as it runs.
func residentBytes(t *testing.T) int64 {
	debug.FreeOSMemory()
	statm, err := os.ReadFile("/proc/self/statm")
	require.NoError(t, err)
	var size, resident, ofFiles int64
	_, err = fmt.Sscan(string(statm), &size, &resident, &ofFiles)
	require.NoError(t, err)
	return (resident - ofFiles) * int64(os.Getpagesize())
}

func TestMappedBytesBoundWhatIsResident(t *testing.T) {
	needFastBuild(t)
	isolate.Run(t, func(t *testing.T) {
		l := skipList.under(schemes[0])(t, 0)
		l.entries = make([]entry, 0, 1<<17)
		clear(l.entries[:cap(l.entries)])
		before := residentBytes(t)
		check := func() {
			const goHeap = 1 << 20
			require.LessOrEqual(t, residentBytes(t)-before, l.Stats().MappedBytes+goHeap)
		}
		for i := range 100_000 {
			if l.add(1000 + i%500*i%2*100); i%7000 == 0 {
				check()
			}
		}
		l.keep(200)
		l.Trim()
		require.Less(t, l.mapped(), float64(16<<20))
		check()
		for range 1000 {
			l.add(5000)
		}
		check()
	})
}

// onHugePages returns how many of a map's values begin on a huge page, even one that is mapped only in part. The
// kernel's documentation of pagemap gives the bits. Only root may see which frame a page has.
func onHugePages(t *testing.T, l *tracked) (n int) {
	const frameMask, isHuge = 1<<55 - 1, 1 << 22
	wordOf := func(path string, index uint64) uint64 {
		var word [8]byte
		file, err := os.Open(path)
		if err == nil {
			defer file.Close()
			_, err = file.ReadAt(word[:], int64(index)*8)
		}
		if err != nil {
			t.Skip("cannot see the flags of pages:", err)
		}
		return binary.NativeEndian.Uint64(word[:])
	}
	for _, e := range l.entries {
		l.View(e.key, func(value []byte) {
			page := uint64(uintptr(unsafe.Pointer(&value[0]))) / uint64(os.Getpagesize())
			if wordOf("/proc/kpageflags", wordOf("/proc/self/pagemap", page)&frameMask)&isHuge != 0 {
				n++
			}
		})
	}
	return n
}

// The freed part of a huge page stops counting as resident at once, but the kernel can use it only
// once the page is split.
func TestTrimSplitsTheHugePagesThatItFreesInPart(t *testing.T) {
	needFastBuild(t)
	l := skipList.under(schemes[0])(t, 0)
	for range 2000 {
		l.add(64 << 10)
	}
	l.entries = slices.DeleteFunc(l.entries, func(e entry) bool {
		if e.key%16 != 0 {
			l.Delete(e.key)
		}
		return e.key%16 != 0
	})
	before := onHugePages(t, l)
	if _, _, unknown := unix.Syscall(unix.SYS_MADVISE, 0, 0, unix.MADV_COLD); before < len(l.entries)/4 || unknown != 0 {
		t.Skip("the map got too few huge pages, or the kernel is too old to split them")
	}
	l.Trim()
	require.Less(t, onHugePages(t, l), before/2)
}

// pointersFrom calls found with each Go pointer that v leads to.
func pointersFrom(v reflect.Value, seen map[unsafe.Pointer]bool, found func(unsafe.Pointer) (follow bool)) {
	switch v.Kind() {
	case reflect.UnsafePointer:
		found(v.UnsafePointer())
	case reflect.Pointer, reflect.Slice:
		p := v.UnsafePointer()
		if v.IsNil() || v.Kind() == reflect.Pointer && seen[p] || !found(p) {
			return
		}
		if seen[p] = true; v.Kind() == reflect.Pointer {
			pointersFrom(v.Elem(), seen, found)
			return
		}
		fallthrough
	case reflect.Array:
		for i := range min(v.Len(), 64) {
			pointersFrom(v.Index(i), seen, found)
		}
	case reflect.Interface:
		pointersFrom(v.Elem(), seen, found)
	case reflect.Struct:
		if strings.HasPrefix(v.Type().Name(), "Pointer[") { // of package atomic or step: its first field is a [0]*T
			v = reflect.NewAt(v.Type().Field(0).Type.Elem().Elem(), v.Field(v.NumField()-1).UnsafePointer())
			pointersFrom(v, seen, found)
			return
		}
		for _, field := range v.Fields() {
			pointersFrom(field, seen, found)
		}
	}
}

// The collector crashes on a pointer to addresses that the Go heap has since taken and not used.
func TestClosedContainerKeepsNoPointerToUnmappedMemory(t *testing.T) {
	needFastBuild(t)
	forEach(t, subjects, func(t *testing.T, open opener) {
		l := open(t, 0)
		for i := range 5000 {
			l.add(i % 100 * (1 + i%1000/999*1000))
		}
		l.Close()
		pointers := 0
		pointersFrom(reflect.ValueOf(l.store), map[unsafe.Pointer]bool{}, func(p unsafe.Pointer) bool {
			var resident byte
			_, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(p)&^uintptr(os.Getpagesize()-1), 1, uintptr(unsafe.Pointer(&resident)))
			require.True(t, p == nil || errno == 0, "%p is not mapped", p)
			pointers++
			return true
		})
		require.Greater(t, pointers, 20)
	})
}

func mappings(t *testing.T) int {
	list, err := os.ReadFile("/proc/self/maps")
	require.NoError(t, err)
	return bytes.Count(list, []byte("\n"))
}

// Each hole between two mappings would be one more for the kernel, which allows a process 65,530.
func TestClosingEveryOtherContainerAddsFewMappings(t *testing.T) {
	needFastBuild(t)
	isolate.Run(t, func(t *testing.T) {
		before, containers := mappings(t), make([]store, 10_000)
		for i := range containers {
			var err error
			containers[i], err = subjects[i%len(subjects)].construct()
			require.NoError(t, err)
			require.NoError(t, containers[i].Store(1, pattern[:100]))
		}
		for _, i := range rand.Perm(len(containers))[:len(containers)/2] {
			containers[i].Close()
		}
		require.Less(t, mappings(t)-before, len(containers)/50)
		runtime.KeepAlive(containers)
	})
}

func TestClosedTablesGiveUpTheirAddressesUnderALimit(t *testing.T) {
	needFastBuild(t)
	isolate.Run(t, func(t *testing.T) {
		debug.SetGCPercent(-1)
		virtual, _, err := vm.ProcessSize()
		require.NoError(t, err)
		require.NoError(t, unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: uint64(virtual + 500<<20), Max: unix.RLIM_INFINITY}))
		for range 40 { // each reserves 16 MiB for its table
			m, err := hashMap.construct(offheap.WithCapacity(1 << 20))
			require.NoError(t, err)
			m.Close()
		}
		for range 2 { // the second fits only in the addresses of the first
			d, err := offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{{}}, Slots: 1})
			require.NoError(t, err)
			g := d.Enter()
			_, err = g.ReserveLinks(260 << 20 / 8)
			require.NoError(t, err)
			g.Leave()
			d.Close()
		}
	})
}

// The process dies if it makes a call that it should not.
func TestKernelFeaturesCanBeTurnedOff(t *testing.T) {
	needFastBuild(t)
	for name, c := range map[string]struct {
		env    string
		forbid func(*testing.T)
	}{
		"collapse":   {"", func(t *testing.T) { isolate.ForbidAdvice(t, unix.MADV_COLLAPSE) }},
		"huge-pages": {"OFFHEAP_HUGEPAGES=off", func(t *testing.T) { isolate.ForbidAdvice(t, unix.MADV_HUGEPAGE) }},
		"membarrier": {"OFFHEAP_MEMBARRIER=off", isolate.ForbidMembarrier},
	} {
		t.Run(name, func(t *testing.T) {
			isolate.Run(t, func(t *testing.T) {
				c.forbid(t)
				l := hashMap.under(schemes[0])(t, 0)
				for range 600_000 {
					l.add(50)
				}
				l.keep(100_000)
				l.Trim()
				l.Close()
			}, c.env)
		})
	}
}

func TestSettingThatIsNotUnderstoodIsAnError(t *testing.T) {
	isolate.Run(t, func(t *testing.T) {
		_, err := hashMap.construct()
		require.ErrorContains(t, err, `OFFHEAP_HUGEPAGES is "never"; want on or off`)
	}, "OFFHEAP_HUGEPAGES=never")
}
