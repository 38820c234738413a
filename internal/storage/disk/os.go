package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

type osFS struct{}

func (osFS) Create(path string) (File, error) {
	f, err := open(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, unix.LOCK_EX)
	if err != nil {
		return nil, err
	}
	if err := syncDir(path); err != nil {
		return nil, errors.Join(err, f.Close(), os.Remove(path))
	}
	return f, nil
}

func (osFS) Open(path string) (File, error) { return openExisting(path, os.O_RDWR, unix.LOCK_EX) }

// OpenToRead takes a shared lock, since NFS gives no other on such a descriptor.
func (osFS) OpenToRead(path string) (File, error) {
	return openExisting(path, os.O_RDONLY, unix.LOCK_SH)
}

// OpenLocked is os.OpenFile with a lock: a shared one if the file is only read. It fails with ErrLocked.
func OpenLocked(path string, flags int) (*os.File, error) {
	lock := unix.LOCK_EX
	if flags == os.O_RDONLY {
		lock = unix.LOCK_SH
	}
	f, err := open(path, flags|unix.O_NONBLOCK, lock) // so that a FIFO of that name blocks nothing
	if err != nil {
		return nil, err
	}
	return f.file, nil
}

func (osFS) MakeFolder(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil
	}
	if err := os.MkdirAll(path, 0o777); err != nil {
		return err
	}
	return syncDir(filepath.Clean(path))
}

func openExisting(path string, flags, lock int) (File, error) {
	f, err := open(path, flags, lock)
	if err != nil {
		return nil, err
	}
	// After a failed sync the cache may hold pages that the disk has not, and a recovery must not trust those.
	_ = unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED)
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

func syncDir(path string) error { return SyncFolder(filepath.Dir(path)) }

// SyncFolder makes the names in a folder durable.
func SyncFolder(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	if err := dir.Sync(); err != nil && !errors.Is(err, unix.EINVAL) { // some file systems cannot
		return err
	}
	return nil
}

func uninterrupted(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
