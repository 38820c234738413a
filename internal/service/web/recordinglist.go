package web

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"recorderd/control"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/report"
)

const (
	// maxListed is how many of the newest recordings are listed.
	maxListed = 200
	maxReport = 256 << 20
)

// recordingList lists the finished recordings in the storage folder, from their reports.
type recordingList struct {
	dir string

	mu    sync.Mutex
	known map[string]recording
}

type recording struct {
	Name    string         `json:"name"`
	Title   string         `json:"title"`
	Verdict report.Verdict `json:"verdict"`
	Summary string         `json:"summary"`
	Mode    string         `json:"mode"`
	Seconds float64        `json:"seconds"`
	Closed  time.Time      `json:"closed"`
	// Sealed is set once the file has been read back and has its checksum files.
	Sealed bool `json:"sealed"`
}

// open opens a plain file of the folder, and never follows a link.
func (l *recordingList) open(name string) (*os.File, error) {
	if name != filepath.Base(name) {
		return nil, fs.ErrNotExist
	}
	f, err := os.OpenFile(filepath.Join(l.dir, name), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		f.Close()
		return nil, fs.ErrNotExist
	}
	return f, nil
}

func (l *recordingList) decode(name string, into any) error {
	f, err := l.open(name + fileset.ReportSuffix)
	if err != nil {
		return err
	}
	defer f.Close()
	return json.NewDecoder(io.LimitReader(f, maxReport)).Decode(into)
}

func (l *recordingList) list(w http.ResponseWriter, _ *http.Request) {
	all, err := l.scan()
	if err != nil {
		fail(w, http.StatusInternalServerError, control.Internal, "cannot list the storage folder: "+err.Error())
		return
	}
	send(w, http.StatusOK, all)
}

func (l *recordingList) scan() ([]recording, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	entries, err := os.ReadDir(l.dir)
	all := []recording{}
	present := map[string]bool{}
	for _, entry := range entries {
		present[entry.Name()] = true
		if name, ok := strings.CutSuffix(entry.Name(), fileset.ReportSuffix); ok {
			if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
				all = append(all, recording{Name: name, Closed: info.ModTime()})
			}
		}
	}
	slices.SortFunc(all, func(a, b recording) int { return b.Closed.Compare(a.Closed) })
	all = all[:min(len(all), maxListed)]
	known := map[string]recording{}
	for i, found := range all {
		r := l.known[found.Name]
		if !r.Closed.Equal(found.Closed) {
			r = recording{}
			if l.decode(found.Name, &r) != nil {
				r = recording{Summary: "Its report cannot be read."}
			}
		}
		r.Closed = found.Closed
		r.Sealed = present[fileset.SHA256(fileset.Master("", found.Name))]
		r.Name = found.Name
		all[i] = r
		known[r.Name] = r
	}
	l.known = known
	return all, err
}

// report serves NAME.report.html, and makes one from the JSON for a file that has none.
func (l *recordingList) report(w http.ResponseWriter, r *http.Request) {
	name, ok := strings.CutSuffix(r.PathValue("name"), fileset.HTMLReportSuffix)
	if !ok {
		http.NotFound(w, r)
		return
	}
	// Others can write in the folder, so a page from it must not run scripts.
	w.Header().Set("Content-Security-Policy",
		"default-src 'none'; img-src data:; style-src 'unsafe-inline'; form-action 'none'; frame-ancestors 'none'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if f, err := l.open(name + fileset.HTMLReportSuffix); err == nil {
		defer f.Close()
		http.ServeContent(w, r, "", time.Time{}, f)
		return
	}
	var saved report.Report
	var html []byte
	err := l.decode(name, &saved)
	if err == nil {
		html, err = htmlreport.Render(&saved, nil, fixity.Describe(fileset.Master(l.dir, name)))
	}
	if _, unopened := errors.AsType[*fs.PathError](err); unopened || errors.Is(err, fs.ErrNotExist) {
		http.NotFound(w, r)
	} else if err != nil {
		http.Error(w, "the report cannot be read: "+err.Error(), http.StatusInternalServerError)
	} else {
		_, _ = w.Write(html) // the browser may have disconnected
	}
}
