package record_test

import (
	"io"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/internal/record"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

func TestLateFramesAreALossThoughTheRecordingEndsBeforeTheyCatchUp(t *testing.T) {
	const pause = 1200 * time.Millisecond
	for verdict, after := range map[report.Verdict][]delivery{
		report.Losses:   delayed(play(pal, 10, 14), 400*time.Millisecond+pause, 0),
		report.Warnings: delayed(play(pal, 10, 14), 0, pause), // the source stood still
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newRig(t, feed(io.EOF, play(pal, 0, 10), after), record.Config{}).record(record.Job{})[0]
			s.ends(t, report.EndOfSource, verdict)
		})
	}
}

func TestAFormatThatBroughtOnlyAFewSamplesLeavesNoFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		samples := []delivery{{format: ntsc, to: 10, dropped: true}}
		files := newRig(t, feed(io.EOF, samples, play(pal, 0, 5)), record.Config{}).record(record.Job{})
		same(t, "files", len(files), 1)
		same(t, "pictures", files[0].pictures, sequence(0, 5))
	})
}

func TestAContinuationThatHoldsOnlyAGapOnTheTapeIsNoLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gap := play(pal, 5, 30)
		for i := range gap {
			gap[i].noSignal = true
		}
		r := newRig(t, feed(io.EOF, play(pal, 0, 5), gap), record.Config{})
		r.sim.MaxFileSize = 28 << 20
		files := r.record(record.Job{})
		same(t, "files", len(files), 2)
		files[1].ends(t, report.EndOfSource, report.Warnings, "no frame of this file had a signal")
	})
}

func TestAPromiseOfSpaceGrowsWithTheFormat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		hd := formatOf("1080i25")
		r := newRig(t, feed(nil, shifted(pal, true, play(pal, 0, 5)), shifted(hd, false, play(pal, 5, 10))),
			record.Config{Buffer: time.Second})
		r.sim.Discard = true
		observer, err := r.sim.Promise("", 0)
		check(t, err)
		recording := r.start(record.Job{Duration: 10 * time.Second})
		r.run()
		<-recording.Started()
		time.Sleep(400 * time.Millisecond)
		if promised, need := observer.Others(), int64(240*hd.PictureBytes()); promised < need {
			t.Errorf("%d bytes are promised, and %d are needed", promised, need)
		}
	})
}

func TestAMarkSurvivesAKillWhileTheEncoderHasAllOfANewFilesFrames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, changesFormat(10), record.Config{Compress: true})
		recording := r.start(record.Job{NewEncoder: func(wrapper.Description, bool) (record.Encoder, error) {
			return &slowEncoder{}, nil
		}})
		r.run()
		time.Sleep(490 * time.Millisecond)
		check(t, recording.Mark("", "kept", 0))
		part := fileset.Part(fileset.Continuation(r.path, 2))
		recovered, err := wrapper.Recover(part, wrapper.RecoverOptions{FS: r.sim.Snapshot()})
		check(t, err)
		same(t, "marks", recovered.Totals[report.Mark].Events, int64(1))
	})
}
