package disk

import (
	"bytes"
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

// space is what Reserve has found out about a file.
type space struct {
	reserved int64
	tooLarge int64 // the least size that was refused, or 0
	// fillsHoles is set if a write beyond the end makes the file system write zeros up to it.
	fillsHoles bool
}

const (
	probeMark = "recorderd is testing whether this file may grow so far"
	blockSize = 512 // of st_blocks
)

func (f *osFile) Reserve(end int64) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if end <= f.reserved {
		return nil
	}
	if overProcessLimit(end) || f.tooLarge > 0 && end >= f.tooLarge {
		return f.pathError("reserve", unix.EFBIG)
	}
	err := uninterrupted(func() error {
		return unix.Fallocate(f.fd, unix.FALLOC_FL_KEEP_SIZE, f.reserved, end-f.reserved)
	})
	if isAny(err, unix.EOPNOTSUPP, unix.ENOSYS, unix.EINVAL) || err == nil && !f.holds(end) {
		err = f.checkRoom(end)
	} else {
		err = f.pathError("reserve", err)
	}
	if IsTooLarge(err) {
		f.tooLarge = end
	}
	if err == nil {
		f.reserved = end
	}
	return err
}

func overProcessLimit(size int64) bool {
	var limit unix.Rlimit
	return unix.Getrlimit(unix.RLIMIT_FSIZE, &limit) == nil && uint64(size) > limit.Cur
}

// holds reports whether the file has the blocks for its first end bytes. CIFS accepts fallocate, and reserves nothing.
func (f *osFile) holds(end int64) bool {
	st, err := f.stat()
	return err == nil && st.Blocks*blockSize >= end
}

// checkRoom is the best that Reserve can do on a file system that cannot claim space.
func (f *osFile) checkRoom(end int64) error {
	size, err := f.Size()
	if err != nil || end <= size {
		return err
	}
	var st unix.Statfs_t
	if unix.Fstatfs(f.fd, &st) == nil && st.Blocks > 0 && available(&st) < end-size {
		return f.pathError("reserve", unix.ENOSPC)
	}
	return f.probe(size, end)
}

// probe writes the page before end and takes it back, since a share tells its size limit only to a write.
// By the time that a frame met the limit, there might be no room left to close the file.
func (f *osFile) probe(size, end int64) error {
	const fat16Limit, fat32Limit = 1<<31 - 1, 1<<32 - 1
	end = (end + Page - 1) / Page * Page
	crosses := func(limit int64) bool { return f.reserved <= limit && limit < end }
	// Where holes are filled, a probe costs as much as the frames do. Such disks have one of these limits, or none.
	if end-Page < size || overProcessLimit(end) || f.fillsHoles && !crosses(fat16Limit) && !crosses(fat32Limit) {
		return nil
	}
	page := Aligned(Page)
	copy(page, probeMark)
	_, err := f.write(page, end-Page, true)
	f.fillsHoles = f.fillsHoles || err == nil && end-size > 1<<20 && f.holds(end)
	if !IsTooLarge(err) && !IsFull(err) {
		err = nil // it says nothing of the room
	}
	return errors.Join(err, f.file.Truncate(size))
}

// EndsInProbe reports whether a file was left in the middle of a Reserve. Its size then says nothing of its content.
func EndsInProbe(file io.ReaderAt, size int64) bool {
	mark := make([]byte, len(probeMark))
	_, err := file.ReadAt(mark, max(size-Page, 0))
	return err == nil && bytes.Equal(mark, []byte(probeMark))
}
