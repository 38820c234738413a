package tasks

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
)

// The names of the steps, in their order.
const (
	verifyStep   = "verify"
	compressStep = "compress"
	copyStep     = "copy"
	deliverStep  = "deliver"
)

// step is one thing to do with a closed file. A copy and a delivery have the folder that they write in.
type step struct{ name, folder string }

func (s step) key() string { return strings.TrimSpace(s.name + " " + s.folder) }

// The methods below need q.mu.

// folderSteps are the copies and the delivery that the config asks for.
func (q *Queue) folderSteps() (steps []step) {
	c := q.options.Config()
	for _, dir := range c.Storage.CopyTo.List() {
		steps = append(steps, step{copyStep, dir})
	}
	if c.Deliver.To != "" {
		dir, _ := filepath.Abs(c.Deliver.To) // the working folder exists
		steps = append(steps, step{deliverStep, dir})
	}
	return steps
}

// stepsOf lists what the config asks for a file. The first file of a recording has the delivery of all.
func (q *Queue) stepsOf(e *entry) (steps []step) {
	further := q.folderSteps()
	if q.options.Config().Storage.Verify && (!e.Adopted || len(further) > 0) {
		steps = append(steps, step{name: verifyStep})
	}
	if e.Codec != "" {
		steps = append(steps, step{name: compressStep})
	}
	for _, s := range further {
		if s.name != deliverStep || !fileset.IsCompressed(e.File) && q.entryOf(e.facts.Previous) == nil {
			steps = append(steps, s)
		}
	}
	return steps
}

func (q *Queue) entryOf(file string) *entry {
	if file == "" {
		return nil
	}
	if i := slices.IndexFunc(q.entries, func(e *entry) bool { return e.File == file }); i >= 0 {
		return q.entries[i]
	}
	return nil
}

// inputsOf lists the files that a step reads.
func (q *Queue) inputsOf(e *entry, s step) (inputs []*entry) {
	for e != nil && !slices.Contains(inputs, e) {
		inputs = append(inputs, e)
		if s.name == deliverStep {
			e = q.entryOf(e.facts.Next)
		}
	}
	return inputs
}

// versionOf changes whenever the step has to be done again.
func (q *Queue) versionOf(e *entry, s step) string {
	if s.name == compressStep { // its result is a master of its own
		return "any"
	}
	var versions []string
	for _, input := range q.inputsOf(e, s) {
		version := input.version
		if s.folder != "" && input.review.sum != "" {
			version += "+" + input.review.sum
		}
		versions = append(versions, version)
	}
	return strings.Join(versions, ",")
}

var reviewSums = regexp.MustCompile(`\+\w+`)

// lacksOnlyReview reports whether a step was done for the masters as they are now, whatever their reviews were.
func (q *Queue) lacksOnlyReview(e *entry, s step) bool {
	state := e.state(s)
	return state.Done != "" && !state.missing &&
		reviewSums.ReplaceAllString(state.Done, "") == reviewSums.ReplaceAllString(q.versionOf(e, s), "")
}

// reviewHolds says why the review of one of a recording's files holds its delivery, or returns "".
func (q *Queue) reviewHolds(e, input *entry, s step) string {
	waits := q.options.Config().Deliver.WaitForReview
	switch name := filepath.Base(input.File); {
	case waits && input.review.decision == reviewfile.Retake:
		return "a retake of " + name + " was asked for, so it is not delivered"
	case waits && input.review.decision != reviewfile.Accepted:
		return name + " is not accepted yet"
	case q.lacksOnlyReview(e, s) && time.Since(input.review.seenAt) < q.options.RetryEvery:
		return "the review has just changed, and may change again" // or each note would get a bag
	}
	return ""
}

// isDone allows for the later files of a recording having been removed since it was delivered.
func (q *Queue) isDone(e *entry, s step) bool {
	done := e.state(s).Done
	return done != "" && (e.version == "" || strings.HasPrefix(done+",", q.versionOf(e, s)+","))
}

func (q *Queue) hasFailed(e *entry, s step) bool {
	failed := e.state(s).Failed
	return failed != "" && (e.version == "" || failed == q.versionOf(e, s))
}

// hasEnded reports whether a step is done, or has failed for a reason that will not pass by itself.
func (q *Queue) hasEnded(e *entry, s step) bool {
	return q.isDone(e, s) || q.hasFailed(e, s) && e.state(s).retryAt.IsZero()
}

// waitsFor says why a step cannot start yet, or returns "".
func (q *Queue) waitsFor(e *entry, s step) string {
	verify := step{name: verifyStep}
	for _, input := range q.inputsOf(e, s) {
		switch {
		case input.Expected || input.version == "":
			return "the file is not closed yet"
		case s.name == deliverStep && input.nextIsOpen:
			return "the recording goes on in " + filepath.Base(input.facts.Next)
		case s != verify && slices.Contains(q.stepsOf(input), verify) && !q.hasEnded(input, verify):
			return "the file is not verified yet"
		case s.name == deliverStep && q.reviewHolds(e, input, s) != "":
			return q.reviewHolds(e, input, s)
		}
	}
	if f := q.folders[s.folder]; s.folder != "" && (f == nil || !f.checked) {
		return "the folder has not answered yet"
	} else if s.folder != "" && f.problem != "" {
		return f.problem
	}
	return ""
}

