package record_test

import (
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/wrapper"
)

// audioOnly is play with the pictures dropped.
func audioOnly(f capture.Format, first, end int64) []delivery {
	all := play(f, first, end)
	for i := range all {
		all[i].dropped = true
	}
	return all
}

func TestAudioIsKeptWhilePicturesAreDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(io.EOF, play(ntsc, 0, 5), audioOnly(ntsc, 5, 35), play(ntsc, 35, 40))
		file := newRig(t, source, record.Config{}).record(record.Job{})[0]
		same(t, "pictures", file.pictures, slices.Concat(sequence(0, 5), blacks(30), sequence(35, 40)))
		same(t, "totals", file.Report.Totals, map[wrapper.Kind]wrapper.Total{wrapper.Dropped: {Events: 1, Frames: 30}})
		file.checkSound(t, 0)
	})
}

func TestAudioAheadOfItsPictureIsNoDrop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var all []delivery
		for _, d := range play(pal, 1, 40) { // more than the ring holds, so each slot must be released
			audio := d
			picture := d
			audio.dropped = true
			picture.from = picture.to
			all = append(all, audio, picture)
		}
		r := newRig(t, live(io.EOF, play(pal, 0, 1), all), record.Config{Buffer: 400 * time.Millisecond})
		file := r.record(record.Job{})[0]
		same(t, "pictures", file.pictures, sequence(0, 40))
		same(t, "a loss", slices.ContainsFunc(file.Report.Events, wrapper.Event.Loss), false)
		file.checkSound(t, 0)
	})
}

func TestAudioOfDroppedPicturesSurvivesAnOverrun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(io.EOF, play(pal, 0, 20), audioOnly(pal, 20, 25), play(pal, 25, 50))
		r := newRig(t, source, record.Config{Buffer: 400 * time.Millisecond})
		r.block(200*time.Millisecond, 1300*time.Millisecond)
		file := r.record(record.Job{})[0]
		same(t, "dropped", file.runs(wrapper.Dropped), [][2]int64{{20, 5}})
		same(t, "overruns", len(file.runs(wrapper.Overrun)), 2)
		same(t, "last pictures", file.pictures[40:], sequence(40, 50))
		file.checkSound(t, 0)
	})
}

func TestPreRollAndPreviewTakeDroppedPictures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(io.EOF, play(pal, 0, 10), audioOnly(pal, 10, 20), play(pal, 20, 30)), record.Config{})
		shown := 0
		r.Tap(func(v *record.View) {
			if v.Faults == capture.Dropped && v.Picture == nil && len(v.Audio) > 0 {
				shown++
			}
		})
		r.run()
		time.Sleep(pal.Rate.Duration(25) + time.Millisecond)
		synctest.Wait()
		same(t, "frames shown as dropped", shown, 10)
		file := r.result(r.start(record.Job{PreRoll: pal.Rate.Duration(10)}))[0]
		same(t, "pictures", file.pictures, slices.Concat(blacks(5), sequence(20, 30)))
		file.checkSound(t, 15)
	})
}
