package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"recorderd/control"
	"recorderd/internal/input/batch"
	"recorderd/internal/input/metadata"
	"recorderd/internal/input/units"
	"recorderd/internal/record"
	"recorderd/internal/record/job"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

const (
	// A stop request stops waiting for the file to close after stopTimeout, or once a write has been blocked for
	// blockedFor.
	stopTimeout = 30 * time.Second
	blockedFor  = 2 * time.Second
	maxNote     = 2000
)

func refuse(code control.Code, format string, args ...any) error {
	return &control.Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func badRequest(err error) error { return refuse(control.BadRequest, "%v", err) }

// withCode turns a recording's error into a control.Error, if there is a code for it.
func withCode(err error) error {
	switch {
	case errors.Is(err, fs.ErrExist):
		return refuse(control.Exists, "a recording of that name exists (%v): choose another name, or ask for a retake", err)
	case errors.Is(err, fileset.ErrNoSpace), errors.Is(err, wrapper.ErrDiskFull):
		return refuse(control.NoSpace, "%v", err)
	case errors.Is(err, wrapper.ErrDescription):
		return badRequest(err)
	case errors.Is(err, record.ErrEnded):
		return refuse(control.NotRecording, "no frames are being recorded")
	case errors.Is(err, record.ErrSource):
		return refuse(control.NoSource, "%v", err)
	}
	return err
}

func optionalDuration(field, text string, otherwise time.Duration) (time.Duration, error) {
	if text == "" {
		return otherwise, nil
	}
	d, err := units.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", field, err)
	}
	return d, nil
}

// tape is what a start request's name stands for.
type tape struct {
	name     string // of the recording
	row      batch.Job
	warnings []string
}

func (s *Station) findTape(r control.StartRequest) (t tape, err error) {
	if r.Retake && r.Name == "" {
		return t, errors.New("a retake needs the name of its tape")
	}
	t.name, err = metadata.Name(cmp.Or(r.Name, s.name+time.Now().Format("-20060102-150405")))
	if err != nil || r.Name == "" {
		return t, err
	}
	t.row, t.warnings, err = s.daemon.batch.row(t.name)
	if err == nil && r.Retake {
		t.name, err = s.daemon.nextTake(t.name)
	}
	return t, err
}

// job builds the job for a start request from the current config.
func (s *Station) job(r control.StartRequest, t tape) (j record.Job, err error) {
	c := s.daemon.config.Load()
	settings, current := settingsOf(c, s.name)
	if !current {
		settings = s.input
	}
	path := s.daemon.pathOf(t.name)
	row := t.row
	given, err := metadata.Flatten(r.Metadata)
	if err == nil {
		err = metadata.CheckSpellings(given)
	}
	if err != nil {
		return j, err
	}
	values := metadata.Merge(c.Metadata, settings.Metadata, row.Metadata, given)
	if err := s.daemon.checkRequiredKeys(values); err != nil {
		return j, err
	}
	onError := func(err error) { s.log.Error().Err(err).Send() }
	j, err = job.New(settings.Recording, path, onError, values)
	if err != nil {
		return j, err
	}
	s.fillDeckName(&j.Metadata.Deck)
	j.Warnings = slices.Concat(t.warnings, batch.Misspelt(values))
	j.BeforeClose = func(f record.File) { s.expectTask(f, settings.Codec) }
	jobOnClosed := j.OnClosed
	j.OnClosed = func(f record.File) {
		if jobOnClosed != nil {
			jobOnClosed(f)
		}
		s.onClosed(f, settings.Codec)
	}
	j.Duration, err = optionalDuration("duration", cmp.Or(r.Duration, row.Duration), 0)
	if err != nil {
		return j, err
	}
	j.DurationIsEstimate = r.Duration == "" && row.Duration != ""
	if j.DurationIsEstimate {
		j.SheetDuration = j.Duration
	}
	j.NameIsTaken = s.daemon.nameIsTaken
	j.PreRoll, err = optionalDuration("pre_roll", r.PreRoll, j.PreRoll)
	if err != nil {
		return j, err
	}
	if limit := s.channel.MaxPreRoll(); r.PreRoll != "" && j.PreRoll > limit {
		return j, fmt.Errorf("pre_roll: this channel keeps %s; raise pre_roll in its config for more", limit)
	}
	err = s.daemon.addAttachments(&j, r, c.Storage.AttachmentsDir)
	return j, err
}

