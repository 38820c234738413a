// Package alarms keeps what a channel's operator must know, until it is acknowledged, across restarts of the daemon.
package alarms

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"recorderd/control"
	"recorderd/internal/storage/disk"
)

const (
	filePrefix = ".recorderd-alarms-"
	// maxKept alarms wait to be acknowledged. Beyond that, one alarm says that older ones are gone.
	maxKept = 200
	// maxShown of them are in a status. The next ones appear when those are acknowledged.
	maxShown = 20
	maxText  = 400
	maxBytes = 1 << 20
)

// alarm has a cause, which names what raised it. A cause has one alarm at a time.
type alarm struct {
	control.Alarm
	Cause string `json:"cause"`
}

// saved is the file's content.
type saved struct {
	Alarms []alarm       `json:"alarms"`
	Last   *control.File `json:"last,omitempty"`
	// IsOpen is set while Last is being recorded.
	IsOpen bool `json:"open,omitempty"`
}

// List holds one channel's alarms. Only Load and Save wait for the disk.
type List struct {
	path   string
	saving sync.Mutex

	mu sync.Mutex
	saved
	isChanged bool
	// conditions hold now, and runs have raised an alarm and not ended. Neither is a new cause.
	conditions, runs map[string]bool
	counted          lossCounts
}

// Load reads a channel's list from the storage folder. A list that cannot be read is an alarm itself.
func Load(dir, channel string) *List {
	l := &List{path: filepath.Join(dir, filePrefix+channel), runs: map[string]bool{}}
	if err := l.read(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.saved = saved{}
		l.raise("unreadable", fmt.Sprintf("the alarms from before the restart cannot be read: %v", err))
	}
	if l.IsOpen && l.Last != nil {
		l.raise(incomplete(l.Last.File), "the recorder stopped while it recorded "+filepath.Base(l.Last.File))
		l.IsOpen = false
	}
	return l
}

func (l *List) read() error {
	f, err := os.Open(l.path)
	if err != nil {
		return err
	}
	defer f.Close()
	return json.NewDecoder(io.LimitReader(f, maxBytes)).Decode(&l.saved)
}

// Save writes the list, if it has changed.
func (l *List) Save() error {
	l.saving.Lock()
	defer l.saving.Unlock()
	l.mu.Lock()
	if !l.isChanged {
		l.mu.Unlock()
		return nil
	}
	l.isChanged = false
	data, _ := json.Marshal(l.saved) // it has only text, numbers and times from the clock
	l.mu.Unlock()
	err := disk.WriteFile(disk.OrOS(nil), l.path, data)
	if err != nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.isChanged = true
	}
	return err
}

// raise adds an alarm, or rewords the one that its cause has. It returns that alarm.
func (l *List) raise(cause, text string) *alarm {
	text = fmt.Sprintf("%.*s", maxText, text)
	i := slices.IndexFunc(l.Alarms, func(a alarm) bool { return a.Cause == cause })
	if i < 0 {
		if len(l.Alarms) >= maxKept {
			l.Alarms = l.Alarms[len(l.Alarms)-maxKept+1:]
			l.Alarms[0].Cause = "overflow"
			l.Alarms[0].Text = "older alarms were not kept: see the log"
		}
		i = len(l.Alarms)
		l.Alarms = append(l.Alarms, alarm{control.Alarm{ID: uuid.NewString(), Time: time.Now().UTC()}, cause})
	}
	a := &l.Alarms[i]
	l.isChanged = l.isChanged || a.Text != text
	a.Text = text
	return a
}

// Acknowledge clears the alarms with these IDs. Others may have cleared some already.
func (l *List) Acknowledge(ids []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := len(l.Alarms)
	l.Alarms = slices.DeleteFunc(l.Alarms, func(a alarm) bool { return slices.Contains(ids, a.ID) })
	l.isChanged = l.isChanged || len(l.Alarms) != before
}

// Describe adds the newest alarms to a status, and the last file if the status knows of none.
func (l *List) Describe(s *control.Status) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range slices.Backward(l.Alarms[max(len(l.Alarms)-maxShown, 0):]) {
		s.Alarms = append(s.Alarms, a.Alarm)
	}
	if s.File == "" && l.Last != nil {
		s.Earlier = new(*l.Last)
	}
}

// Recorded reports whether a file is the channel's last.
func (l *List) Recorded(file string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.Last != nil && l.Last.File == file
}
