// Package simdisk is a disk in memory for tests and benchmarks. It can fill up,
// fail, block, and lose power. A power cut loses, reorders and tears unsynced writes.
package simdisk

import (
	"errors"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"syscall"

	"recorderd/internal/storage/disk"
)

// Disk implements disk.FS. Set its fields before use.
type Disk struct {
	// Before runs ahead of each change, without the lock: it may block, fail
	// the change, or call PowerCut. Its op is write, sync, truncate, create, rename or remove.
	Before func(op, path string) error
	// BeforeRead runs ahead of each read, and may fail it.
	BeforeRead func(path string, offset, size int64) error
	// Thin keeps only the first and the last four pages of each large aligned write, so
	// that hours of zeros, as picture and audio, fit in memory. Discard keeps nothing.
	Thin, Discard bool

	// MaxFileSize is the size limit of a file, if it is not 0.
	MaxFileSize int64

	promises sync.Map
	mu       sync.Mutex
	files    map[string]*inode
	capacity int64
}

// New returns an empty disk.
func New() *Disk { return &Disk{files: map[string]*inode{}, capacity: math.MaxInt64} }

// SetFree shrinks the disk until only free bytes are left, as another program's files would.
func (d *Disk) SetFree(free int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.capacity = d.used() + free
}

func (d *Disk) used() (n int64) {
	for _, f := range d.files {
		n += f.claimed
	}
	return n
}

// PowerCut returns the disk as it might be found if the power failed now.
func (d *Disk) PowerCut(random *rand.Rand) *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	after := &Disk{files: map[string]*inode{}, capacity: d.capacity}
	for path, f := range d.files {
		after.files[path] = f.afterPowerCut(random)
	}
	return after
}

// Snapshot returns the disk as it would be found if the process were killed now.
func (d *Disk) Snapshot() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	after := &Disk{files: map[string]*inode{}, capacity: d.capacity, Thin: d.Thin}
	for path, f := range d.files {
		after.files[path] = &inode{
			now:      f.now.clone(),
			synced:   f.synced.clone(),
			unsynced: slices.Clone(f.unsynced),
			claimed:  f.claimed,
		}
	}
	return after
}

// Export copies a file to the real disk, where its zeros take no space.
func (d *Disk) Export(path, to string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	f, err := os.Create(to)
	if err != nil {
		return err
	}
	c := &d.files[path].now
	for number, p := range c.pages {
		if err == nil {
			_, err = f.WriteAt([]byte(p.data), number*disk.Page+int64(p.start))
		}
	}
	return errors.Join(err, f.Truncate(c.size), f.Close())
}

// change runs do under the lock, unless Before fails.
func (d *Disk) change(op, path string, do func() error) error {
	var err error
	if d.Before != nil {
		err = d.Before(op, path)
	}
	if err == nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		err = do()
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

// Create implements disk.FS.
func (d *Disk) Create(path string) (disk.File, error) {
	f := &inode{now: newContent(), synced: newContent(), locked: true}
	return &file{d, f, path}, d.change("create", path, func() error {
		if d.files[path] != nil {
			return syscall.EEXIST
		}
		d.files[path] = f
		return nil
	})
}

// Open implements disk.FS.
func (d *Disk) Open(path string) (disk.File, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := d.files[path]
	switch {
	case f == nil:
		return nil, &fs.PathError{Op: "open", Path: path, Err: syscall.ENOENT}
	case f.locked:
		return nil, disk.ErrLocked
	}
	f.locked = true
	return &file{d, f, path}, nil
}

// OpenToRead implements disk.FS.
func (d *Disk) OpenToRead(path string) (disk.File, error) { return d.Open(path) }

// MakeFolder implements disk.FS. The disk has no folders.
func (d *Disk) MakeFolder(string) error { return nil }

// DropUnsynced throws away what was written to a file since its last sync, as a failed sync may.
// With fromCache, reads no longer show it. Otherwise they do, but no later sync stores it.
func (d *Disk) DropUnsynced(path string, fromCache bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f := d.files[path]
	f.unsynced = nil
	if fromCache {
		size := f.now.size
		f.now = f.synced.clone()
		f.now.size = size
	}
}

// Exists implements disk.FS.
func (d *Disk) Exists(path string) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.files[path] != nil
}

// Rename implements disk.FS.
func (d *Disk) Rename(from, to string, replace bool) error {
	return d.change("rename", from, func() error {
		if d.files[from] == nil {
			return syscall.ENOENT
		}
		if d.files[to] != nil && !replace {
			return syscall.EEXIST
		}
		d.files[to] = d.files[from]
		delete(d.files, from)
		return nil
	})
}

// Remove implements disk.FS.
func (d *Disk) Remove(path string) error {
	if !d.Exists(path) {
		return &fs.PathError{Op: "remove", Path: path, Err: syscall.ENOENT}
	}
	return d.change("remove", path, func() error {
		delete(d.files, path)
		return nil
	})
}

// Free implements disk.FS.
func (d *Disk) Free(string) (int64, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.capacity - d.used(), nil
}
