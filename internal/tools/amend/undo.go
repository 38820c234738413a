package amend

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/wrapper"
)

// An undo file is a line of JSON, the bytes of each of its Ranges, and the SHA-256 of all that.
// It gets its name only when it is whole and synced, so the master is untouched until then.
type undoHeader struct {
	Format string `json:"format"`
	// Size is the master's. Witness is a hash of bytes that no amendment changes, and that no other master has.
	Size    int64  `json:"size"`
	Witness extent `json:"witness"`
	Hash    []byte `json:"witness_sha256"`
	// The last of the Ranges is the master's tail.
	Ranges []extent `json:"ranges"`
	// Beside holds the files beside the master that exist, by their names in besidePaths.
	Beside  map[string][]byte `json:"beside"`
	Changes []Change          `json:"changes"`
}

const (
	undoFormat = "recorderd undo 1"
	chunkSize  = 1 << 20
)

type extent struct {
	Offset int64 `json:"offset"`
	Length int64 `json:"length"`
}

func (e extent) in(file io.ReaderAt) *io.SectionReader {
	return io.NewSectionReader(file, e.Offset, e.Length)
}

func (e extent) hash(file io.ReaderAt) ([]byte, error) {
	sum := sha256.New()
	_, err := io.CopyBuffer(sum, e.in(file), make([]byte, chunkSize))
	return sum.Sum(nil), err
}

// undo is an open undo file.
type undo struct {
	undoHeader
	file disk.File
	data int64 // where the bytes of the Ranges begin
}

// temporary is the name of an undo file that does not count: it is not yet whole, or no longer needed.
func temporary(master string) string { return fileset.Undo(master) + ".tmp" }

// saveUndo stores all that a revision will replace.
func (j *job) saveUndo(v *wrapper.Revision, size int64, changes []Change) (err error) {
	h := undoHeader{Format: undoFormat, Size: size, Beside: j.beside, Changes: changes}
	for _, p := range v.Patches {
		if p.Offset < v.Tail {
			h.Ranges = append(h.Ranges, extent{p.Offset, p.Length})
		}
	}
	h.Witness = extent{v.FirstFrame, disk.Page} // its system item names the recording
	h.Ranges = append(h.Ranges, extent{v.Tail, size - v.Tail})
	h.Hash, err = h.Witness.hash(j.file)
	if err != nil {
		return err
	}
	line, err := json.Marshal(h)
	if err != nil {
		return err
	}
	parts := []io.Reader{bytes.NewReader(append(line, '\n'))}
	for _, e := range h.Ranges {
		parts = append(parts, e.in(j.file))
	}
	file, err := j.files.Create(temporary(j.path))
	if err != nil {
		return err
	}
	defer file.Close()
	out := bufio.NewWriterSize(io.NewOffsetWriter(file, 0), chunkSize)
	sum := sha256.New()
	_, err = io.Copy(io.MultiWriter(out, sum), io.MultiReader(parts...))
	_, _ = out.Write(sum.Sum(nil)) // Flush returns the error
	if err := cmp.Or(err, out.Flush(), file.Sync()); err != nil {
		return err
	}
	return j.files.Rename(temporary(j.path), fileset.Undo(j.path), false)
}

var errUndoDamaged = errors.New("it is damaged, or not an undo file of this version")

// openUndo returns the undo file, if that is whole and belongs to the master.
func (j *job) openUndo() (*undo, error) {
	file, err := j.files.OpenToRead(fileset.Undo(j.path))
	if err != nil {
		return nil, err
	}
	u := &undo{file: file}
	if err := u.load(j.file); err != nil {
		file.Close()
		return nil, fmt.Errorf("cannot use %s: %w", fileset.Undo(j.path), err)
	}
	return u, nil
}

func (u *undo) load(master io.ReaderAt) error {
	size, err := u.file.Size()
	if err != nil {
		return err
	}
	body := extent{0, max(size-sha256.Size, 0)}
	sum, err := body.hash(u.file)
	stored, readErr := io.ReadAll(extent{body.Length, sha256.Size}.in(u.file))
	if err := cmp.Or(err, readErr); err != nil {
		return err
	}
	if !bytes.Equal(sum, stored) {
		return errUndoDamaged
	}
	if err := u.parse(body.in(u.file)); err != nil {
		return err
	}
	witness, err := u.Witness.hash(master)
	if err == nil && !bytes.Equal(witness, u.Hash) {
		return errors.New("it belongs to another recording of this name; move it away")
	}
	return err
}

func (u *undo) parse(body *io.SectionReader) error {
	line, err := bufio.NewReader(body).ReadBytes('\n')
	if err != nil || json.Unmarshal(line, &u.undoHeader) != nil || u.Format != undoFormat || len(u.Ranges) == 0 {
		return errUndoDamaged
	}
	u.data = int64(len(line))
	left := body.Size() - u.data
	for _, e := range u.Ranges {
		if e.Offset < 0 || e.Length < 0 || e.Length > left || e.Offset > u.Size || e.Length > u.Size-e.Offset {
			return errUndoDamaged
		}
		left -= e.Length
	}
	if left != 0 {
		return errUndoDamaged
	}
	return nil
}

// oldTail reads bytes that lay at an offset in the master's tail.
func (u *undo) oldTail(offset, length int64) io.Reader {
	start := u.data
	for _, e := range u.Ranges[:len(u.Ranges)-1] {
		start += e.Length
	}
	return extent{start + offset - u.Ranges[len(u.Ranges)-1].Offset, length}.in(u.file)
}

// restore puts the master back as it was. It can be cut off at any point and run again.
func (u *undo) restore(master disk.File) error {
	size, err := master.Size()
	if err == nil && size > u.Size { // first, since that frees space
		err = master.Truncate(u.Size)
	}
	if err != nil {
		return err
	}
	at := u.data
	for _, e := range u.Ranges {
		if err := writeChanged(master, e, extent{at, e.Length}.in(u.file)); err != nil {
			return err
		}
		at += e.Length
	}
	return master.Sync()
}

// writeChanged leaves out the bytes at each end of a chunk that are right already.
// So it needs no new space for the zeros of the header's reserve, which may be a hole in the file.
func writeChanged(file disk.File, to extent, from io.Reader) error {
	want := make([]byte, min(to.Length, chunkSize))
	have := slices.Clone(want)
	for done := int64(0); done < to.Length; done += chunkSize {
		end := int(min(to.Length-done, chunkSize))
		if _, err := io.ReadFull(from, want[:end]); err != nil {
			return err
		}
		n, _ := file.ReadAt(have[:end], to.Offset+done) // what cannot be read is written
		start := 0
		for start < n && have[start] == want[start] {
			start++
		}
		for start < end && end <= n && have[end-1] == want[end-1] {
			end--
		}
		if start == end {
			continue
		}
		if _, err := file.WriteAt(want[start:end], to.Offset+done+int64(start)); err != nil {
			return err
		}
	}
	return nil
}

// dropUndo ends an amendment or its reversal. Only a rename is durable, and an undo file
// that came back after a power cut would take back a change that was reported as made.
func (j *job) dropUndo() error {
	if err := j.files.Rename(fileset.Undo(j.path), temporary(j.path), true); err != nil {
		return err
	}
	_ = j.files.Remove(temporary(j.path)) // the next run removes it otherwise
	return nil
}
