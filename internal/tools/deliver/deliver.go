// Package deliver makes a BagIt bag of a recording, as a profile describes it.
package deliver

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"recorderd/internal/format/bagit"
	"recorderd/internal/input/placeholder"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
)

// Options say where to deliver, and how.
type Options struct {
	To      string
	Profile *Profile
	// MountPoint, if it is set, is where the disk of To must be mounted. Without it, To is created if it is missing.
	MountPoint string
	// QCTools and PBCore add those files to what the profile asks for.
	AcceptLosses, QCTools, PBCore bool
	// OnlyAccepted refuses a recording unless the review of each file accepts it.
	OnlyAccepted bool
	// Progress may be nil.
	Progress func(done, total int64)
}

// Result describes a bag.
type Result struct {
	Bag     string         `json:"bag"`
	Profile string         `json:"profile"`
	Masters []string       `json:"masters"`
	Verdict report.Verdict `json:"verdict"`
	// AlreadyThere is set if an earlier run has made the bag. Files is then empty.
	AlreadyThere bool         `json:"already_there"`
	Files        []bagit.File `json:"files,omitempty"`
	// ReviewBag holds the reviews, if they have changed since Bag was made.
	ReviewBag string `json:"review_bag,omitempty"`
}

// The labels by which a later run knows a bag.
const (
	recordingLabel  = "Recorderd-Recording"
	profileLabel    = "Recorderd-Profile"
	reviewLabel     = "Recorderd-Review"
	supplementLabel = "Recorderd-Review-Of"
)

var reservedLabels = []string{
	"Payload-Oxum",
	"Bagging-Date",
	"Bag-Software-Agent",
	recordingLabel,
	profileLabel,
	reviewLabel,
	supplementLabel,
	"Recorderd-Verdict",
	"Recorderd-Losses",
}

type job struct {
	Options
	ctx      context.Context
	sources  []*source
	sides    []*side
	stage    *stage
	progress progress
	versions map[string]string
}

// File delivers the recording that the master at path is part of. The bag appears whole or not at all.
func File(ctx context.Context, path string, o Options) (*Result, error) {
	j := &job{Options: o, ctx: ctx, progress: progress{show: o.Progress}, versions: map[string]string{}}
	defer func() {
		for _, s := range j.sources {
			s.file.Close()
		}
	}()
	if err := j.openSources(path); err != nil {
		return nil, err
	}
	r := &Result{Profile: o.Profile.name, Verdict: j.verdict()}
	for _, s := range j.sources {
		r.Masters = append(r.Masters, s.path)
	}
	err := j.check()
	if err == nil {
		r.Bag, r.AlreadyThere, err = j.chooseBag()
	}
	if err != nil {
		return nil, err
	}
	clearStages(o.To, filepath.Base(r.Bag))
	if !r.AlreadyThere {
		err = j.build(r)
	}
	if err == nil && r.AlreadyThere {
		r.ReviewBag, err = j.deliverReviews(r.Bag)
	}
	if ctx.Err() != nil && err != nil {
		return nil, fmt.Errorf("interrupted, so there is no bag: %w", context.Cause(ctx))
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (j *job) verdict() report.Verdict {
	for _, verdict := range []report.Verdict{report.Losses, report.Warnings} {
		if slices.ContainsFunc(j.sources, func(s *source) bool { return s.report.Verdict == verdict }) {
			return verdict
		}
	}
	return report.Clean
}

// losses says what each file lacks.
func (j *job) losses() string {
	var losses []string
	for _, s := range j.sources {
		if s.report.Verdict == report.Losses {
			losses = append(losses, filepath.Base(s.path)+": "+s.report.Summary)
		}
	}
	return strings.Join(losses, " ")
}

// check refuses all that can be known before the work starts.
func (j *job) check() error {
	if losses := j.losses(); losses != "" && !j.AcceptLosses {
		return fmt.Errorf(
			"the recording has losses, so it is delivered only with --accept-losses (accept_losses in the config). %s",
			losses,
		)
	}
	if err := j.checkAccepted(); err != nil {
		return err
	}
	if err := j.Profile.CheckMetadata(j.sources[0].metadata); err != nil {
		return fmt.Errorf("%w: add it with recorderd amend", err)
	}
	if err := j.plan(); err != nil {
		return err
	}
	if j.MountPoint == "" {
		if err := disk.OS.MakeFolder(j.To); err != nil {
			return err
		}
	}
	_, err := fileset.CheckFolder(j.To, j.MountPoint)
	return err
}

// fingerprint tells this recording, as it is now, from any other.
func (j *job) fingerprint() string {
	h := sha256.New()
	for _, s := range j.sources {
		fmt.Fprintln(h, s.report.Identifier, s.report.Created.UTC(), s.report.Frames, s.report.Generation, s.report.History)
	}
	return fmt.Sprintf("%.16x", h.Sum(nil))
}

// chooseBag returns the bag's path, and whether it is there already. An amended recording has its generation in
// the name, and a second profile its own name.
func (j *job) chooseBag() (path string, exists bool, err error) {
	name, err := placeholder.Path(j.Profile.Bag, j.valuesOf(j.sources[0], nil))
	if err != nil {
		return "", false, fmt.Errorf("the bag's name: %w", err)
	}
	if name[0] == '.' { // it would be hidden
		name = "_" + name[1:]
	}
	generation := 1
	for _, s := range j.sources {
		generation += max(s.report.Generation, 1) - 1
	}
	if generation > 1 {
		name += fmt.Sprint(".gen", generation)
	}
	for _, name := range []string{name, name + "." + j.Profile.name} {
		path = filepath.Join(j.To, name)
		if !disk.OS.Exists(path) {
			return path, false, nil
		}
		isOfRecording, isOfProfile := j.recognise(path)
		if isOfProfile {
			return path, true, checkWhole(path)
		}
		if !isOfRecording {
			break
		}
	}
	return "", false, fmt.Errorf(
		"%s exists and is not this recording's bag, and nothing is overwritten: move it away",
		path,
	)
}

func (j *job) recognise(bag string) (isOfRecording, isOfProfile bool) {
	info, _ := os.ReadFile(filepath.Join(bag, bagit.InfoFile)) // without it, it is no bag of ours
	isOfRecording = bagit.Value(string(info), recordingLabel) == j.fingerprint()
	return isOfRecording, isOfRecording && bagit.Value(string(info), profileLabel) == j.profileName()
}

func (j *job) profileName() string {
	name := j.Profile.name
	if j.QCTools {
		name += "+qctools"
	}
	if j.PBCore {
		name += "+pbcore"
	}
	return name
}

// checkWhole compares a bag's files with its Payload-Oxum.
func checkWhole(bag string) error {
	var size, files int64
	err := filepath.WalkDir(filepath.Join(bag, bagit.Payload), func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			size += info.Size()
			files++
		}
		return err
	})
	info, _ := os.ReadFile(filepath.Join(bag, bagit.InfoFile))
	if err != nil || bagit.Value(string(info), "Payload-Oxum") != fmt.Sprint(size, ".", files) {
		return fmt.Errorf("%s is this recording's bag, but its files have changed since it was made: move it away", bag)
	}
	return nil
}

