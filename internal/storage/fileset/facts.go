package fileset

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"recorderd/internal/storage/disk"
)

// SideFiles name the files that travel with a master, besides its checksum files.
var SideFiles = []func(master string) string{Report, HTMLReport, TimedText}

// OfGeneration is the name of a copy of an amended master, such as NAME.gen2.mxf.
func OfGeneration(master string, generation int) string {
	if generation <= 1 {
		return master
	}
	stem := Stem(master)
	return fmt.Sprint(stem, ".gen", generation, master[len(stem):])
}

// Facts are what a master's report says of its place among other files.
type Facts struct {
	// Generation is 1 until the master is amended.
	Generation int `json:"generation"`
	// Created tells the recording from another of the same name.
	Created string `json:"created"`
	// Previous and Next are the paths of the files before and after it in its recording, or "".
	Previous string `json:"previous_file"`
	Next     string `json:"next_file"`
}

// ReadFacts reads the report beside a master. Without one, the master stands alone.
func ReadFacts(master string) Facts {
	var facts Facts
	if f, err := os.Open(Report(master)); err == nil {
		_ = json.NewDecoder(f).Decode(&facts) // a damaged report says no more than a missing one
		f.Close()
	}
	facts.Generation = max(facts.Generation, 1)
	for _, name := range []*string{&facts.Previous, &facts.Next} {
		if *name != "" {
			*name = filepath.Join(filepath.Dir(master), filepath.Base(*name))
		}
	}
	return facts
}

// OpenPlain opens a regular file for reading. It follows no link, and does not wait for a pipe.
func OpenPlain(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		f.Close()
		return nil, &os.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
	}
	return f, nil
}

// OpenClosed opens a master for reading, and keeps it from being amended until it is closed again.
// One that is being amended, or whose amendment was interrupted, gives disk.ErrLocked.
func OpenClosed(master string) (*os.File, error) {
	f, err := disk.OpenLocked(master, os.O_RDONLY)
	if err == nil && disk.OS.Exists(Undo(master)) {
		f.Close()
		return nil, interruptedError(master)
	}
	return f, err
}

type interruptedError string

func (e interruptedError) Error() string {
	return fmt.Sprintf("an amendment of %s was interrupted: run recorderd amend on it again", string(e))
}

func (interruptedError) Unwrap() error { return disk.ErrLocked }
