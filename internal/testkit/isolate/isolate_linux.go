package isolate

import (
	"runtime"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// RefuseMembarrier makes membarrier fail in every thread of this process, for good.
func RefuseMembarrier(t *testing.T, errno syscall.Errno) {
	filterMembarrier(t, unix.SECCOMP_RET_ERRNO|uint32(errno))
	_, _, failure := unix.Syscall(unix.SYS_MEMBARRIER, 0, 0, 0)
	require.Equal(t, errno, failure)
}

// ForbidMembarrier makes a call of membarrier kill this process.
func ForbidMembarrier(t *testing.T) { filterMembarrier(t, unix.SECCOMP_RET_KILL_PROCESS) }

// ForbidAdvice makes a call of madvise with some advice kill this process.
func ForbidAdvice(t *testing.T, advice uint32) {
	const thirdArgument = 32 // its offset in struct seccomp_data, on a little-endian machine
	install(t, []unix.SockFilter{
		loadWord(0), unlessEqual(unix.SYS_MADVISE, 3), loadWord(thirdArgument), unlessEqual(advice, 1),
		answer(unix.SECCOMP_RET_KILL_PROCESS), answer(unix.SECCOMP_RET_ALLOW),
	})
}

func filterMembarrier(t *testing.T, action uint32) {
	install(t, []unix.SockFilter{loadWord(0), unlessEqual(unix.SYS_MEMBARRIER, 1), answer(action), answer(unix.SECCOMP_RET_ALLOW)})
}

// loadWord reads the number of the system call at offset zero, and its arguments after that.
func loadWord(offset uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}
}

func unlessEqual(value uint32, skip uint8) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: value, Jf: skip}
}

func answer(action uint32) unix.SockFilter {
	return unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: action}
}

func install(t *testing.T, filter []unix.SockFilter) {
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	runtime.LockOSThread() // the first call is a property of the thread that makes the second
	defer runtime.UnlockOSThread()
	require.NoError(t, unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	if _, _, failure := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER,
		unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program))); failure != 0 {
		t.Skipf("cannot install a seccomp filter: %v", failure)
	}
}
