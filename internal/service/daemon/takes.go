package daemon

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"recorderd/internal/input/batch"
	"recorderd/internal/storage/fileset"
)

// findTake returns the row of a recording's name, and which take of that row it is. A row's own name always wins.
func findTake(sheet *batch.Sheet, name string) (job batch.Job, take int, listed bool) {
	if sheet == nil {
		return job, 0, false
	}
	job, listed = sheet.Find(name)
	if listed {
		return job, 1, true
	}
	tape, take := fileset.SplitTake(name)
	job, listed = sheet.Find(tape)
	return job, take, listed
}

// recordedNames lists the names that have a master, a .part file or a report in the storage folder.
func (d *Daemon) recordedNames() (map[string]bool, error) {
	entries, err := os.ReadDir(d.dir)
	names := map[string]bool{}
	for _, entry := range entries {
		for _, suffix := range []string{fileset.ReportSuffix, fileset.Extension, fileset.Part(fileset.Extension)} {
			if name, found := strings.CutSuffix(entry.Name(), suffix); found {
				names[name] = true
			}
		}
	}
	return names, err
}

// namesInSession lists the recordings that a channel is cueing for or recording.
func (d *Daemon) namesInSession() map[string]bool {
	names := map[string]bool{}
	for _, s := range d.Stations() {
		if n := s.session(); n != nil {
			names[fileset.Stem(filepath.Base(n.job.Path))] = true
		}
	}
	return names
}

// nextTake returns the name for another take of a tape, or name itself if the tape has none yet.
func (d *Daemon) nextTake(name string) (string, error) {
	names, err := d.recordedNames()
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return "", err
	}
	maps.Copy(names, d.namesInSession())
	sheet := d.batch.known().sheet
	tapeOf := func(name string) (string, int) {
		if job, take, listed := findTake(sheet, name); listed {
			return job.Name, take
		}
		return fileset.SplitTake(name)
	}
	tape, _ := tapeOf(name)
	last := 0
	for other := range names {
		if otherTape, take := tapeOf(other); otherTape == tape {
			last = max(last, take)
		}
	}
	if last == 0 {
		return name, nil
	}
	for number := last + 1; ; number++ {
		next := fileset.Take(tape, number)
		if !names[next] && !d.nameIsTaken(d.pathOf(next)) {
			return next, nil
		}
	}
}
