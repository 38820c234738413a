package disk

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Aligned returns size bytes of garbage-collected memory that begin on a Page.
func Aligned(size int) []byte {
	b := make([]byte, size+Page)
	skip := int(-uintptr(unsafe.Pointer(&b[0])) % Page)
	return b[skip : skip+size : skip+size]
}

// Map returns a large aligned block that the garbage collector does not count,
// and so does not double. Huge pages make direct I/O cheaper to pin.
func Map(size int) (b []byte, unmap func(), err error) {
	b, err = unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot get %d MiB of memory: %w", size>>20, err)
	}
	_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // advice only
	_ = unix.Madvise(b, unix.MADV_DONTDUMP)
	return b, func() { _ = unix.Munmap(b) }, nil
}
