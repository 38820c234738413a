package main

import (
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// abortOnCrash makes a panic, a fatal error or a fault in a C library end the process with SIGABRT.
// Go's own status for those is 2, which says "wrong config" to a service manager, and so "do not restart".
func abortOnCrash() {
	debug.SetTraceback("crash")
	if os.Getenv("GOTRACEBACK") == "crash" {
		return // a core dump is wanted
	}
	// A dump of the rings takes gigabytes, and the cards and files stay locked until it is written.
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_CORE, &limit) == nil {
		limit.Cur = 0
		_ = unix.Setrlimit(unix.RLIMIT_CORE, &limit) // lowering a limit is always allowed
	}
}
