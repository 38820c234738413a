package gstreamer

import (
	"os"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/ebitengine/purego"
)

var refusedFormats atomic.Int64

// RefusedFormats counts the changes of format that the DeckLink plugin has refused to follow, on any card,
// since the first call. The plugin says so only in its debug log.
func RefusedFormats() int64 {
	watchLog()
	return refusedFormats.Load()
}

var watchLog = sync.OnceFunc(func() {
	if Load() != nil {
		return
	}
	wanted := os.Getenv("GST_DEBUG")
	if wanted == "" {
		lib.removeLogger.call(0) // the default one, which would print what we turn on
	}
	if int32(lib.defaultThreshold.call()) < levelError && !strings.Contains(wanted, "decklink") {
		lib.setThreshold.call(uintptr(cString("decklink")), levelError)
	}
	lib.addLogger.call(purego.NewCallback(countRefusal), 0, 0)
})

// countRefusal is a GstLogFunction, without the arguments that follow the name of the C function.
func countRefusal(_, level, _, function uintptr) {
	if int32(level) == levelError && strings.Contains(goString(function), "VideoInputFormatChanged") {
		refusedFormats.Add(1)
	}
}
