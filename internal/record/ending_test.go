package record_test

import (
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/analysis"
	"recorderd/internal/record"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

// feed is a live source whose counter counts pictures.
func feed(end error, parts ...[]delivery) *tape {
	source := live(end, parts...)
	source.info.CountsPictures = true
	return source
}

// delayed makes deliveries come no earlier than a time, or later by a time.
func delayed(part []delivery, notBefore, by time.Duration) []delivery {
	for i := range part {
		part[i].at = max(part[i].at+by, notBefore)
	}
	return part
}

func (s stored) ends(t *testing.T, by report.Ending, verdict report.Verdict, says ...string) {
	t.Helper()
	if r := s.Report; r.EndedBy != by || r.Verdict != verdict {
		t.Errorf("ended by %q with %s, not by %s with %s: %s", r.EndedBy, r.Verdict, by, verdict, r.Summary)
	}
	testenv.Contains(t, s.Report.Summary, says...)
	if slices.ContainsFunc(s.Report.Events, func(e report.Event) bool { return e.Severity == "" }) {
		t.Errorf("an event has no severity: %+v", s.Report.Events)
	}
}

func TestEachEndingHasItsVerdict(t *testing.T) {
	file := func() *tape { return &tape{deliveries: play(pal, 0, 10), end: io.EOF} }
	minute := record.Job{Duration: time.Minute}
	for name, c := range map[string]struct {
		source  *tape
		job     record.Job
		by      report.Ending
		verdict report.Verdict
		says    string
	}{
		"a duration":              {feed(nil, play(pal, 0, 30)), record.Job{Duration: time.Second}, "duration", "clean", ""},
		"frames":                  {feed(nil, play(pal, 0, 10)), record.Job{Frames: 10}, "duration", "clean", ""},
		"a file that is shorter":  {file(), minute, "end_of_source", "clean", ""},
		"a feed with no duration": {feed(io.EOF, play(pal, 0, 10)), record.Job{}, "end_of_source", "clean", ""},
		"a feed that ends":        {feed(io.EOF, play(pal, 0, 10)), minute, "source_error", "losses", "last 59.6s"},
		"a feed short of frames":  {feed(io.EOF, play(pal, 0, 10)), record.Job{Frames: 11}, "source_error", "losses", "40ms"},
		"a feed that hangs": {
			feed(nil, play(pal, 0, 10)), record.Job{Duration: 2 * time.Second}, "source_error", "losses", "only black",
		},
		"a source that dies": {feed(errors.New("gone"), play(pal, 0, 10)), record.Job{}, "source_error", "losses", "rest of"},
		"a sheet's duration": {
			feed(nil, play(pal, 0, 30)), record.Job{Duration: time.Second, DurationIsEstimate: true},
			"duration", "warnings", "mid-programme",
		},
		"an unfinished job": {
			feed(nil, play(pal, 0, 30)), record.Job{Frames: 5, Unfinished: func(report.Ending) string { return "X is missing" }},
			"duration", "losses", "X is missing",
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newRig(t, c.source, record.Config{}).record(c.job)[0]
				s.ends(t, c.by, c.verdict, c.says)
				same(t, "ended early", len(s.runs(report.EndedEarly)) == 1, c.verdict == report.Losses)
			})
		})
	}
}

func TestAShutdownIsALossUnlessAStopCameFirst(t *testing.T) {
	for _, stopFirst := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, feed(nil, play(pal, 0, 100)), record.Config{})
			recording := r.start(record.Job{Duration: 5 * time.Minute})
			shutDown := r.run()
			time.Sleep(1010 * time.Millisecond)
			if stopFirst {
				recording.Stop()
			}
			shutDown()
			s := r.result(recording)[0]
			if stopFirst {
				s.ends(t, report.EndStop, report.Clean)
			} else {
				s.ends(t, report.EndShutdown, report.Losses, "shut down", "4m59s")
			}
		})
	}
}

