// Package secondcopy copies a recording and its side files to another folder, and proves each copy.
// It overwrites nothing.
package secondcopy

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/filecopy"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/internal/tools/fixity"
)

// Options say where to copy.
type Options struct {
	To string
	// MountPoint is where the folder's disk was mounted when it was last seen, or "".
	MountPoint string
	// OnlyReview copies just the review, to lie beside a copy that was proved earlier.
	OnlyReview bool
	// Progress counts bytes. It may be nil.
	Progress func(done, total int64)
}

// Result is a copy that has been proved.
type Result struct {
	File   string `json:"file"`
	Copy   string `json:"copy"`
	SHA256 string `json:"sha256"`
	// Warning is set if the copy would be lost together with its master.
	Warning string `json:"warning,omitempty"`
}

type job struct {
	Options
	ctx          context.Context
	master, copy string
	size         int64
}

// File copies the master at path. If an equal copy is there already, it only proves that.
func File(ctx context.Context, path string, o Options) (Result, error) {
	if _, err := fileset.CheckFolder(o.To, o.MountPoint); err != nil {
		return Result{}, err
	}
	master, err := fileset.OpenClosed(path)
	if err != nil {
		return Result{}, err
	}
	defer master.Close()
	info, err := master.Stat()
	if err != nil {
		return Result{}, err
	}
	name := fileset.OfGeneration(filepath.Base(path), fileset.ReadFacts(path).Generation)
	j := &job{Options: o, ctx: ctx, master: path, copy: filepath.Join(o.To, name), size: info.Size()}
	if sameFolder(filepath.Dir(path), o.To) {
		return Result{}, fmt.Errorf("%s is the master's own folder: choose another", o.To)
	}
	sum, err := j.copyAll(master)
	if disk.IsFull(err) {
		err = fmt.Errorf("%s is full: free some space", o.To)
	}
	if err != nil {
		return Result{}, err
	}
	r := Result{File: path, Copy: j.copy, SHA256: sum}
	if sameDevice(path, j.copy) {
		r.Warning = "the copy is on the master's own file system, so one failure can take both"
	}
	return r, nil
}

