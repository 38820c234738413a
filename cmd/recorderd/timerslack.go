package main

import (
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// timerSlack lets the kernel end a sleep this much late. While a write is under way, Go's runtime
// wakes every 20 µs, which is about a fifth of a live channel's CPU time.
const timerSlack = time.Millisecond

// relaxTimers starts the program again in the same process, with timerSlack. That is the only way
// to give it to the threads that the runtime has already made. If it cannot, the program just goes on.
func relaxTimers() {
	const kernelDefault = 50 * time.Microsecond
	runtime.LockOSThread() // the setting belongs to a thread
	defer runtime.UnlockOSThread()
	current := func() time.Duration {
		slack, _ := unix.PrctlRetInt(unix.PR_GET_TIMERSLACK, 0, 0, 0, 0)
		return time.Duration(slack)
	}
	self, err := os.Executable()
	if err != nil || current() != kernelDefault {
		return
	}
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(timerSlack), 0, 0, 0) // checked below
	if current() == timerSlack {
		_ = unix.Exec(self, os.Args, os.Environ())
	}
}
