package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

type osFS struct{}

func (osFS) Create(path string) (File, error) {
	f, err := open(path, os.O_CREATE|os.O_EXCL)
	if err != nil {
		return nil, err
	}
	if err := syncDir(path); err != nil {
		return nil, errors.Join(err, f.Close(), os.Remove(path))
	}
	return f, nil
}

func (osFS) Open(path string) (File, error) {
	f, err := open(path, 0)
	if err != nil {
		return nil, err
	}
	// Recovery reads a page here and there; read-ahead would fetch the pictures too.
	_ = unix.Fadvise(f.fd, 0, 0, unix.FADV_RANDOM)
	return f, nil
}

func (osFS) Exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (o osFS) Rename(from, to string, replace bool) error {
	var flags uint
	if !replace {
		flags = unix.RENAME_NOREPLACE
	}
	err := unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, flags)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) { // network file systems take no flags
		if err = unix.EEXIST; replace || !o.Exists(to) {
			err = unix.Rename(from, to)
		}
	}
	if err != nil {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
	return syncDir(to)
}

func (osFS) Remove(path string) error { return os.Remove(path) }

func (osFS) Free(dir string) (int64, error) {
	var st unix.Statfs_t
	if err := unix.Statfs(dir, &st); err != nil {
		return 0, &fs.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return available(&st), nil
}

func available(st *unix.Statfs_t) int64 { return int64(st.Bavail * uint64(st.Frsize)) }

func syncDir(path string) error {
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); err != nil && !errors.Is(err, unix.EINVAL) { // some file systems cannot
		return err
	}
	return nil
}

// osFile writes large aligned blocks past the page cache, and the rest through it.
type osFile struct {
	*os.File
	fd       int
	direct   *os.File // nil where the file system has no direct I/O
	cached   atomic.Bool
	reserved int64
}

// minDirect keeps partition packs in the page cache, where thousands of them
// can be sorted and written together at close.
const minDirect = 64 << 10

func open(path string, flags int) (*osFile, error) {
	file, err := os.OpenFile(path, os.O_RDWR|flags, 0o666)
	if err != nil {
		return nil, err
	}
	f := &osFile{File: file, fd: int(file.Fd())}
	if err := unix.Flock(f.fd, unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		file.Close()
		return nil, fmt.Errorf("%s is %w", path, ErrLocked)
	}
	if direct, err := os.OpenFile(path, os.O_WRONLY|unix.O_DIRECT, 0); err == nil {
		f.direct = direct
	}
	return f, nil
}

func (f *osFile) WriteAt(b []byte, offset int64) (int, error) {
	if len(b) < minDirect {
		return f.File.WriteAt(b, offset)
	}
	if f.direct != nil && (uintptr(unsafe.Pointer(&b[0]))|uintptr(len(b))|uintptr(offset))%Page == 0 {
		n, err := f.direct.WriteAt(b, offset)
		if !errors.Is(err, unix.EINVAL) {
			return n, err
		}
		f.direct.Close() // it opened, but wants another alignment
		f.direct = nil
	}
	f.cached.Store(true)
	return f.File.WriteAt(b, offset)
}

func (f *osFile) Size() (int64, error) {
	info, err := f.Stat()
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (f *osFile) Reserve(end int64) error {
	if end <= f.reserved {
		return nil
	}
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && uint64(end) > limit.Cur {
		return &fs.PathError{Op: "reserve", Path: f.Name(), Err: unix.EFBIG}
	}
	err := uninterrupted(func() error {
		return unix.Fallocate(f.fd, unix.FALLOC_FL_KEEP_SIZE, f.reserved,
			end-f.reserved)
	})
	if errors.Is(err, unix.EOPNOTSUPP) {
		err = f.checkFree(end)
	}
	if err != nil {
		return &fs.PathError{Op: "reserve", Path: f.Name(), Err: err}
	}
	f.reserved = end
	return nil
}

// checkFree is the best that Reserve can do on a file system that cannot claim space.
func (f *osFile) checkFree(end int64) error {
	var st unix.Statfs_t
	size, err := f.Size()
	if err == nil && unix.Fstatfs(f.fd, &st) == nil && st.Blocks > 0 && available(&st) < end-size {
		return unix.ENOSPC
	}
	return err
}

func (f *osFile) Truncate(size int64) error {
	f.reserved = min(f.reserved, size)
	return f.File.Truncate(size)
}

func (f *osFile) Sync() error {
	if err := uninterrupted(func() error { return unix.Fdatasync(f.fd) }); err != nil {
		return &fs.PathError{Op: "sync", Path: f.Name(), Err: err}
	}
	if f.cached.Swap(false) { // or hours of video would push all else out of the cache
		_ = unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED)
	}
	return nil
}

func (f *osFile) Close() error {
	if f.direct != nil {
		f.direct.Close()
	}
	return f.File.Close()
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
