// Package disk is the storage under a recording: locked files with direct I/O,
// space claimed ahead, and memory aligned for it.
package disk

import (
	"errors"
	"io"
	"slices"
	"syscall"
)

// Page is the alignment of address, offset and length that direct I/O needs.
const Page = 4096

// ErrLocked reports a file that another recorder holds.
var ErrLocked = errors.New("in use by a running recorder")

// IsFull reports whether err means that the disk, or the user's share of it, is full.
func IsFull(err error) bool { return isAny(err, syscall.ENOSPC, syscall.EDQUOT) }

// IsTooLarge reports whether err means that a file is at the size limit of its file system or of the process.
func IsTooLarge(err error) bool { return errors.Is(err, syscall.EFBIG) }

// MayPass reports whether err is a fault of a disk or a share that may be gone at the next try.
func MayPass(err error) bool {
	return isAny(err, syscall.EIO, syscall.EREMOTEIO, syscall.EAGAIN, syscall.EBUSY, syscall.ENOMEM, syscall.ESTALE,
		syscall.ETIMEDOUT, syscall.ENOLINK, syscall.ENOTCONN, syscall.ECONNRESET, syscall.ECONNABORTED,
		syscall.EHOSTDOWN, syscall.EHOSTUNREACH, syscall.ENETDOWN, syscall.ENETUNREACH)
}

func isAny(err error, numbers ...syscall.Errno) bool {
	number, ok := errors.AsType[syscall.Errno](err)
	return ok && slices.Contains(numbers, number)
}

// File is an open, locked file. Its methods may run beside each other, but for Close.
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
	// IsAt reports whether a path leads to this file. An error means that this cannot be told now.
	IsAt(path string) (bool, error)
	// Where returns a path that leads to the file now, or "". A file may have none and yet not be deleted.
	Where() (path string, deleted bool)
	// Device identifies the file system that holds the file.
	Device() uint64
}

// FS is a file system. Create and Rename are durable when they return.
type FS interface {
	// Create makes a new file; it fails with fs.ErrExist if there is one.
	Create(path string) (File, error)
	Open(path string) (File, error)
	// OpenToRead is Open for a file that must not change, or cannot.
	OpenToRead(path string) (File, error)
	// MakeFolder makes a folder and those above it, unless they exist.
	MakeFolder(path string) error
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
	f, err := WriteAndHold(fs, path, data, true)
	if f == nil {
		return err
	}
	return errors.Join(err, f.Close())
}

// WriteAndHold is like WriteFile, but returns the file open and locked.
// The file comes with an error if it has got its name, but that may not be durable.
func WriteAndHold(fs FS, path string, data []byte, replace bool) (File, error) {
	temporary := path + ".tmp"
	_ = fs.Remove(temporary) // left by a crash, if it is there at all
	f, err := fs.Create(temporary)
	if err != nil {
		return nil, err
	}
	_, err = f.WriteAt(data, 0)
	if err == nil {
		err = f.Sync()
	}
	if err == nil {
		err = fs.Rename(temporary, path, replace)
	}
	if err == nil {
		return f, nil
	}
	if named, _ := f.IsAt(path); named {
		return f, err
	}
	f.Close()
	_ = fs.Remove(temporary) // the first error says more
	return nil, err
}
