package tasks

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"time"

	"recorderd/control"
	"recorderd/report"
)

const (
	probeEvery = 5 * time.Second
	// A folder that does not answer in probeTimeout counts as hung.
	probeTimeout = 10 * time.Second
)

// folder is what is known of a folder for copies or bags.
type folder struct {
	mountPoint string
	checked    bool
	problem    string
	// probing is set from probedAt until the folder answers. There is one probe at a time, since each holds a thread.
	probing  bool
	probedAt time.Time
}

// probeFolders looks at each folder that is due, and at the results in it.
func (q *Queue) probeFolders() {
	var hung []step
	q.locked(func() {
		steps := q.folderSteps()
		maps.DeleteFunc(q.folders, func(dir string, _ *folder) bool {
			return !slices.ContainsFunc(steps, func(s step) bool { return s.folder == dir })
		})
		for _, s := range steps {
			if q.folders[s.folder] == nil {
				q.folders[s.folder] = &folder{}
			}
			switch f := q.folders[s.folder]; {
			case f.probing && time.Since(f.probedAt) > min(probeTimeout, q.options.RetryEvery):
				hung = append(hung, s)
			case !f.probing && time.Since(f.probedAt) > min(probeEvery, q.options.RetryEvery):
				f.probing = true
				f.probedAt = time.Now()
				mountPoint := f.mountPoint
				results := q.resultsIn(s.folder)
				go q.contained(func() { q.probe(s, f, mountPoint, results) })() // nothing waits for it, since it may hang
			}
		}
	})
	for _, s := range hung {
		q.setProblem(s, fmt.Errorf("%s does not answer: check its disk or share", s.folder))
	}
}

// resultsIn returns the copies and bags in a folder, by their paths.
func (q *Queue) resultsIn(dir string) map[string]*stepState {
	results := map[string]*stepState{}
	for _, e := range q.entries {
		for _, name := range [...]string{copyStep, deliverStep} {
			if state := e.Steps[step{name, dir}.key()]; state != nil && state.Result != "" {
				results[state.Result] = state
			}
		}
	}
	return results
}

func (q *Queue) probe(s step, f *folder, wasMountedAt string, results map[string]*stepState) {
	point, err := q.checkFolder(s.folder, wasMountedAt)
	for path, state := range results {
		_, statErr := os.Lstat(path)
		q.locked(func() { state.missing = state.Result == path && errors.Is(statErr, fs.ErrNotExist) })
	}
	q.setProblem(s, err)
	q.locked(func() { f.probing = false })
	if err == nil && point != wasMountedAt {
		q.update(func() { f.mountPoint = point })
	}
}

// setProblem announces what is wrong with a folder, once.
func (q *Queue) setProblem(s step, err error) {
	problem := ""
	if err != nil {
		problem = err.Error()
	}
	changed := false
	q.locked(func() {
		if f := q.folders[s.folder]; f != nil {
			changed = f.problem != problem || !f.checked
			f.problem = problem
			f.checked = true
		}
	})
	if !changed {
		return
	}
	q.wakeUp()
	if err != nil {
		e := eventOf(control.CopyFailed, "")
		if s.name == deliverStep {
			e.Kind = control.DeliverFailed
		}
		e.Severity = report.SeverityWarning
		q.announce(q.options.RecoveryChannel, e, err)
	}
}