func TestWhatFollowsAPauseShowsWhatItWas(t *testing.T) {
	const pause = 2 * time.Second
	for name, c := range map[string]struct {
		after   []delivery
		kind    report.Kind
		run     [][2]int64
		verdict report.Verdict
	}{
		"pictures were dropped": {play(pal, 60, 70), report.Dropped, [][2]int64{{10, 50}}, report.Losses},
		"they were only late": {delayed(play(pal, 10, 80), pause, 0), report.SourceError, [][2]int64{{10, 0}},
			report.Losses},
		"the source stood still": {delayed(play(pal, 10, 80), 0, pause), report.SourceError, nil, report.Warnings},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newRig(t, feed(io.EOF, play(pal, 0, 10), c.after), record.Config{}).record(record.Job{})[0]
				s.ends(t, report.EndOfSource, c.verdict)
				same(t, string(c.kind), s.runs(c.kind), c.run)
				_, noSignal := s.Report.Totals[report.NoSignal]
				same(t, "no_signal is listed", noSignal, c.kind != report.Dropped)
			})
		})
	}
}

func changesFormat(at int64) *tape {
	return feed(io.EOF, play(pal, 0, at), shifted(ntsc, false, play(pal, at, 2*at)))
}

func TestAContinuationTakesNoNameOfAnotherRecording(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, changesFormat(5), record.Config{})
		others := []string{r.path, fileset.Continuation(r.path, 2), fileset.Report(fileset.Continuation(r.path, 3))}
		for _, path := range others {
			f, err := r.sim.Create(path)
			check(t, err)
			check(t, f.Close())
		}
		onSheet := func(path string) bool { return filepath.Base(path) == "a-4.mxf" }
		files := r.record(record.Job{Replace: true, NameIsTaken: onSheet})
		files[0].ends(t, report.EndFormatChange, report.Warnings)
		files[1].ends(t, report.EndOfSource, report.Clean)
		same(t, "neighbours", []string{files[0].Report.PreviousFile, files[0].Report.NextFile, files[1].Report.PreviousFile,
			files[1].Report.NextFile}, []string{"", "a-5.mxf", "a.mxf", ""})
	})
}

func TestAContinuationThatCannotBeginIsALossOfTheFileBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, changesFormat(5), record.Config{})
		r.sim.Before = func(op, path string) error {
			if op == "create" && strings.Contains(path, "a-2") {
				return errors.New("no more files")
			}
			return nil
		}
		files := r.record(record.Job{})
		same(t, "files", len(files), 1)
		files[0].ends(t, report.EndWriteError, report.Losses)
		same(t, "next file", files[0].Report.NextFile, "")
	})
}

func TestARecordingGoesOnAtTheSizeLimitOfAFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(nil, play(ntsc, 0, 60)), record.Config{})
		r.sim.MaxFileSize = 28 << 20
		recording := r.start(record.Job{Duration: 2 * time.Second})
		r.run()
		files := r.result(recording)
		var pictures []int64
		for i, s := range files {
			same(t, "start", s.Description.Start, files[0].Description.Master(int64(len(pictures))))
			s.checkSound(t, int64(len(pictures)))
			pictures = append(pictures, s.pictures...)
			if i < len(files)-1 {
				s.ends(t, report.EndFileSize, report.Clean)
			}
		}
		same(t, "pictures", pictures, sequence(0, 60))
		same(t, "files", len(files), 3)
		same(t, "elapsed", recording.Progress().Elapsed.Round(10*time.Millisecond), 2*time.Second)
	})
}

func TestTwoJobsAreNotPromisedTheSameSpace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := newRig(t, feed(nil, play(pal, 0, 500)), record.Config{})
		first.sim.SetFree(600 << 20)
		first.sim.Discard = true
		second := record.New(record.Config{Open: feed(nil, play(pal, 0, 500)).open, FS: first.sim})
		other := &rig{Channel: second, t: t, path: first.path + "2.mxf"}
		job := record.Job{Duration: 20 * time.Second} // 420 MB
		running := first.start(job)
		first.run()
		other.run()
		<-running.Started()
		if _, err := other.start(job).Result(); !errors.Is(err, fileset.ErrNoSpace) {
			t.Fatalf("the second job gives %v", err)
		}
		check(t, running.SetDuration(2*time.Second))
		<-other.start(job).Started()
		if err := running.SetDuration(20 * time.Second); !errors.Is(err, fileset.ErrNoSpace) {
			t.Errorf("a longer duration gives %v", err)
		}
	})
}

