package transcode

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// maxHashGap is the most that a read may skip, and still count as the next step of one pass through the file.
// It covers the header of a master.
const maxHashGap = 16 << 20

// writtenFile is an output that is being read back. It can take the file's checksums from the same reads.
type writtenFile struct {
	file *os.File
	size int64

	mu          sync.Mutex
	md5, sha256 hash.Hash // nil unless they are wanted
	hashed      int64
}

// openWritten opens a synced file so that its bytes come from the disk.
func openWritten(path string, sums bool) (*writtenFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	_ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) // only advice
	f := &writtenFile{file: file, size: sizeOf(path)}
	if sums {
		f.md5 = md5.New()
		f.sha256 = sha256.New()
	}
	return f, nil
}

func (f *writtenFile) ReadAt(b []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(b, offset)
	f.mu.Lock()
	defer f.mu.Unlock()
	end := offset + int64(n)
	if f.md5 == nil || end <= f.hashed || offset > f.hashed+maxHashGap {
		return n, err
	}
	if err := f.hashUpTo(offset); err != nil {
		return 0, err
	}
	fresh := b[f.hashed-offset : n]
	var both sync.WaitGroup
	both.Go(func() { f.md5.Write(fresh) })
	f.sha256.Write(fresh)
	both.Wait()
	f.hashed = end
	return n, err
}

// hashUpTo reads what the check has passed over.
func (f *writtenFile) hashUpTo(offset int64) error {
	if offset <= f.hashed {
		return nil
	}
	n, err := io.CopyN(io.MultiWriter(f.md5, f.sha256), io.NewSectionReader(f.file, f.hashed, f.size), offset-f.hashed)
	f.hashed += n
	return err
}

// sums returns the checksums in hexadecimal, or nothing if they are not wanted.
func (f *writtenFile) sums() (md5Sum, sha256Sum string, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.md5 == nil {
		return "", "", nil
	}
	if err := f.hashUpTo(f.size); err != nil {
		return "", "", err
	}
	return hex.EncodeToString(f.md5.Sum(nil)), hex.EncodeToString(f.sha256.Sum(nil)), nil
}

func (f *writtenFile) Close() error { return f.file.Close() }
