// Package amend corrects the metadata of a closed master in place (AS-07 §6.6.5).
//
// It verifies the master, syncs all that it will replace to an undo file, writes the new generation, reads that back,
// renews the files beside it, and removes the undo file. A run that finds an undo file first restores all from it.
package amend

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"
	"time"

	"recorderd/internal/format/matroska"
	"recorderd/internal/input/metadata"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/verify"
	"recorderd/internal/version"
	"recorderd/wrapper"
)

// ErrRefused reports values that are wrong, or that cannot be changed.
var ErrRefused = errors.New("cannot amend")

// Options say what to change.
type Options struct {
	// Set holds metadata keys and their new values. An empty value removes one.
	// With no keys, File only undoes an interrupted amendment.
	Set map[string]string
	// Progress is told of each pass through the file. It may be nil.
	Progress func(stage string, done, total int64)
	// FS holds the files. By default it is the operating system's.
	FS disk.FS
}

// Result is what File did.
type Result struct {
	File string `json:"file"`
	// Generation is 1 for a file that was never amended. It is 0 if no keys were given.
	Generation int      `json:"generation,omitempty"`
	Changes    []Change `json:"changes"`
	// Undone lists the changes of an interrupted run, which were taken back first.
	Undone []Change `json:"undone,omitempty"`
}

// job is one run of File.
type job struct {
	path     string
	set      map[string]string
	progress func(stage string, done, total int64)
	files    disk.FS
	file     disk.File
	beside   map[string][]byte // before the change
}

// File amends the master at path. After an error the master is as it was, unless the error names an undo file.
// The Result may then still list what was undone.
func File(ctx context.Context, path string, o Options) (Result, error) {
	j := &job{path: path, set: metadata.Merge(o.Set), progress: o.Progress, files: disk.OrOS(o.FS)}
	result := Result{File: path, Changes: []Change{}}
	values, err := parse(j.set)
	if err != nil {
		return result, err
	}
	j.file, err = j.files.Open(path)
	if errors.Is(err, disk.ErrLocked) {
		return result, fmt.Errorf("%s is locked by another program, or is being recorded: wait until that ends", path)
	} else if err != nil {
		return result, err
	}
	defer j.file.Close()
	if fileset.IsPart(path) {
		return result, fmt.Errorf("%s is not closed: run recorderd recover on it first", path)
	}
	_ = j.files.Remove(temporary(path)) // there is seldom one
	interrupted := j.files.Exists(fileset.Undo(path))
	if interrupted {
		result.Undone, err = j.rollBack()
	}
	switch {
	case err != nil:
		return result, fmt.Errorf("cannot undo the interrupted amendment of %s: %w", path, err)
	case len(j.set) == 0 && !interrupted:
		return result, refuse("nothing to change: give --set KEY=VALUE")
	case len(j.set) > 0:
		err = j.amend(ctx, values, &result)
	}
	return result, err
}

func (j *job) amend(ctx context.Context, values metadata.Values, result *Result) error {
	size, err := j.file.Size()
	if err != nil {
		return err
	}
	if matroska.Is(j.file) {
		return fmt.Errorf("%s is Matroska, which cannot be amended: transcode it to .mxf, and amend that", j.path)
	}
	reviser, err := wrapper.NewReviser(j.file, size)
	if err == nil && needsSurvey(j.set) {
		err = reviser.Survey()
	}
	if errors.Is(err, wrapper.ErrForeign) {
		return fmt.Errorf("%s: %w; only recorderd's own closed MXF files can be amended", j.path, err)
	} else if err != nil {
		return fmt.Errorf("%s fails verification, so it was not changed: %w", j.path, err)
	}
	result.Generation = max(reviser.Report().Generation, 1)
	d, changes, err := apply(reviser.Description(), reviser.Report(), j.set, values)
	if err != nil || len(changes) == 0 {
		return err
	}
	revision, err := reviser.Revise(d, history(changes))
	if err != nil {
		return err
	}
	if err := j.checkBefore(ctx, size); err != nil {
		return err
	}
	err = j.saveUndo(revision, size, changes)
	if err == nil {
		err = j.write(ctx, revision, d)
	}
	if err != nil {
		return j.abandon(err)
	}
	result.Changes = changes
	result.Generation = revision.Report.Generation
	return nil
}