// isShared reports whether workers do the step.
func (q *Queue) isShared(s step) bool {
	return q.options.Workers != nil && q.options.Config().Work.Queue && (s.name == compressStep || s.name == deliverStep)
}

// laneOf names the steps that run one at a time.
func (q *Queue) laneOf(e *entry, s step) string {
	switch {
	case q.isShared(s):
		return e.File + " " + s.key()
	case s.folder != "":
		return s.key()
	}
	return "storage"
}

// attempt is one run of a step.
type attempt struct {
	entry *entry
	step
	lane, version string
	number        int
	runner        Runner
	mountPoint    string
	onlyReview    bool
}

// startSteps starts each step that is ready, and whose lane is free.
func (q *Queue) startSteps(ctx context.Context) {
	var events []channelEvent
	q.locked(func() {
		for _, e := range q.entries {
			for _, s := range q.stepsOf(e) {
				if a := q.claim(e, s); a != nil {
					q.running.Go(q.contained(func() { q.runAttempt(ctx, a) }))
				}
				events = q.appendProgress(events, e, s)
			}
		}
	})
	for _, e := range events {
		q.options.Publish(e.channel, e.event)
	}
}

func (q *Queue) contained(f func()) func() {
	return func() { _ = q.options.Part.Do(f) } // the part reports its own failure
}

func (q *Queue) claim(e *entry, s step) *attempt {
	state := e.state(s)
	lane := q.laneOf(e, s)
	tooSoon := q.hasFailed(e, s) && time.Now().Before(state.retryAt)
	if state.running || q.busy[lane] || q.hasEnded(e, s) || tooSoon || q.waitsFor(e, s) != "" {
		return nil
	}
	q.busy[lane] = true
	state.running = true
	state.progress = Progress{}
	a := &attempt{
		entry: e, step: s, lane: lane, version: q.versionOf(e, s), number: state.Attempts,
		runner: q.Children(),
	}
	if q.isShared(s) {
		a.runner = q.options.Workers
		state.progress.Waiting = "no worker has taken it yet"
	}
	if s.folder != "" {
		a.mountPoint = q.folders[s.folder].mountPoint
		a.onlyReview = q.lacksOnlyReview(e, s)
	}
	return a
}

func (q *Queue) runAttempt(ctx context.Context, a *attempt) {
	var out outcome
	var err error
	panicked := contain.Run(func() { out, err = q.perform(ctx, a) })
	err = cmp.Or(panicked, err)
	if err != nil && ctx.Err() != nil {
		return // the next start does it again
	}
	q.refreshEntry(a.entry)
	var isNews bool
	q.update(func() { isNews = q.endAttempt(a, &out, err) })
	if isNews {
		q.announce(a.entry.Channel, out.event, err)
	}
}

// endAttempt reports whether the outcome is to be announced. A failure that repeats is announced once.
func (q *Queue) endAttempt(a *attempt, out *outcome, err error) bool {
	e := a.entry
	state := e.state(a.step)
	delete(q.busy, a.lane)
	state.running = false
	state.Attempts++
	if err != nil && (a.version != q.versionOf(e, a.step) || !slices.Contains(q.entries, e)) {
		return false // the file was amended or removed meanwhile
	}
	repeats := err != nil && state.Failed == a.version && sameButForFigures(state.Note, err.Error())
	state.retryAt = time.Time{}
	if err == nil {
		*state = stepState{Done: a.version, Attempts: state.Attempts, Result: out.result, Note: out.warning}
	} else {
		state.Failed = a.version
		state.Note = err.Error()
		out.event = failureEvent(a)
		if failure, _ := errors.AsType[*Failure](err); a.name == copyStep || failure != nil && failure.Temporary {
			state.retryAt = time.Now().Add(q.options.RetryEvery)
		}
	}
	if a.folder != "" {
		state.told = q.describe(e, a.step)
		out.event.Task = new(state.told)
	}
	return !repeats
}

// sameButForFigures compares two messages, in which such as the free space may differ.
func sameButForFigures(a, b string) bool {
	noDigits := func(r rune) rune {
		if r >= '0' && r <= '9' {
			return -1
		}
		return r
	}
	return strings.Map(noDigits, a) == strings.Map(noDigits, b)
}

type channelEvent struct {
	channel string
	event   control.Event
}

// progressEvery is the shortest time between two events about one step's progress.
const progressEvery = 30 * time.Second

// appendProgress tells of a copy or a delivery that has begun to wait or to run, or has got further.
func (q *Queue) appendProgress(events []channelEvent, e *entry, s step) []channelEvent {
	if s.folder == "" || e.Expected {
		return events
	}
	state := e.state(s)
	task := q.describe(e, s)
	goesOn := task.State == control.TaskWaiting || task.State == control.TaskRunning
	changed := task.State != state.told.State || task != state.told && time.Since(state.toldAt) > progressEvery
	if !goesOn || !changed || state.told.State == control.TaskFailed && q.hasFailed(e, s) { // no event for each new try
		return events
	}
	state.told = task
	state.toldAt = time.Now()
	event := eventOf(control.TaskProgress, e.File)
	event.Task = &task
	event.Note = task.String()
	return append(events, channelEvent{e.Channel, event})
}
