package wrapper

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"slices"
	"sync"

	"recorderd/internal/storage/disk"
)

const maxJournal = 256 << 20

// journalLine is one line of a journal: the Extras first, then the noted events and any newer Extras.
type journalLine struct {
	Extras *Extras `json:"extras,omitempty"`
	Event  *Event  `json:"event,omitempty"`
}

// journal keeps what the content packages cannot say, for a recovery.
type journal struct {
	files disk.FS
	path  string

	mu     sync.Mutex // never held while writing, so that a blocked disk does not block add
	events []Event
	extras *Extras

	// saving guards the rest, and the file.
	saving      sync.Mutex
	removed     bool
	saved       int // events that are on the disk
	savedExtras *Extras
	size        int64
}

func (j *journal) add(e Event) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.events) < maxEvents || e.Loss() || e.Kind == Mark {
		j.events = append(j.events, e)
	}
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

// begin replaces the journal with one that holds extras and the events so far.
func (j *journal) begin(extras Extras) error {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.savedExtras = withAbsolutePaths(extras)
	j.setExtras(j.savedExtras)
	b := appendLine(nil, journalLine{Extras: j.savedExtras})
	events := j.all()
	for i := range events {
		b = appendLine(b, journalLine{Event: &events[i]})
	}
	j.saved = len(events)
	j.size = int64(len(b))
	return disk.WriteFile(j.files, j.path, b)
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
	if j.removed {
		return nil
	}
	events := j.all()[j.saved:]
	extras := j.latestExtras()
	var b []byte
	if extras != j.savedExtras {
		b = appendLine(b, journalLine{Extras: extras})
	}
	if len(b) == 0 && len(events) == 0 {
		return nil
	}
	for i := range events {
		b = appendLine(b, journalLine{Event: &events[i]})
	}
	f, err := j.files.Open(j.path)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := f.WriteAt(b, j.size); err != nil {
		return err
	}
	j.saved += len(events)
	j.size += int64(len(b))
	j.savedExtras = extras
	return f.Sync()
}

// remove deletes the journal, of which there may be none.
func (j *journal) remove() {
	j.saving.Lock()
	defer j.saving.Unlock()
	j.removed = true
	_ = j.files.Remove(j.path)
}

// read returns whatever can be read of the journal, which may be nothing.
func (j *journal) read() (Extras, []Event) {
	f, err := j.files.Open(j.path)
	if err != nil {
		return Extras{}, nil
	}
	defer f.Close()
	b, _ := io.ReadAll(io.NewSectionReader(f, 0, maxJournal))
	return parseJournal(b)
}

func parseJournal(b []byte) (extras Extras, events []Event) {
	for text := range bytes.Lines(b) {
		var line journalLine
		if json.Unmarshal(text, &line) != nil {
			continue // torn by the crash
		}
		if line.Extras != nil && line.Extras.checkValues() == nil {
			extras = *line.Extras
		}
		if e := line.Event; e != nil && e.Frame >= 0 && e.Frames >= 0 {
			events = append(events, *e)
		}
	}
	return extras, events
}
