package transcode

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"recorderd/internal/storage/disk"
)

// writtenFile is an output that is being read back. It can take the file's checksums from the same reads.
type writtenFile struct {
	*disk.Tee
	file        *os.File
	size        int64
	md5, sha256 hash.Hash // nil unless they are wanted
}

// openWritten opens a synced file so that its bytes come from the disk.
func openWritten(path string, sums bool) (*writtenFile, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &writtenFile{Tee: disk.NewTee(file, nil), file: file, size: sizeOf(path)}
	f.uncache()
	if sums {
		f.md5 = md5.New()
		f.sha256 = sha256.New()
		f.Tee = disk.NewTee(file, io.MultiWriter(f.md5, f.sha256))
	}
	return f, nil
}

func (f *writtenFile) uncache() {
	_ = unix.Fadvise(int(f.file.Fd()), 0, 0, unix.FADV_DONTNEED) // only advice
}

// sums returns the checksums in hexadecimal, or nothing if they are not wanted.
func (f *writtenFile) sums() (md5Sum, sha256Sum string, err error) {
	if f.md5 == nil {
		return "", "", nil
	}
	if err := f.Finish(f.size); err != nil {
		return "", "", err
	}
	return hex.EncodeToString(f.md5.Sum(nil)), hex.EncodeToString(f.sha256.Sum(nil)), nil
}

func (f *writtenFile) Close() error { return f.file.Close() }
