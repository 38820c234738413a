package main

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"recorderd/internal/service/tasks"
)

// parentPipe is where a daemon or a worker that has started this command reads its progress, or nil.
var parentPipe = sync.OnceValue(func() *os.File {
	const descriptor = 3
	if os.Getenv(tasks.ProgressVariable) == "" {
		return nil
	}
	syscall.CloseOnExec(descriptor)
	return os.NewFile(descriptor, "progress")
})

// toldParentAt is in Unix milliseconds.
var toldParentAt atomic.Int64

func tellParent(done, total int64) {
	const every = 200
	pipe := parentPipe()
	if now := time.Now().UnixMilli(); pipe != nil && now-toldParentAt.Load() >= every {
		toldParentAt.Store(now)
		fmt.Fprintln(pipe, done, total)
	}
}
