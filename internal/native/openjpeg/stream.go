package openjpeg

import (
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// memory is what the one open stream reads or writes.
var memory struct {
	sync.Mutex
	data []byte
	at   int
}

var callbacks = sync.OnceValue(func() (c struct{ read, write, skip, seek uintptr }) {
	m := &memory
	c.read = purego.NewCallback(func(buffer *byte, n int, _ uintptr) int {
		if m.at >= len(m.data) {
			return -1
		}
		n = copy(unsafe.Slice(buffer, n), m.data[m.at:])
		m.at += n
		return n
	})
	c.write = purego.NewCallback(func(buffer *byte, n int, _ uintptr) int {
		m.data = append(m.data, make([]byte, max(m.at+n-len(m.data), 0))...)
		m.at += copy(m.data[m.at:], unsafe.Slice(buffer, n))
		return n
	})
	c.skip = purego.NewCallback(func(n int, _ uintptr) int {
		m.at = max(m.at+n, 0)
		return n
	})
	c.seek = purego.NewCallback(func(to int, _ uintptr) int {
		m.at = max(to, 0)
		return 1
	})
	return c
})

// withStream lets use read data, or write over it, and returns what it then holds.
func withStream(data []byte, input bool, use func(stream uintptr) bool) ([]byte, bool) {
	const bufferSize = 64 << 10
	memory.Lock()
	defer memory.Unlock()
	memory.data = data
	memory.at = 0
	var direction int32
	if input {
		direction = 1
	}
	stream := lib.createStream(bufferSize, direction)
	c := callbacks()
	if stream == 0 {
		return nil, false
	}
	defer lib.destroyStream(stream)
	lib.setRead(stream, c.read)
	lib.setWrite(stream, c.write)
	lib.setSkip(stream, c.skip)
	lib.setSeek(stream, c.seek)
	lib.setLength(stream, uint64(len(data)))
	ok := use(stream)
	return memory.data, ok
}
