// Package reviewfile reads and writes NAME.review.json: an operator's notes on a master, and the decision.
package reviewfile

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode/utf8"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// The decisions. Before one is made, it is "".
const (
	Accepted = "accepted"
	Retake   = "retake"
)

const (
	version = 1
	// The limits of a review. JSON takes up to six bytes for a character, so the largest one fits maxBytes.
	maxNotes      = 1000
	maxNoteLength = 2000
	maxBytes      = 16 << 20
)

// Review is the content of the file.
type Review struct {
	Version int `json:"version"`
	// Recorded is "created" of the master's report. It keeps a new recording of the same name from inheriting a review.
	Recorded string    `json:"recorded"`
	Changed  time.Time `json:"changed,omitzero"`
	Decision string    `json:"decision"`
	Decided  time.Time `json:"decided,omitzero"`
	Notes    []Note    `json:"notes"`

	// Stored is the file as it was read, or nil if there is none.
	Stored []byte `json:"-"`
}

// Note is a remark on one frame.
type Note struct {
	ID       string    `json:"id"`
	Frame    int64     `json:"frame"`
	Timecode string    `json:"timecode"`
	Text     string    `json:"text"`
	Written  time.Time `json:"written"`
}

// Read returns a master's review, which is empty if it has none. recorded is as in fileset.Facts.
func Read(master, recorded string) (Review, error) {
	none := Review{Version: version, Recorded: recorded, Notes: []Note{}}
	path := fileset.Review(master)
	f, err := fileset.OpenPlain(path)
	if errors.Is(err, fs.ErrNotExist) {
		return none, nil
	}
	if err != nil {
		return none, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxBytes+1))
	if err != nil {
		return none, err
	}
	r, err := parse(data)
	if err != nil {
		return none, fmt.Errorf("%s cannot be used (%w): correct it, or move it away", path, err)
	}
	if r.Recorded != "" && recorded != "" && r.Recorded != recorded {
		return none, nil
	}
	return r, nil
}

func parse(data []byte) (Review, error) {
	r := Review{Stored: data}
	if len(data) > maxBytes {
		return r, fmt.Errorf("it has over %d bytes", maxBytes)
	}
	if err := json.Unmarshal(data, &r); err != nil {
		return r, err
	}
	if r.Version != version {
		return r, fmt.Errorf("it has version %d, and this release reads version %d", r.Version, version)
	}
	if r.Notes == nil {
		r.Notes = []Note{}
	}
	return r, r.Check()
}

// Check refuses an unknown decision, and notes beyond the limits.
func (r *Review) Check() error {
	if r.Decision != "" && r.Decision != Accepted && r.Decision != Retake {
		return fmt.Errorf("the decision %.40q is unknown; use %s, %s, or nothing", r.Decision, Accepted, Retake)
	}
	if len(r.Notes) > maxNotes {
		return fmt.Errorf("a review may have up to %d notes", maxNotes)
	}
	for _, note := range r.Notes {
		if strings.TrimSpace(note.Text) == "" || utf8.RuneCountInString(note.Text) > maxNoteLength {
			return fmt.Errorf("a note needs from 1 to %d characters", maxNoteLength)
		}
	}
	return nil
}

// Sum changes whenever the file does. It is empty if there is none.
func (r *Review) Sum() string {
	if r.Stored == nil {
		return ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(r.Stored))
}

// Write replaces a master's review, whole or not at all.
func Write(master string, r *Review) error {
	if err := r.Check(); err != nil {
		return err
	}
	r.Changed = time.Now().UTC()
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	r.Stored = append(data, '\n')
	return disk.WriteFile(disk.OS, fileset.Review(master), r.Stored)
}
