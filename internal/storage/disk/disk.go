// Package disk is the storage under a recording: locked files with direct I/O,
// space claimed ahead, and memory aligned for it.
package disk

import (
	"errors"
	"io"
	"syscall"
)

// Page is the alignment of address, offset and length that direct I/O needs.
const Page = 4096

// ErrLocked reports a file that another recorder holds.
var ErrLocked = errors.New("in use by a running recorder")

// IsFull reports whether err means that a file can grow no further.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EFBIG)
}

// File is an open, locked file. Sync may run beside the other methods.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Size() (int64, error)
	// Reserve claims the space for the first end bytes, without changing the size.
	Reserve(end int64) error
	// Truncate sets the size and gives up what was reserved beyond it.
	Truncate(size int64) error
	Sync() error
}

// FS is a file system. Create and Rename are durable when they return.
type FS interface {
	// Create makes a new file; it fails with fs.ErrExist if there is one.
	Create(path string) (File, error)
	Open(path string) (File, error)
	Exists(path string) bool
	// Rename fails with fs.ErrExist if the new path exists, unless replace is set.
	Rename(from, to string, replace bool) error
	Remove(path string) error
	// Free is the number of bytes that files in dir can still take.
	Free(dir string) (int64, error)
	// Promise tells all recorders that use dir's disk that size bytes of its free space are needed.
	Promise(dir string, size int64) (Promise, error)
}

// Promise is disk space that a recording is going to need. It ends with its process.
type Promise interface {
	// Resize changes the number of bytes.
	Resize(size int64)
	// Others is the sum of the other promises on the disk.
	Others() int64
	io.Closer
}

// OS is the operating system's file system.
var OS FS = osFS{}

// OrOS returns files or, if that is nil, OS.
func OrOS(files FS) FS {
	if files == nil {
		return OS
	}
	return files
}

// WriteFile makes or replaces a small file, so that it is never seen half written.
func WriteFile(fs FS, path string, data []byte) error {
	temporary := path + ".tmp"
	_ = fs.Remove(temporary) // left by a crash, if it is there at all
	f, err := fs.Create(temporary)
	if err != nil {
		return err
	}
	if _, err = f.WriteAt(data, 0); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = fs.Rename(temporary, path, true)
	}
	if err != nil {
		_ = fs.Remove(temporary) // the first error says more
	}
	return err
}