func (j *job) build(r *Result) (err error) {
	space := fileset.NewSpace(disk.OS, r.Bag)
	defer space.Release()
	need := int64(0)
	for _, m := range j.allMedia() {
		need += m.expectedBytes()
	}
	if err := space.AskForFiles(need); err != nil {
		return err
	}
	j.stage, err = newStage(j.To, filepath.Base(r.Bag))
	if err != nil {
		return err
	}
	defer j.stage.remove()
	j.progress.steps = int64(len(j.allMedia()) + 1)
	for _, m := range j.allMedia() {
		if err := j.makeMedia(m); err != nil {
			return err
		}
		need -= m.expectedBytes()
		space.Resize(need)
		j.progress.done++
	}
	for _, f := range j.sides {
		if err := cmp.Or(j.ctx.Err(), sideKinds[f.Kind](j, f)); err != nil {
			return err
		}
	}
	if err := j.checkAccepted(); err != nil { // the decision may have changed meanwhile
		return err
	}
	r.Files = j.stage.payload
	err = j.stage.publish(r.Bag, j.tags())
	if _, isOfProfile := j.recognise(r.Bag); errors.Is(err, fs.ErrExist) && isOfProfile { // another run was first
		r.AlreadyThere = true
		r.Files = nil
		return nil
	}
	return err
}

func (j *job) tags() []bagit.Tag {
	values := j.sources[0].metadata
	tags := []bagit.Tag{
		{Label: "Bagging-Date", Value: time.Now().Format(time.DateOnly)},
		{Label: "Bag-Software-Agent", Value: software()},
		{Label: recordingLabel, Value: j.fingerprint()},
		{Label: profileLabel, Value: j.profileName()},
		{Label: "Recorderd-Verdict", Value: string(j.verdict())},
		{Label: reviewLabel, Value: j.reviewSums()},
	}
	if losses := j.losses(); losses != "" {
		tags = append(
			tags,
			bagit.Tag{Label: "Recorderd-Losses", Value: "Delivered with losses, which were accepted. " + losses},
		)
	}
	given := map[string]string{
		"External-Identifier": values["identifier"], "External-Description": values["title"],
		"Source-Organization": values["organization"],
	}
	for label, template := range j.Profile.BagInfo {
		given[label] = placeholder.Text(template, j.valuesOf(j.sources[0], nil))
	}
	for _, label := range slices.Sorted(maps.Keys(given)) {
		tags = append(tags, bagit.Tag{Label: label, Value: given[label]})
	}
	return tags
}

var versionNumber = regexp.MustCompile(`\S*\d\S*`)

// versionOf returns a program's name and version.
func (j *job) versionOf(program, flag string) string {
	if j.versions[program] == "" {
		output, _ := exec.CommandContext(j.ctx, program, flag).Output() // it has just been run
		j.versions[program] = strings.TrimSpace(program + " " + string(versionNumber.Find(output)))
	}
	return j.versions[program]
}

// progress counts each media file as a step, and all the side files as one more.
type progress struct {
	show        func(done, total int64)
	done, steps int64
	shown       int64
}

func (p *progress) ofStep(done, total int64) {
	const scale = 1000
	p.shown = max(p.shown, p.done*scale+scale*done/max(total, 1))
	if p.show != nil {
		p.show(p.shown, p.steps*scale)
	}
}
