package disk

import (
	"math/rand/v2"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// A promise is a read lock on the top folder of its disk, as long as the bytes that it promises.
// So other processes see it, it leaves no file, and the kernel ends it after a crash.
// Each lock lies in a slot of its own in the folder's range of offsets.
const (
	slotBytes = 1 << 48
	slots     = 1<<15 - 1
)

type osPromise struct {
	*os.File
	start int64
}

func (osFS) Promise(dir string, size int64) (Promise, error) {
	top, err := os.Open(topFolder(dir))
	if err != nil {
		return nil, err
	}
	p := &osPromise{File: top}
	for range 100 {
		p.start = rand.Int64N(slots) * slotBytes
		if _, taken := p.findLock(p.start, p.start+slotBytes); !taken {
			break
		}
	}
	p.Resize(size)
	return p, nil
}

// topFolder is the highest folder above dir that is on the same device and can be opened.
func topFolder(dir string) string {
	dir, _ = filepath.Abs(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	}
	var own, above unix.Stat_t
	if unix.Stat(dir, &own) != nil {
		return dir
	}
	top := dir
	for dir != "/" {
		dir = filepath.Dir(dir)
		if unix.Stat(dir, &above) != nil || above.Dev != own.Dev {
			break
		}
		if unix.Access(dir, unix.R_OK) == nil {
			top = dir
		}
	}
	return top
}

// Resize ignores errors: on a file system without locks, each recording sees only the free space.
func (p *osPromise) Resize(size int64) {
	size = min(max(size, 0), slotBytes-2)
	if size > 0 {
		_ = unix.FcntlFlock(p.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: p.start, Len: size})
	}
	rest := &unix.Flock_t{Type: unix.F_UNLCK, Start: p.start + size, Len: slotBytes - size}
	_ = unix.FcntlFlock(p.Fd(), unix.F_OFD_SETLK, rest)
}

func (p *osPromise) Others() int64 { return p.sum(0, slots*slotBytes) }

// sum adds up the others' locks between two offsets. The kernel names any one of them, so look on both sides of it.
func (p *osPromise) sum(from, to int64) int64 {
	lock, found := p.findLock(from, to)
	if !found || lock.Len == 0 || lock.Start%slotBytes != 0 || lock.Len >= slotBytes {
		return 0 // there is none, or it is not a promise
	}
	return p.sum(from, lock.Start) + lock.Len + p.sum(lock.Start+slotBytes, to)
}

func (p *osPromise) findLock(from, to int64) (unix.Flock_t, bool) {
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: from, Len: to - from}
	found := from < to && unix.FcntlFlock(p.Fd(), unix.F_OFD_GETLK, &lock) == nil && lock.Type != unix.F_UNLCK
	return lock, found
}
