// Package fixity reads a closed file back from the disk, verifies it, and writes
// the checksum files that travel with it.
package fixity

import (
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/verify"
)

// Result is what reading a file back showed.
type Result struct {
	File   string `json:"file"`
	Frames int64  `json:"frames"`
	MD5    string `json:"md5"`
	SHA256 string `json:"sha256"`
}

// uncached reads a file without leaving it in the page cache.
type uncached struct{ *os.File }

// Uncached returns a reader whose bytes come from the disk.
func Uncached(f *os.File) io.ReaderAt {
	uncached{f}.forget(0, 0)
	return uncached{f}
}

func (f uncached) ReadAt(b []byte, offset int64) (int, error) {
	n, err := f.File.ReadAt(b, offset)
	f.forget(offset, int64(n))
	return n, err
}

func (f uncached) forget(offset, length int64) {
	_ = unix.Fadvise(int(f.Fd()), offset, length, unix.FADV_DONTNEED) // advice only
}

// File writes PATH.md5 and PATH.sha256, and adds the sums to the HTML report, but only if the file verifies.
// Checksums of a damaged file would make it look intact.
func File(ctx context.Context, path string, progress func(done, total int64)) (Result, error) {
	f, err := os.Open(path)
	if err != nil {
		return Result{}, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return Result{}, err
	}
	// The lock keeps amend out, which would make the sums stale. If it is refused, verification decides.
	_ = unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB)
	m := md5.New()
	s := sha256.New()
	found, err := verify.Reader(ctx, Uncached(f), info.Size(),
		verify.Options{Progress: progress, Tee: io.MultiWriter(m, s)})
	if err != nil {
		return Result{}, err
	}
	found.CheckUndo(disk.OS, path)
	if !found.OK {
		return Result{}, fmt.Errorf(
			"%s fails verification, so it gets no checksum files; recorderd verify lists the findings",
			path,
		)
	}
	r := Result{path, found.Frames, hex.EncodeToString(m.Sum(nil)), hex.EncodeToString(s.Sum(nil))}
	return r, errors.Join(disk.WriteFile(disk.OS, fileset.MD5(path), Line(r.MD5, path)),
		disk.WriteFile(disk.OS, fileset.SHA256(path), Line(r.SHA256, path)), htmlreport.WriteChecksums(path, r.MD5, r.SHA256))
}

// Describe returns what an HTML report says of a master, with the sums of its checksum files.
func Describe(path string) htmlreport.Master {
	m := htmlreport.ReadMaster(path)
	m.MD5 = ReadSum(fileset.MD5(path))
	m.SHA256 = ReadSum(fileset.SHA256(path))
	return m
}

// Forget removes the checksums and the undo file of a file that has been replaced.
// They would make the new file look damaged.
func Forget(path string) {
	_ = os.Remove(fileset.MD5(path)) // most files have none
	_ = os.Remove(fileset.SHA256(path))
	_ = os.Remove(fileset.Undo(path))
}

var escapes = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`)

// Line formats a checksum as md5sum does. A leading backslash means that the name has escapes.
func Line(sum, path string) []byte {
	name := filepath.Base(path)
	if escaped := escapes.Replace(name); escaped != name {
		sum = `\` + sum
		name = escaped
	}
	return []byte(sum + "  " + name + "\n")
}

// ReadSum returns the checksum in a checksum file, or "" if there is no such file.
func ReadSum(path string) string {
	data, _ := os.ReadFile(path)
	sum, _, _ := strings.Cut(strings.TrimPrefix(string(data), `\`), " ")
	return strings.ToLower(sum)
}
