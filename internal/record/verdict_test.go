package record_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/internal/record"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

// trial is one recording of a tape of tapeFrames, with a random mix of faults.
type trial struct {
	random *rand.Rand
	faults []string
	source *tape
	// strikes are what happens to the recorder, each at a random time.
	strikes []func(*rig, *record.Recording)

	sizeLimit int64
	shutDown  func()
	killed    *rig
}

const tapeFrames = 70

func (tr *trial) has(fault string) bool {
	if tr.random.IntN(9) > 0 {
		return false
	}
	tr.faults = append(tr.faults, fault)
	return true
}

func (tr *trial) chooseSource() {
	all := play(pal, 0, tapeFrames)
	var end error
	at := func() int { return 3 + tr.random.IntN(max(len(all)-8, 1)) }
	if tr.has("late") {
		from := at()
		delayed(all[from:], all[from].at+time.Duration(tr.random.IntN(1500))*time.Millisecond, 0)
	}
	if tr.has("drop") {
		from := at()
		all = slices.Delete(all, from, min(from+1+tr.random.IntN(30), len(all)-1))
	}
	if tr.has("no audio") {
		d := &all[at()]
		d.from = d.to
	}
	if tr.has("end") {
		all = all[:at()]
		end = []error{nil, io.EOF, errors.New("unplugged")}[tr.random.IntN(3)]
	}
	tr.source = live(end, all)
	tr.source.info.CountsPictures = true
	tr.source.info.Steady = tr.has("steady")
}

func (tr *trial) chooseStrikes() {
	strike := func(fault string, do func(*rig, *record.Recording)) {
		if tr.has(fault) {
			tr.strikes = append(tr.strikes, do)
		}
	}
	if tr.has("size limit") {
		tr.sizeLimit = 32 << 20
	}
	stall := time.Duration(tr.random.IntN(2000)) * time.Millisecond
	unasked := []report.Ending{report.EndDeckError, report.EndDeckStopped}[tr.random.IntN(2)]
	strike("stall", func(r *rig, _ *record.Recording) { r.block(0, stall) })
	strike("full", func(r *rig, _ *record.Recording) { r.sim.SetFree(0) })
	for _, err := range []error{syscall.EIO, syscall.EROFS} { // the first is tried again, the second is not
		strike(err.Error(), func(r *rig, _ *record.Recording) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.failWith = err
		})
	}
	strike("rm", func(r *rig, recording *record.Recording) { _ = r.sim.Remove(fileset.Part(recording.Progress().Path)) })
	strike("deck", func(_ *rig, recording *record.Recording) { recording.StopFor(unasked) })
	strike("shutdown", func(*rig, *record.Recording) { tr.shutDown() })
	strike("kill", func(r *rig, _ *record.Recording) {
		tr.killed = &rig{t: r.t, sim: r.sim.PowerCut(tr.random), path: r.path}
	})
	tr.random.Shuffle(len(tr.strikes), func(i, j int) { tr.strikes[i], tr.strikes[j] = tr.strikes[j], tr.strikes[i] })
}

// run returns the files that the user is left with, and whether an error was shown too.
func (tr *trial) run(t *testing.T) (files []stored, failed bool) {
	r := newRig(t, tr.source, record.Config{Buffer: time.Second})
	r.sim.MaxFileSize = tr.sizeLimit
	recording := r.start(record.Job{Duration: pal.Rate.Duration(tapeFrames)})
	tr.shutDown = r.run()
	<-recording.Started()
	for _, strike := range tr.strikes {
		time.Sleep(time.Duration(tr.random.IntN(2800/len(tr.strikes))) * time.Millisecond)
		strike(r, recording)
	}
	closed, err := recording.Result()
	if tr.killed != nil {
		return tr.killed.recoverAll()
	}
	for _, file := range closed {
		files = append(files, r.read(file))
	}
	return files, err != nil
}

// recoverAll reads each file of the recording that a power cut has left.
func (r *rig) recoverAll() (files []stored, failed bool) {
	for number := 1; number < 10; number++ {
		path := r.path
		if number > 1 {
			path = fileset.Continuation(r.path, number)
		}
		if r.sim.Exists(fileset.Part(path)) {
			_, err := wrapper.Recover(fileset.Part(path), wrapper.RecoverOptions{FS: r.sim})
			failed = failed || err != nil && !errors.Is(err, wrapper.ErrEmpty)
		}
		if r.sim.Exists(path) {
			files = append(files, r.read(record.File{Path: path}))
		}
	}
	return files, failed
}

// complete reports whether the files hold every picture and sample of the tape, each in its place.
func complete(files []stored) bool {
	var pictures []int64
	var audio []int32
	for _, s := range files {
		pictures = append(pictures, s.pictures...)
		audio = append(audio, s.audio...)
	}
	for i, sample := range audio {
		if sample != stampedSample(int64(i/2), i%2) {
			return false
		}
	}
	return slices.Equal(pictures, sequence(0, tapeFrames))
}

func TestNoMixOfFaultsIsCleanUnlessTheWholeTapeIsThere(t *testing.T) {
	seeds := uint64(40)
	if testing.Short() {
		seeds = 6
	} else if os.Getenv("RECORDERD_TEST_LONG") != "" {
		seeds = 1000
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			synctest.Test(t, func(t *testing.T) {
				tr := &trial{random: rand.New(rand.NewPCG(seed, 14))}
				tr.chooseSource()
				tr.chooseStrikes()
				files, failed := tr.run(t)
				var summaries []string
				clean := !failed && len(files) > 0
				for _, s := range files {
					summaries = append(summaries, s.Report.Summary)
					clean = clean && s.Report.Verdict == report.Clean
				}
				if clean && !complete(files) {
					t.Errorf("%q: something is missing, but the reports say %q", tr.faults, summaries)
				}
				harmless := func(fault string) bool { return fault == "steady" || fault == "size limit" }
				if !clean && len(slices.DeleteFunc(tr.faults, harmless)) == 0 {
					t.Errorf("a good recording is not clean: %q", summaries)
				}
			})
		})
	}
}
