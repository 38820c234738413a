package simdisk

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"math/rand/v2"
	"syscall"

	"recorderd/internal/storage/disk"
)

// content is a sparse file. Pages never change, so copies can share them.
type content struct {
	pages map[int64]page
	size  int64
}

// page holds what lies between a page's leading and trailing zeros.
type page struct {
	start int
	data  string
}

func newContent() content { return content{pages: map[int64]page{}} }

func (c *content) clone() content { return content{maps.Clone(c.pages), c.size} }

func (c *content) read(b []byte, offset int64) {
	clear(b)
	for len(b) > 0 {
		p := c.pages[offset/disk.Page]
		at := int(offset % disk.Page)
		n := min(len(b), disk.Page-at)
		copy(b[min(max(p.start-at, 0), n):n], p.data[min(max(at-p.start, 0), len(p.data)):])
		b = b[n:]
		offset += int64(n)
	}
}

func (c *content) write(b []byte, offset int64) {
	c.size = max(c.size, offset+int64(len(b)))
	var whole [disk.Page]byte
	for len(b) > 0 {
		number := offset / disk.Page
		c.read(whole[:], number*disk.Page)
		n := copy(whole[offset%disk.Page:], b)
		if whole != [disk.Page]byte{} {
			rest := bytes.TrimLeft(whole[:], "\x00")
			c.pages[number] = page{disk.Page - len(rest), string(bytes.TrimRight(rest, "\x00"))}
		} else {
			delete(c.pages, number)
		}
		b = b[n:]
		offset += int64(n)
	}
}

func (c *content) truncate(size int64) {
	if size < c.size {
		c.write(make([]byte, disk.Page), size)
		maps.DeleteFunc(c.pages, func(number int64, _ page) bool { return number*disk.Page >= size })
	}
	c.size = size
}

// edit is a write, or a truncation if it has no data.
type edit struct {
	offset int64
	data   []byte
}

func (e edit) apply(c *content) {
	if e.data == nil {
		c.truncate(e.offset)
	} else {
		c.write(e.data, e.offset)
	}
}

type inode struct {
	now, synced content
	unsynced    []edit
	claimed     int64
	locked      bool
}

func (f *inode) afterPowerCut(random *rand.Rand) *inode {
	c := f.synced.clone()
	for _, i := range random.Perm(len(f.unsynced)) {
		switch e := f.unsynced[i]; random.IntN(4) {
		case 0: // lost
		case 1: // torn: some of its sectors arrive
			for at := 0; at < len(e.data); {
				n := min(len(e.data)-at, 512*(1+random.IntN(1+len(e.data)/2048)))
				if random.IntN(2) == 0 {
					c.write(e.data[at:at+n], e.offset+int64(at))
				}
				at += n
			}
		default:
			e.apply(&c)
		}
	}
	return &inode{now: c, synced: c.clone(), claimed: c.size}
}

type file struct {
	disk *Disk
	*inode
	path string
}

func (f *file) ReadAt(b []byte, offset int64) (int, error) {
	if before := f.disk.BeforeRead; before != nil {
		if err := before(f.name(), offset, int64(len(b))); err != nil {
			return 0, err
		}
	}
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	n := int(max(min(int64(len(b)), f.now.size-offset), 0))
	f.now.read(b[:n], offset)
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

func (f *file) WriteAt(b []byte, offset int64) (int, error) {
	err := f.disk.change("write", f.name(), func() error {
		end := offset + int64(len(b))
		if err := f.claim(end); err != nil || len(b) == 0 {
			return err
		}
		switch thin := f.disk.Thin; {
		case f.disk.Discard:
			f.now.size = max(f.now.size, end)
		case thin && len(b) > 64*disk.Page && offset > disk.Page && (offset|int64(len(b)))%disk.Page == 0:
			f.now.write(b[:disk.Page], offset)
			f.now.write(b[len(b)-4*disk.Page:], end-4*disk.Page)
		case thin:
			f.now.write(b, offset)
		default:
			f.edit(edit{offset, bytes.Clone(b)})
		}
		return nil
	})
	if err != nil {
		return 0, err
	}
	return len(b), nil
}

func (f *file) edit(e edit) {
	e.apply(&f.now)
	f.unsynced = append(f.unsynced, e)
}

func (f *file) claim(end int64) error {
	if end-f.claimed > f.disk.capacity-f.disk.used() {
		return syscall.ENOSPC
	}
	f.claimed = max(f.claimed, end)
	return nil
}

func (f *file) Reserve(end int64) error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	if limit := f.disk.MaxFileSize; limit > 0 && end > limit {
		return syscall.EFBIG
	}
	return f.claim(end)
}

func (f *file) Truncate(size int64) error {
	return f.disk.change("truncate", f.name(), func() error {
		f.edit(edit{offset: size})
		f.claimed = size
		return nil
	})
}

func (f *file) Sync() error {
	return f.disk.change("sync", f.name(), func() error {
		for _, e := range f.unsynced {
			e.apply(&f.synced)
		}
		f.unsynced = nil
		return nil
	})
}

func (f *file) Size() (int64, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return f.now.size, nil
}

func (f *file) IsAt(path string) (bool, error) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	return f.disk.files[path] == f.inode, nil
}

func (f *file) Where() (path string, deleted bool) {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	for path, other := range f.disk.files {
		if other == f.inode {
			return path, false
		}
	}
	return "", true
}

// name is the file's path now or, once it is deleted, its first.
func (f *file) name() string {
	path, _ := f.Where()
	return cmp.Or(path, f.path)
}

func (f *file) Device() uint64 { return 1 }

func (f *file) Close() error {
	f.disk.mu.Lock()
	defer f.disk.mu.Unlock()
	f.locked = false
	return nil
}