func history(changes []Change) (lines []string) {
	now := time.Now().UTC().Format(time.RFC3339)
	for _, c := range changes {
		lines = append(lines, fmt.Sprintf("%s: recorderd %s amended %s", now, version.String(), c))
	}
	return lines
}

// checkBefore makes sure that fresh checksums will not be those of a damaged file.
func (j *job) checkBefore(ctx context.Context, size int64) (err error) {
	j.beside, err = j.readBeside()
	if err != nil {
		return err
	}
	found, err := j.verify(ctx, "verifying", size, false)
	if err != nil {
		return fmt.Errorf("%s was not changed: %w", j.path, err)
	}
	return j.compareSums(found)
}

// verify returns the sums for the checksum files that the master has.
func (j *job) verify(ctx context.Context, stage string, size int64, quick bool) (sums, error) {
	hashes := map[string]hash.Hash{md5File: md5.New(), sha256File: sha256.New()}
	var writers []io.Writer
	for name, h := range hashes {
		if _, exists := j.beside[name]; exists {
			writers = append(writers, h)
		} else {
			delete(hashes, name)
		}
	}
	o := verify.Options{Quick: quick}
	if len(writers) > 0 {
		o = verify.Options{Tee: io.MultiWriter(writers...)}
	}
	if j.progress != nil {
		o.Progress = func(done, total int64) { j.progress(stage, done, total) }
	}
	found, err := verify.Reader(ctx, j.file, size, o)
	if err != nil {
		return nil, err
	}
	if !found.OK {
		return nil, fmt.Errorf("it fails verification (%s); recorderd verify lists the findings", found.Findings[0].Message)
	}
	all := sums{}
	for name, h := range hashes {
		all[name] = hex.EncodeToString(h.Sum(nil))
	}
	return all, nil
}

// write makes the new generation, once the undo file is there.
func (j *job) write(ctx context.Context, v *wrapper.Revision, d wrapper.Description) error {
	u, err := j.openUndo() // reading it back proves that it can be used
	if err != nil {
		return err
	}
	err = j.patch(v, u)
	u.file.Close()
	if err != nil {
		return err
	}
	// The frames were verified a moment ago, and only checksum files or streams that moved need another full pass.
	moved := slices.ContainsFunc(v.Patches, func(p wrapper.Patch) bool { return p.Data == nil })
	fresh, err := j.verify(ctx, "reading back", v.Size, !moved)
	if err != nil {
		return fmt.Errorf("reading the new generation back: %w", err)
	}
	files, err := j.renewed(v, d, fresh)
	if err != nil {
		return err
	}
	if err := j.writeBeside(files); err != nil {
		return err
	}
	return j.dropUndo()
}

func (j *job) patch(v *wrapper.Revision, u *undo) error {
	for _, p := range v.Patches {
		var from io.Reader = bytes.NewReader(p.Data)
		if p.Data == nil {
			from = u.oldTail(p.From, p.Length)
		}
		if err := writeChanged(j.file, extent{p.Offset, p.Length}, from); err != nil {
			return err
		}
	}
	if err := j.file.Truncate(v.Size); err != nil {
		return err
	}
	return j.file.Sync()
}

// abandon takes back what a failed run has written, if it can.
func (j *job) abandon(cause error) error {
	_ = j.files.Remove(temporary(j.path)) // it may never have been made
	if j.files.Exists(fileset.Undo(j.path)) {
		if _, err := j.rollBack(); err != nil {
			return fmt.Errorf("cannot amend %s: %w; keep %s, which holds the old bytes, and run recorderd amend again",
				j.path, cause, fileset.Undo(j.path))
		}
	}
	return fmt.Errorf("cannot amend %s, which is as it was: %w", j.path, cause)
}

// rollBack restores the master and the files beside it from the undo file, and returns the changes that this undid.
func (j *job) rollBack() ([]Change, error) {
	u, err := j.openUndo()
	if err != nil {
		return nil, err
	}
	err = u.restore(j.file)
	u.file.Close()
	if err != nil {
		return nil, err
	}
	if err := j.writeBeside(u.Beside); err != nil {
		return nil, err
	}
	return u.Changes, j.dropUndo()
}
