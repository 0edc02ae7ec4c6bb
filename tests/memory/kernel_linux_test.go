package memory

import (
	"fmt"
	"os"
	"reflect"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/offheap/offheap/internal/testkit/isolate"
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

// hugePageSplits returns how many huge pages the kernel has split.
func hugePageSplits(t *testing.T) int {
	text, err := os.ReadFile("/proc/vmstat")
	match := regexp.MustCompile(`(?m)^thp_split_page (\d+)$`).FindSubmatch(text)
	if err != nil || match == nil {
		t.Skip("the kernel does not count huge pages")
	}
	n, _ := strconv.Atoi(string(match[1]))
	return n
}

// The freed part of a huge page stops counting as resident at once, but the kernel can use it only
// once the page is split. The count is the whole machine's, so others can only add to it.
func TestTrimSplitsTheHugePagesThatItFreesInPart(t *testing.T) {
	needFastBuild(t)
	l := skipList.under(schemes[0])(t, 0)
	for range 2000 {
		l.add(64 << 10)
	}
	rollup, _ := os.ReadFile("/proc/self/smaps_rollup")
	_, _, unknown := unix.Syscall(unix.SYS_MADVISE, 0, 0, unix.MADV_COLD)
	if !regexp.MustCompile(`AnonHugePages: +\d{6}`).Match(rollup) || unknown != 0 {
		t.Skip("the map got too few huge pages, or the kernel is too old to split them")
	}
	for _, e := range l.entries {
		if e.key%16 != 0 {
			l.Delete(e.key)
		}
	}
	before := hugePageSplits(t)
	l.Trim()
	after := hugePageSplits(t)
	require.Greater(t, after-before, 30, "of about 60")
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
		if v.Type().PkgPath() == "sync/atomic" && strings.HasPrefix(v.Type().Name(), "Pointer[") { // its first field is a [0]*T
			v = reflect.NewAt(v.Type().Field(0).Type.Elem().Elem(), v.Field(2).UnsafePointer())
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
