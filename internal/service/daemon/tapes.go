package daemon

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"recorderd/internal/contain"
	"recorderd/internal/input/batch"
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
		var progress tapeProgress
		state := d.batch.known()
		if state.sheet != nil {
			progress.retakes = d.findRetakes(state.sheet)
		}
		if state.sheet != nil && state.mistake == nil {
			progress.next = d.findNextTape(state.sheet)
		}
		d.tapes.progress.Store(&progress)
	})
}

// findNextTape returns the sheet's first tape that has no file.
func (d *Daemon) findNextTape(sheet *batch.Sheet) string {
	for _, job := range sheet.Jobs {
		path := d.pathOf(job.Name)
		if !fileset.Recorded(d.files, path) && !d.inSession(path) {
			return job.Name
		}
	}
	return ""
}

// findRetakes returns the sheet's tapes whose last recording has losses, in the sheet's order.
func (d *Daemon) findRetakes(sheet *batch.Sheet) []string {
	entries, err := os.ReadDir(d.dir)
	if before := d.tapes.progress.Load(); err != nil && before.retakes != nil {
		return before.retakes
	}
	stems := map[string]bool{}
	for _, entry := range entries {
		for _, suffix := range []string{fileset.ReportSuffix, fileset.Extension, fileset.Part(fileset.Extension)} {
			if stem, found := strings.CutSuffix(entry.Name(), suffix); found {
				stems[stem] = true
			}
		}
	}
	// A start finds its row in any letter case, so one tape may have several recordings.
	latest := map[string]outcome{}
	for stem := range stems {
		if job, listed := sheet.Find(stem); listed {
			whole := d.outcomeOfRecording(d.pathOf(stem))
			if whole.Verdict != "" && !whole.Created.Before(latest[job.Name].Created) {
				latest[job.Name] = whole
			}
		}
	}
	retakes := []string{}
	for _, job := range sheet.Jobs {
		if latest[job.Name].Verdict == report.Losses {
			retakes = append(retakes, job.Name)
		}
	}
	return retakes
}

// outcomeOfRecording is the outcome of the first file, but with losses if a later file has any.
func (d *Daemon) outcomeOfRecording(path string) outcome {
	first := d.outcomeOfFile(path)
	seen := map[string]bool{path: true}
	for file := first; file.NextFile != "" && first.Verdict != report.Losses; {
		path = filepath.Join(d.dir, filepath.Base(file.NextFile))
		if seen[path] {
			break
		}
		seen[path] = true
		file = d.outcomeOfFile(path)
		if file.Verdict == report.Losses {
			first.Verdict = report.Losses
		}
	}
	return first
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
