package daemon

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

// abandonedAfter is how long a .part file may go unwritten before it counts as a recording that failed.
const abandonedAfter = 10 * time.Second

// tapeProgress says what is still to do of the batch sheet.
type tapeProgress struct {
	next    string
	retakes []string // nil if there is no sheet
	rows    []control.WorklistRow
	version string          // changes with the rows
	names   map[string]bool // of all recordings
}

// tapeTracker compares the sheet with the storage folder.
type tapeTracker struct {
	progress atomic.Pointer[tapeProgress]

	mu       sync.Mutex         // held during a scan
	outcomes map[string]outcome // by the master's path
}

// outcome is what a file's report says.
type outcome struct {
	Verdict  report.Verdict `json:"verdict"`
	NextFile string         `json:"next_file"`
	Created  time.Time      `json:"created"`

	from os.FileInfo // the file that it was read from
}

// watchTapes follows the sheet and the storage folder until ctx ends.
func (d *Daemon) watchTapes(ctx context.Context) {
	for pause := time.Second; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		d.batch.read()
		began := time.Now()
		d.scanTapes()
		pause = min(max(time.Second, 20*time.Since(began)), time.Minute) // a huge folder must not take a whole core
	}
}

// refreshTapes is for a caller whose next status should be up to date, but who cannot wait long for that.
func (d *Daemon) refreshTapes() { _ = contain.Wait(time.Second, d.scanTapes) }

func (d *Daemon) scanTapes() {
	_ = d.batch.part.Do(func() { // the part reports its own failure
		d.tapes.mu.Lock()
		defer d.tapes.mu.Unlock()
		state := d.batch.known()
		names, err := d.recordedNames()
		progress := *d.tapes.progress.Load()
		switch {
		case state.sheet == nil:
			progress = tapeProgress{names: names}
		case err == nil || progress.rows == nil: // or else the last scan is the best that is known
			progress = d.progressOf(state.sheet, names)
			progress.names = names
		}
		if state.mistake != nil {
			progress.next = ""
		}
		d.tapes.progress.Store(&progress)
	})
}

// outcomeOfRecording is the outcome of the first file, but with the worst verdict of all. It also lists the files.
func (d *Daemon) outcomeOfRecording(path string) (whole outcome, files []string) {
	whole = d.outcomeOfFile(path)
	files = []string{path}
	for file := whole; file.NextFile != ""; {
		path = filepath.Join(d.dir, filepath.Base(file.NextFile))
		if slices.Contains(files, path) {
			break
		}
		files = append(files, path)
		file = d.outcomeOfFile(path)
		if file.Verdict == report.Losses || file.Verdict == report.Warnings && whole.Verdict == report.Clean {
			whole.Verdict = file.Verdict
		}
	}
	return whole, files
}

// outcomeOfFile has no verdict if the file is not there, is still being recorded, or cannot be read.
func (d *Daemon) outcomeOfFile(master string) outcome {
	part, err := os.Lstat(fileset.Part(master))
	if err == nil && time.Since(part.ModTime()) > abandonedAfter && !d.inSession(master) {
		return outcome{Verdict: report.Losses, Created: part.ModTime()}
	}
	// A full disk may have had no room for the report, but the master holds it too.
	for _, path := range []string{fileset.Report(master), master} {
		info, err := os.Lstat(path)
		if err != nil || !info.Mode().IsRegular() {
			continue
		}
		known := d.tapes.outcomes[path]
		if !sameVersion(known.from, info) {
			known = readOutcome(path)
			known.from = info
			d.tapes.outcomes[path] = known
		}
		if known.Verdict != "" {
			return known
		}
	}
	return outcome{}
}

func sameVersion(a, b os.FileInfo) bool {
	return a != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// readOutcome reads a report, or the report in a master.
func readOutcome(path string) (o outcome) {
	if strings.HasSuffix(path, fileset.ReportSuffix) {
		data, err := os.ReadFile(path)
		if err != nil || json.Unmarshal(data, &o) != nil {
			return outcome{}
		}
		return o
	}
	master, err := wrapper.Open(path)
	if err != nil {
		return o
	}
	defer master.Close()
	r, err := master.Report()
	if err != nil || r == nil {
		return o
	}
	return outcome{Verdict: r.Verdict, NextFile: r.NextFile, Created: r.Created}
}
