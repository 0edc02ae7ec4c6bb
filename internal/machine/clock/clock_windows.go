package clock

import (
	"sync"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// On Windows the runtime's clock ticks only every 0.5 to 15.6 ms. So this file reads the performance
// counter, as package testing does there.

var (
	kernel32  = windows.NewLazySystemDLL("kernel32.dll")
	counter   = kernel32.NewProc("QueryPerformanceCounter")
	frequency = sync.OnceValue(func() int64 { return query(kernel32.NewProc("QueryPerformanceFrequency")) })
)

// query needs unsafe to pass the address of its result. Neither procedure can fail since Windows XP.
func query(procedure *windows.LazyProc) (result int64) {
	_, _, _ = syscall.SyscallN(procedure.Addr(), uintptr(unsafe.Pointer(&result)))
	return result
}

// read converts whole seconds apart from the rest, because a count times a billion would overflow.
func read() time.Duration {
	count, perSecond := query(counter), frequency()
	return time.Duration(count/perSecond)*time.Second + time.Duration(count%perSecond)*time.Second/time.Duration(perSecond)
}