// addAttachments adds the request's attachments and subtitles, which must be files in dir.
func (d *Daemon) addAttachments(j *record.Job, r control.StartRequest, dir string) (err error) {
	for _, name := range r.Attach {
		path, err := d.findAttachment(dir, name)
		if err != nil {
			return err
		}
		j.Extras.Attachments = append(j.Extras.Attachments, wrapper.Attachment{Path: path, Name: filepath.Base(name)})
	}
	if r.Subtitles != "" {
		j.Extras.Subtitles, err = d.findAttachment(dir, r.Subtitles)
	}
	return err
}

// Start implements control.Handler.
func (s *Station) Start(request control.StartRequest) (control.Status, error) {
	t, err := s.findTape(request)
	if err != nil {
		return control.Status{}, badRequest(err)
	}
	j, err := s.job(request, t)
	if err != nil {
		return control.Status{}, badRequest(err)
	}
	if request.Transfer != nil {
		return s.startTransfer(j, control.Transfer{
			In:  cmp.Or(request.Transfer.In, t.row.TransferIn),
			Out: cmp.Or(request.Transfer.Out, t.row.TransferOut),
		})
	}
	n, err := s.begin(j)
	if err == nil {
		_, err = s.record(n)
	}
	if err != nil {
		return control.Status{}, withCode(err)
	}
	status := s.Status()
	status.Warnings = j.Warnings // a short recording may have ended already
	return status, nil
}

func (s *Station) notRecording() error {
	return refuse(control.NotRecording, "%s is not recording", s.name)
}

// Stop implements control.Handler.
func (s *Station) Stop() (control.StopReply, error) {
	n := s.session()
	if n == nil {
		return control.StopReply{}, s.notRecording()
	}
	n.stop()
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for began := time.Now(); !n.ended(); {
		waited := time.Since(began)
		blocked := waited > blockedFor && s.channel.Status().Stalled > blockedFor
		if waited > stopTimeout || blocked {
			return control.StopReply{}, refuse(control.StillClosing,
				"the recording has stopped, but the disk is slow and %s is not closed yet; a closed event will follow", n.job.Path)
		}
		select {
		case <-n.done:
		case <-ticker.C:
		}
	}
	if errors.Is(n.err, errCancelled) {
		return control.StopReply{File: control.File{Summary: n.err.Error()}, Files: []control.File{}}, nil
	}
	if n.err != nil {
		return control.StopReply{}, n.err
	}
	return n.reply(), nil
}

// change applies do to the current recording.
func (s *Station) change(do func(*record.Recording) error) (control.Status, error) {
	n := s.session()
	if n == nil || n.recording.Load() == nil {
		return control.Status{}, s.notRecording()
	}
	if err := do(n.recording.Load()); err != nil {
		return control.Status{}, withCode(err)
	}
	return s.Status(), nil
}

// Mark implements control.Handler.
func (s *Station) Mark(request control.MarkRequest) (control.Status, error) {
	if utf8.RuneCountInString(request.Note) > maxNote || strings.ContainsRune(request.Note, 0) {
		return control.Status{}, refuse(control.BadRequest, "a note is text of up to %d characters", maxNote)
	}
	if !slices.Contains([]report.MarkKind{"", report.MarkNote, report.MarkSegment}, request.Kind) {
		return control.Status{}, refuse(control.BadRequest, "kind: %.40q is neither note nor segment", request.Kind)
	}
	ago, err := optionalDuration("ago", request.Ago, 0)
	if err != nil {
		return control.Status{}, badRequest(err)
	}
	return s.change(func(r *record.Recording) error { return r.Mark(request.Kind, request.Note, ago) })
}

// SetDuration implements control.Handler.
func (s *Station) SetDuration(request control.DurationRequest) (control.Status, error) {
	d, err := units.ParseDuration(request.Duration)
	if err != nil {
		return control.Status{}, badRequest(err)
	}
	return s.change(func(r *record.Recording) error { return r.SetDuration(d) })
}
