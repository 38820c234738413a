package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// minDirect keeps partition packs in the page cache, where thousands of them
// can be sorted and written together at close.
const minDirect = 64 << 10

// osFile writes large aligned blocks past the page cache, and the rest through it.
// It has one descriptor, because on SMB a lock bars I/O through any other.
type osFile struct {
	file    *os.File
	fd      int
	viaLink bool // it was opened through a symbolic link
	cached  atomic.Bool

	// mu keeps the descriptor's O_DIRECT flag as it is during a read or a write. A sync does not depend on that.
	mu       sync.Mutex
	direct   bool
	noDirect bool // the file system has refused it
	space
}

func open(path string, flags, lock int) (*osFile, error) {
	file, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return nil, err
	}
	f := &osFile{file: file, fd: int(file.Fd())}
	// SMB says EACCES. Other errors mean that the file system has no locks.
	if err := unix.Flock(f.fd, lock|unix.LOCK_NB); isAny(err, unix.EWOULDBLOCK, unix.EACCES) {
		file.Close()
		return nil, fmt.Errorf("%s is %w", path, ErrLocked)
	}
	info, err := os.Lstat(path)
	f.viaLink = err == nil && info.Mode().Type() == fs.ModeSymlink
	return f, nil
}

func (f *osFile) pathError(op string, err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: op, Path: f.file.Name(), Err: err}
}

func (f *osFile) setDirect(on bool) error {
	if on == f.direct {
		return nil
	}
	flags := 0 // the file has none of the other flags that F_SETFL sets
	if on {
		flags = unix.O_DIRECT
	}
	if _, err := unix.FcntlInt(uintptr(f.fd), unix.F_SETFL, flags); err != nil {
		return f.pathError("fcntl", err)
	}
	f.direct = on
	return nil
}

func (f *osFile) ReadAt(b []byte, offset int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.setDirect(false); err != nil {
		return 0, err
	}
	return f.file.ReadAt(b, offset)
}

func (f *osFile) WriteAt(b []byte, offset int64) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.write(b, offset, len(b) >= minDirect)
}

func (f *osFile) write(b []byte, offset int64, bypassCache bool) (int, error) {
	if bypassCache && !f.noDirect && (uintptr(unsafe.Pointer(&b[0]))|uintptr(len(b))|uintptr(offset))%Page == 0 {
		n := 0
		err := f.setDirect(true)
		if err == nil {
			n, err = f.file.WriteAt(b, offset)
		}
		if !errors.Is(err, unix.EINVAL) {
			return n, err
		}
		f.noDirect = true // it has none, or wants another alignment
	}
	if err := f.setDirect(false); err != nil {
		return 0, err
	}
	if bypassCache {
		f.cached.Store(true)
	}
	return f.file.WriteAt(b, offset)
}

func (f *osFile) stat() (st unix.Stat_t, err error) {
	err = uninterrupted(func() error { return unix.Fstat(f.fd, &st) })
	return st, f.pathError("stat", err)
}

func (f *osFile) Size() (int64, error) {
	st, err := f.stat()
	return st.Size, err
}

func (f *osFile) Device() uint64 {
	st, _ := f.stat() // 0 is no disk's
	return st.Dev
}

func (f *osFile) IsAt(path string) (bool, error) {
	lookUp := unix.Lstat
	if f.viaLink {
		lookUp = unix.Stat
	}
	var there unix.Stat_t
	err := uninterrupted(func() error { return lookUp(path, &there) })
	if isAny(err, unix.ENOENT, unix.ENOTDIR, unix.ELOOP) {
		return false, nil
	}
	if err != nil {
		return false, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	own, err := f.stat()
	return err == nil && own.Dev == there.Dev && own.Ino == there.Ino, err
}

func (f *osFile) Where() (path string, deleted bool) {
	st, err := f.stat()
	if err == nil && st.Nlink == 0 || errors.Is(err, unix.ENOENT) {
		return "", true
	}
	path, _ = os.Readlink(fmt.Sprint("/proc/self/fd/", f.fd)) // without /proc it cannot be found
	// NFS and FUSE hide an open file under these names, and delete it when it is closed, even if it is renamed.
	if name := filepath.Base(path); strings.HasPrefix(name, ".nfs") || strings.HasPrefix(name, ".fuse_hidden") {
		return "", true
	}
	if at, _ := f.IsAt(path); !at {
		return "", false
	}
	return path, false
}

func (f *osFile) Truncate(size int64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.reserved = min(f.reserved, size)
	return f.file.Truncate(size)
}

func (f *osFile) Sync() error {
	if err := uninterrupted(func() error { return unix.Fdatasync(f.fd) }); err != nil {
		return f.pathError("sync", err)
	}
	if f.cached.Swap(false) { // or hours of video would push all else out of the cache
		_ = unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED)
	}
	return nil
}

func (f *osFile) Close() error { return f.file.Close() }