func marksOf(files ...stored) (pictures []int64) {
	for _, s := range files {
		for _, run := range s.runs(report.Mark) {
			pictures = append(pictures, s.pictures[run[0]])
		}
	}
	return pictures
}

func TestEachMarkIsAtItsPictureThoughTheFileChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := feed(io.EOF, shifted(ntsc, true, play(pal, 0, 10)), play(pal, 10, 20),
			shifted(ntsc, false, play(pal, 20, 31)))
		r := newRig(t, source, record.Config{})
		recording := r.start(record.Job{})
		r.run()
		began := time.Now()
		for frame := int64(5); frame < 30; frame++ {
			time.Sleep(time.Until(began.Add(pal.Rate.Duration(frame+1) + time.Millisecond)))
			go func() { check(t, recording.Mark("", "here", 0)) }()
		}
		// The frames before the lock are not in the file, so their marks are at its start.
		same(t, "marks", marksOf(r.result(recording)...), append(slices.Repeat([]int64{10}, 5), sequence(10, 30)...))
	})
}

func TestAnAcknowledgedMarkSurvivesAKill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(nil, play(pal, 0, 20)), record.Config{})
		recording := r.start(record.Job{})
		r.run()
		time.Sleep(610 * time.Millisecond)
		check(t, recording.Mark("", "kept", 0))
		recovered, err := wrapper.Recover(fileset.Part(r.path), wrapper.RecoverOptions{FS: r.sim.Snapshot()})
		check(t, err)
		same(t, "marks", recovered.Totals[report.Mark].Events, int64(1))
		stored{File: record.File{Report: recovered}}.ends(t, report.EndCrash, report.Losses, "crashed")
	})
}

func TestAMarkIsNotAcknowledgedWhileTheDiskIsBlocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(io.EOF, play(pal, 0, 40)), record.Config{Buffer: 2 * time.Second})
		r.block(500*time.Millisecond, 10*time.Second)
		recording := r.start(record.Job{})
		r.run()
		time.Sleep(1010 * time.Millisecond)
		if recording.Mark("", "late", 0) == nil {
			t.Error("the mark was acknowledged")
		}
		same(t, "marks", marksOf(r.result(recording)...), []int64{24})
	})
}

func TestAConditionCoversItsFramesInEachFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, changesFormat(10), record.Config{})
		recording := r.start(record.Job{})
		r.run()
		time.Sleep(250 * time.Millisecond)
		check(t, recording.SetCondition(&report.Event{Kind: report.DeckError}))
		time.Sleep(400 * time.Millisecond)
		check(t, recording.SetCondition(nil))
		files := r.result(recording)
		same(t, "first", files[0].runs(report.DeckError), [][2]int64{{5, 5}})
		same(t, "second", files[1].runs(report.DeckError), [][2]int64{{0, 5}})
	})
}

func TestADeckCommandIsOnlyANoteOutsideTheProgramme(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(io.EOF, shifted(pal, true, play(pal, 0, 10)), play(pal, 10, 20)), record.Config{})
		recording := r.start(record.Job{})
		r.run()
		for range 2 {
			time.Sleep(330 * time.Millisecond)
			check(t, recording.NoteInProgramme(report.DeckCommand, "stop"))
		}
		var severities []report.Severity
		for _, e := range r.result(recording)[0].Report.Events {
			if e.Kind == report.DeckCommand {
				severities = append(severities, e.Severity)
			}
		}
		same(t, "severities", severities, []report.Severity{report.SeverityNote, report.SeverityWarning})
	})
}

func TestAnEncoderThatIsSlowToStartCostsNoFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(io.EOF, play(pal, 0, 60)), record.Config{Buffer: time.Second, Compress: true})
		s := r.record(record.Job{NewEncoder: func(wrapper.Description, bool) (record.Encoder, error) {
			time.Sleep(1500 * time.Millisecond)
			return nil, errors.New("too late to matter")
		}})[0]
		same(t, "pictures", s.pictures, sequence(0, 60))
		same(t, "left to compress later", s.Uncompressed, true)
	})
}