func sameFolder(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func sameDevice(a, b string) bool {
	first, firstErr := disk.Device(a)
	second, secondErr := disk.Device(b)
	return firstErr == nil && secondErr == nil && first == second
}

// copyAll names the master's copy last, so that a copy which has its name has its side files too.
func (j *job) copyAll(master *os.File) (string, error) {
	if info, err := os.Lstat(j.copy); j.OnlyReview && err == nil && info.Size() == j.size {
		return fixity.ReadSum(fileset.SHA256(j.copy)), j.copyReview()
	}
	if disk.OS.Exists(j.copy) {
		sums, err := j.compare(master, j.copy)
		if err != nil {
			return "", err
		}
		return sums.SHA256, cmp.Or(j.checkSealed(sums), j.copySideFiles(sums))
	}
	temporary, err := j.createTemporary(j.copy)
	if err != nil {
		return "", err
	}
	defer temporary.discard()
	space := fileset.NewSpace(disk.OS, j.copy)
	defer space.Release()
	if err := space.AskForFiles(j.size); err != nil {
		return "", err
	}
	sums, err := temporary.fill(func(w io.Writer) error {
		return filecopy.Read(j.ctx, w, master, func(done int64) {
			space.Resize(j.size - done)
			j.show(done, j.size)
		})
	})
	if err == nil {
		err = j.checkSealed(sums)
	}
	if err == nil {
		err = j.copySideFiles(sums)
	}
	if err == nil {
		err = temporary.name()
	}
	return sums.SHA256, err
}

func (j *job) show(done, total int64) {
	if j.Progress != nil {
		j.Progress(done, total)
	}
}

// compare proves a file that an earlier run may have left.
func (j *job) compare(original *os.File, path string) (filecopy.Sums, error) {
	differs := inTheWay(path)
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() || info.Size() != j.size {
		return filecopy.Sums{}, cmp.Or(err, differs)
	}
	h := filecopy.NewHasher(false)
	if err := filecopy.Read(j.ctx, h, original, func(done int64) { j.show(done, 2*j.size) }); err != nil {
		return filecopy.Sums{}, err
	}
	sums, err := filecopy.Sum(j.ctx, path, false, func(done int64) { j.show(j.size+done, 2*j.size) })
	if err == nil && sums != h.Sums() {
		err = differs
	}
	return sums, err
}

func inTheWay(path string) error {
	return fmt.Errorf("%s exists and holds something else, and nothing is overwritten: move it away", path)
}

// checkSealed refuses a master that has changed since it was read back.
func (j *job) checkSealed(sums filecopy.Sums) error {
	if sealed := fixity.ReadSum(fileset.SHA256(j.master)); sealed != "" && sealed != sums.SHA256 {
		return fmt.Errorf("%s does not match its .sha256, so it may be damaged: run recorderd verify", j.master)
	}
	return nil
}

func (j *job) copySideFiles(sums filecopy.Sums) error {
	for _, nameOf := range fileset.SideFiles {
		data, err := os.ReadFile(nameOf(j.master))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil && !j.isReportBeforeSeal(nameOf(j.copy), data) {
			err = j.put(nameOf(j.copy), data)
		}
		if err != nil {
			return err
		}
	}
	if err := j.copyReview(); err != nil {
		return err
	}
	// These name their file, and the copy's name may differ.
	if sum := fixity.ReadSum(fileset.MD5(j.master)); sum != "" {
		if err := j.put(fileset.MD5(j.copy), fixity.Line(sum, j.copy)); err != nil {
			return err
		}
	}
	return j.put(fileset.SHA256(j.copy), fixity.Line(sums.SHA256, j.copy))
}

// isReportBeforeSeal reports whether path is a copy of page from before the master had checksums to put in it.
func (j *job) isReportBeforeSeal(path string, page []byte) bool {
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() || path != fileset.HTMLReport(j.copy) {
		return false
	}
	there, err := os.ReadFile(path)
	return err == nil && htmlreport.SameButForChecksums(there, page)
}

// copyReview gives a review that has changed the next number, so the highest number is always the latest.
func (j *job) copyReview() error {
	review, err := reviewfile.Read(j.master, fileset.ReadFacts(j.master).Created)
	if err != nil || review.Stored == nil {
		return err
	}
	last := 0
	for disk.OS.Exists(fileset.LaterReview(j.copy, last+1)) {
		last++
	}
	if last > 0 && j.put(fileset.LaterReview(j.copy, last), review.Stored) == nil {
		return nil
	}
	return j.put(fileset.LaterReview(j.copy, last+1), review.Stored)
}

// put writes a small file, unless an equal one is there.
func (j *job) put(path string, data []byte) error {
	if info, err := os.Lstat(path); err == nil {
		if !info.Mode().IsRegular() || info.Size() != int64(len(data)) {
			return inTheWay(path)
		}
		there, err := os.ReadFile(path)
		if err == nil && !bytes.Equal(there, data) {
			err = inTheWay(path)
		}
		return err
	}
	temporary, err := j.createTemporary(path)
	if err != nil {
		return err
	}
	defer temporary.discard()
	_, err = temporary.fill(func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
	if err != nil {
		return err
	}
	return temporary.name()
}

// temporary is a copy that has not been proved yet.
type temporary struct {
	file  *os.File
	final string
	named bool
}

// createTemporary takes over what a killed run has left. It refuses if another run is at work.
func (j *job) createTemporary(final string) (*temporary, error) {
	path := filepath.Join(j.To, "."+strings.ToValidUTF8(fmt.Sprintf("%.200s", filepath.Base(final)), "")+".copying")
	file, err := disk.OpenLocked(path, os.O_RDWR|os.O_CREATE)
	if err != nil {
		return nil, err
	}
	if err := file.Truncate(0); err != nil {
		file.Close()
		return nil, err
	}
	return &temporary{file: file, final: final}, nil
}

func (t *temporary) fill(write func(io.Writer) error) (filecopy.Sums, error) {
	w := filecopy.NewWriter(t.file, false)
	err := write(w)
	sums, finishErr := w.Finish()
	return sums, cmp.Or(err, finishErr)
}

func (t *temporary) name() error {
	err := disk.OS.Rename(t.file.Name(), t.final, false)
	t.named = err == nil
	return err
}

func (t *temporary) discard() {
	if !t.named {
		_ = os.Remove(t.file.Name()) // the next run takes it over
	}
	t.file.Close()
}
