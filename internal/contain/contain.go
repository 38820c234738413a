// Package contain keeps a panic in an optional part, such as analysis, from ending the recordings.
package contain

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
)

// Run calls f. If f panics, Run returns an error that says why and where. The caller must then stop using that part.
func Run(f func()) (err error) {
	defer func() {
		cause := recover()
		if cause != nil {
			err = fmt.Errorf("internal error at %s: %v", panicPlace(), cause)
		}
	}()
	f()
	return nil
}

// panicPlace is the innermost line of the panicking code that is not in Go's runtime.
func panicPlace() string {
	callers := make([]uintptr, 16)
	frames := runtime.CallersFrames(callers[:runtime.Callers(3, callers)])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return fmt.Sprint(filepath.Base(frame.File), ":", frame.Line)
		}
	}
}
