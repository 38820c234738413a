package wrapper

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"recorderd/internal/storage/disk"
)

const maxJournal = 256 << 20

// journalLine is one line of a journal: the Extras first, then the noted events and any newer Extras.
type journalLine struct {
	Extras *Extras       `json:"extras,omitempty"`
	Event  *Event        `json:"event,omitempty"`
	Start  *journalStart `json:"start,omitempty"`
}

// journalStart is what was known before the first frame. The journals of release 0.1.0 lack it.
type journalStart struct {
	// Header is a copy of the header metadata, in case the file's own is destroyed.
	Header []byte `json:"header,omitempty"`
	// Supplied identifies the content of each supplied file, by its absolute path. It lacks those left out.
	Supplied map[string]fingerprint `json:"supplied"`
}

// journal keeps what the content packages cannot say, for a recovery.
type journal struct {
	files disk.FS

	mu     sync.Mutex // never held while writing, so that a blocked disk does not block add
	events []Event
	extras *Extras

	// saving guards the rest, and the file.
	saving      sync.Mutex
	path        string
	file        disk.File // nil until begin
	start       journalStart
	removed     bool
	saved       int // events that are on the disk
	savedExtras *Extras
	size        int64 // 0 if the file must be written again whole
}

func (j *journal) add(e Event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.events) < maxEvents || e.Loss() || e.Kind == Mark {
		j.events = append(j.events, e)
	}
}

// addOnce adds an event unless one says the same already, and reports whether it did.
func (j *journal) addOnce(e Event) bool {
	if slices.ContainsFunc(j.all(), func(old Event) bool { return old.Kind == e.Kind && old.Note == e.Note }) {
		return false
	}
	j.add(e)
	return true
}

func (j *journal) has(kind Kind) bool {
	return slices.ContainsFunc(j.all(), func(e Event) bool { return e.Kind == kind })
}

func (j *journal) all() []Event {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clip(j.events)
}

// moveToStart is for a file whose frames are thrown away. Runs of those frames go too. Call begin next.
func (j *journal) moveToStart() {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.mu.Lock()
	defer j.mu.Unlock()
	j.events = slices.DeleteFunc(slices.Clone(j.events), func(e Event) bool { return e.Frames > 0 })
	for i := range j.events {
		j.events[i].Frame = 0
	}
	j.saved = len(j.events)
}

func appendLine(b []byte, line journalLine) []byte {
	text, _ := json.Marshal(line) // strings and numbers always marshal
	return append(append(b, text...), '\n')
}

// amend has the next flush save new extras.
func (j *journal) amend(extras Extras) {
	j.setExtras(withAbsolutePaths(extras))
}

func (j *journal) setExtras(extras *Extras) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.extras = extras
}

func (j *journal) latestExtras() *Extras {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.extras
}

// withAbsolutePaths is needed because recovery may run in another working directory.
func withAbsolutePaths(extras Extras) *Extras {
	extras.Attachments = slices.Clone(extras.Attachments)
	for i, a := range extras.Attachments {
		extras.Attachments[i] = Attachment{absolute(a.Path), a.name()}
	}
	if extras.Subtitles != "" {
		extras.Subtitles = absolute(extras.Subtitles)
	}
	return &extras
}

// begin replaces the journal with one that holds start, extras and the events so far.
func (j *journal) begin(start journalStart, extras Extras) error {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.start = start
	j.amend(extras)
	if j.file != nil && !j.inPlace() {
		j.size = 0 // what has its name is not ours to replace
		return nil
	}
	return j.writeWhole(true)
}

func (j *journal) writeWhole(replace bool) error {
	extras := j.latestExtras()
	events := j.all()
	b := appendEvents(appendLine(appendLine(nil, journalLine{Extras: extras}), journalLine{Start: &j.start}), events)
	file, err := disk.WriteAndHold(j.files, j.path, b, replace)
	if file != nil {
		j.closeFile()
		j.file = file
		j.size = 0
	}
	if err != nil {
		return err
	}
	j.saved = len(events)
	j.savedExtras = extras
	j.size = int64(len(b))
	return nil
}

func appendEvents(b []byte, events []Event) []byte {
	for i := range events {
		b = appendLine(b, journalLine{Event: &events[i]})
	}
	return b
}

// inPlace is false if the journal's path is known to lead to another file, or to none.
func (j *journal) inPlace() bool {
	at, err := j.file.IsAt(j.path)
	return at || err != nil
}

// isMoved reports whether the journal was deleted, moved or replaced.
func (j *journal) isMoved() bool {
	j.saving.Lock()
	defer j.saving.Unlock()
	return j.file != nil && !j.inPlace()
}

// isAt reports whether a path leads to the journal.
func (j *journal) isAt(path string) bool {
	j.saving.Lock()
	defer j.saving.Unlock()
	if j.file == nil {
		return false
	}
	at, _ := j.file.IsAt(path)
	return at
}

// moveTo has the next flush put the journal at another path.
func (j *journal) moveTo(path string) {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.path = path
}

// restore puts the journal back at its path, unless another file is there.
func (j *journal) restore() error {
	if j.files.Exists(j.path) {
		return &fs.PathError{Op: "create", Path: j.path, Err: fs.ErrExist}
	}
	old, _ := j.file.Where()
	if err := j.writeWhole(false); err != nil {
		return err
	}
	if old != "" {
		_ = j.files.Remove(old) // it is only out of date
	}
	return nil
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// flush appends the extras and events that are not on the disk yet.
func (j *journal) flush() error {
	j.saving.Lock()
	defer j.saving.Unlock()
	switch {
	case j.removed:
		return nil
	case j.file == nil:
		return errors.New("there is no journal yet")
	case !j.inPlace():
		return j.restore()
	case j.size == 0:
		return j.writeWhole(true)
	}
	events := j.all()[j.saved:]
	extras := j.latestExtras()
	var b []byte
	if extras != j.savedExtras {
		b = appendLine(b, journalLine{Extras: extras})
	}
	b = appendEvents(b, events)
	if len(b) == 0 {
		return nil
	}
	if _, err := j.file.WriteAt(b, j.size); err != nil {
		return err
	}
	if err := j.file.Sync(); err != nil {
		return err // the next flush writes these lines again
	}
	j.saved += len(events)
	j.size += int64(len(b))
	j.savedExtras = extras
	return nil
}

// remove deletes the journal, wherever it is, but no other file that has its name.
func (j *journal) remove() {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.removed = true
	if j.file == nil {
		return
	}
	_ = removeOpen(j.files, j.file, j.path) // one that is left does no harm
	j.closeFile()
}

// close leaves the journal for a recovery.
func (j *journal) close() {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.closeFile()
}

func (j *journal) closeFile() {
	if j.file != nil {
		j.file.Close()
		j.file = nil
	}
}

func parseJournal(b []byte) (extras Extras, events []Event, start journalStart) {
	for text := range bytes.Lines(b) {
		var line journalLine
		if json.Unmarshal(text, &line) != nil {
			continue // torn by the crash
		}
		if line.Extras != nil && line.Extras.checkValues() == nil {
			extras = *line.Extras
		}
		if line.Start != nil {
			start = *line.Start
		}
		if e := line.Event; e != nil && e.Frame >= 0 && e.Frames >= 0 {
			events = append(events, *e)
		}
	}
	return extras, events, start
}