// panickingAnalyzer panics in one of its methods.
type panickingAnalyzer string

func (a panickingAnalyzer) call(method string) {
	if string(a) == method {
		panic("a bug in " + method)
	}
}

func (a panickingAnalyzer) Frame(*analysis.Input)         { a.call("Frame") }
func (a panickingAnalyzer) RequestThumbnail(report.Event) { a.call("RequestThumbnail") }
func (a panickingAnalyzer) Finish(bool) report.Analysis   { a.call("Finish"); return report.Analysis{} }
func (a panickingAnalyzer) Blank() bool                   { a.call("Blank"); return false }
func (a panickingAnalyzer) InProgramme() bool             { a.call("InProgramme"); return true }
func (a panickingAnalyzer) HadProgramme() bool            { return true }
func (a panickingAnalyzer) LineUp() *report.LineUp        { return nil }

func TestAPanicInAnalysisCostsNoFrameAndIsReported(t *testing.T) {
	for _, method := range []string{"New", "Frame", "RequestThumbnail", "Blank", "InProgramme", "Finish"} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, feed(io.EOF, play(pal, 0, 5), shifted(pal, true, play(pal, 5, 6))), record.Config{})
			s := r.record(record.Job{NewAnalyzer: func(analysis.File, func(report.Event, bool)) record.Analyzer {
				panickingAnalyzer(method).call("New")
				return panickingAnalyzer(method)
			}})[0]
			same(t, "pictures", s.pictures, sequence(0, 6))
			s.ends(t, report.EndOfSource, report.Warnings, "analysis is switched off", "a bug in "+method, "ending_test.go")
		})
	}
}

func TestAPanicInTheMonitorCostsNoFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(io.EOF, play(pal, 0, 5)), record.Config{})
		calls := 0
		watch := func(*record.View) {
			calls++
			panic("a bug")
		}
		r.Tap(watch)
		s := r.record(record.Job{})[0]
		same(t, "pictures", s.pictures, sequence(0, 5))
		same(t, "calls", calls, 1)
		same(t, "events", r.heard, []report.Kind{report.Warning})
	})
}

// No source gives a timecode of an unknown kind, so the decoder does not check for one.
func TestAPanicInADecoderCostsNoFrameAndIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := feed(io.EOF, play(pal, 0, 8))
		source.edit = func(frame int64, f *capture.Frame, _ *capture.Info) {
			if frame == 3 {
				f.Timecodes = append(f.Timecodes, capture.CardTimecode{Kind: 99})
			}
		}
		s := newRig(t, source, record.Config{}).record(record.Job{})[0]
		same(t, "pictures", s.pictures, sequence(0, 8))
		s.ends(t, report.EndOfSource, report.Losses, "not stored from here")
	})
}

func TestAFileGetsItsNameOnlyOnceItsContinuationIsDurable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, changesFormat(5), record.Config{})
		var synced, named atomic.Bool
		r.sim.Before = func(op, path string) error {
			if op == "sync" && path == fileset.Part(fileset.Continuation(r.path, 2)) && !named.Load() {
				synced.Store(true)
			}
			if op == "rename" && (path == r.path || path == fileset.Part(r.path)) {
				named.Store(true)
			}
			return nil
		}
		r.record(record.Job{})
		same(t, "synced, and then named", []bool{synced.Load(), named.Load()}, []bool{true, true})
	})
}

func TestAPromiseOfSpaceShrinksAndEndsWithItsRecording(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, feed(nil, play(pal, 0, 100)), record.Config{})
		r.sim.Discard = true
		observer, err := r.sim.Promise("", 0)
		check(t, err)
		recording := r.start(record.Job{Duration: 4 * time.Second})
		r.run()
		<-recording.Started()
		whole := observer.Others()
		time.Sleep(2500 * time.Millisecond)
		same(t, "after half of the time", observer.Others(), whole/2)
		recording.Stop()
		<-recording.Done()
		same(t, "after the end", []int64{min(whole, 1), observer.Others()}, []int64{1, 0})
	})
}
