package record_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/wrapper"
)

// badTape mixes faults at random, with good frames between them. It returns what
// the source delivers, and for each kind of event the frames that it must cover.
func badTape(random *rand.Rand, f capture.Format) ([]delivery, map[wrapper.Kind][]int64) {
	all := play(f, 0, 3)
	want := map[wrapper.Kind][]int64{}
	next := int64(3)
	for range 6 {
		length := 1 + random.Int64N(4)
		part := play(f, next, next+length)
		after := play(f, next+length, next+length+8)
		expect := func(kinds ...wrapper.Kind) {
			for _, kind := range kinds {
				want[kind] = append(want[kind], sequence(next, next+length)...)
			}
		}
		switch random.IntN(6) {
		case 0: // pictures dropped with their audio
			part = nil
			expect(wrapper.Dropped, wrapper.AudioGap)
		case 1: // pictures dropped while their audio arrives
			after[0].from = part[0].from
			part = nil
			expect(wrapper.Dropped)
		case 2:
			for i := range part {
				part[i].from = part[i].to
			}
			expect(wrapper.AudioGap)
		case 3: // audio that the source sends twice
			part[0].from -= 1000 + random.Int64N(2000)
			want[wrapper.AudioSurplus] = append(want[wrapper.AudioSurplus], next)
		case 4: // ragged
			part = append(part, after[0])
			after = after[1:]
			for i := range part[1:] {
				part[i].to += random.Int64N(600) - 300
				part[i+1].from = part[i].to
			}
		case 5:
			for i := range part {
				part[i].noSignal = true
			}
			expect(wrapper.NoSignal)
		}
		all = slices.Concat(all, part, after)
		next = next + length + 8
	}
	return all, want
}

func (s stored) covered(kind wrapper.Kind) (frames []int64) {
	for _, run := range s.runs(kind) {
		if n := len(frames); n > 0 && frames[n-1] == run[0]-1 {
			return nil // one run must be one event
		}
		frames = append(frames, sequence(run[0], run[0]+run[1])...)
	}
	return frames
}

func TestRandomFaultsMoveNothingAndAreAllReported(t *testing.T) {
	seeds := uint64(24)
	if testing.Short() {
		seeds = 4
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 3))
				f := []capture.Format{pal, ntsc, formatOf("486p59.94")}[seed%3]
				deliveries, want := badTape(random, f)
				r := newRig(t, live(io.EOF, deliveries), record.Config{Buffer: 500 * time.Millisecond})
				stall := time.Duration(random.IntN(2)) * 900 * time.Millisecond
				r.block(100*time.Millisecond, 100*time.Millisecond+stall)
				s := r.record(record.Job{})[0]

				overrun := s.covered(wrapper.Overrun)
				if stall == 0 && overrun != nil || stall > 0 && overrun == nil {
					t.Errorf("a stall of %s overran %v", stall, overrun)
				}
				pictures := blacks(int(deliveries[len(deliveries)-1].frame + 1))
				for _, d := range deliveries {
					if !slices.Contains(overrun, d.frame) {
						pictures[d.frame] = d.frame
					}
				}
				same(t, "pictures", s.pictures, pictures)
				for _, kind := range []wrapper.Kind{wrapper.Dropped, wrapper.AudioGap, wrapper.AudioSurplus, wrapper.NoSignal,
					wrapper.SourceError} {
					same(t, string(kind), s.covered(kind), want[kind])
				}
				for n := range int64(len(pictures)) {
					for i := 2 * f.SamplesBefore(n); i < 2*f.SamplesBefore(n+1); i++ {
						sample := stampedSample(i/2, int(i%2))
						if slices.Contains(want[wrapper.AudioGap], n) {
							sample = 0
						}
						if s.audio[i] != sample {
							t.Fatalf("frame %d: sample %d is the tape's %d", n, i/2, s.audio[i]>>9-1)
						}
					}
				}
			})
		})
	}
}

func TestASlowDiskWarnsBeforeItLosesAndNeverBlocksStatusOrStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(nil, play(pal, 0, 300)), record.Config{Buffer: 2 * time.Second})
		r.block(time.Second, 10*time.Second)
		recording := r.start(record.Job{})
		r.run()
		time.Sleep(2010 * time.Millisecond)
		synctest.Wait()
		same(t, "events", r.heard, []wrapper.Kind{wrapper.SlowDisk})
		if s, p := r.Status(), recording.Progress(); s.RingFill < 0.4 || s.Stalled < 900*time.Millisecond || p.Lost != 0 ||
			p.Durable != p.Frames {
			t.Errorf("%+v, %+v", s, p)
		}
		time.Sleep(2 * time.Second)
		recording.Stop()
		lost := recording.Progress().Lost
		s := r.result(recording)[0]
		same(t, "overrun", s.runs(wrapper.Overrun), [][2]int64{{100 - lost, lost}})
		same(t, "pictures", s.pictures, slices.Concat(sequence(0, 100-lost), blacks(int(lost))))
		s.checkSound(t, 0)
	})
}

func TestDurableFramesTrailByUnderASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(io.EOF, play(pal, 0, 80)), record.Config{})
		recording := r.start(record.Job{})
		r.run()
		for arrived := int64(1); arrived < 80; arrived++ {
			time.Sleep(40 * time.Millisecond)
			if p := recording.Progress(); p.Durable < arrived-25 || p.Durable > p.Frames {
				t.Fatalf("%d of %d frames are durable", p.Durable, arrived)
			}
		}
	})
}

func TestALiveSourceThatGoesQuietKeepsTheTimeline(t *testing.T) {
	for steady, kind := range map[bool]wrapper.Kind{false: wrapper.NoSignal, true: wrapper.Dropped} {
		synctest.Test(t, func(t *testing.T) {
			source := live(io.EOF, play(pal, 0, 10), play(pal, 60, 70))
			source.info.Steady = steady
			r := newRig(t, source, record.Config{})
			recording := r.start(record.Job{})
			r.run()
			time.Sleep(2 * time.Second)
			if r.Status().Signal || recording.Progress().Frames < 30 {
				t.Errorf("in the gap: %+v, %d frames", r.Status(), recording.Progress().Frames)
			}
			s := r.result(recording)[0]
			same(t, "pictures", s.pictures, slices.Concat(sequence(0, 10), blacks(50), sequence(60, 70)))
			same(t, string(kind), s.runs(kind), [][2]int64{{10, 50}})
			same(t, "a loss", s.Report.Verdict == wrapper.Losses, steady)
		})
	}
}

// shifted gives deliveries another format, at the times that they had.
func shifted(f capture.Format, noSignal bool, part []delivery) []delivery {
	for i, d := range part {
		part[i] = delivery{f, d.at, d.frame, f.SamplesBefore(int64(i)), f.SamplesBefore(int64(i + 1)), noSignal, false}
	}
	return part
}

func TestAChangeOfFormatGoesOnInTheNextFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t,
			live(io.EOF, play(pal, 0, 7), shifted(ntsc, false, play(pal, 7, 15)), shifted(pal, false, play(pal, 15, 16))),
			record.Config{})
		files := r.record(record.Job{})
		same(t, "files", len(files), 3)
		same(t, "pictures", [][]int64{files[0].pictures, files[1].pictures, files[2].pictures},
			[][]int64{sequence(0, 7), sequence(7, 15), {15}})
		same(t, "the change", files[0].runs(wrapper.FormatChange), [][2]int64{{7, 0}})
		same(t, "name", files[1].Path[len(files[1].Path)-8:], "/a-2.mxf")
		for _, s := range files {
			s.checkSound(t, 0)
		}
	})
}

func TestAFormatSeenOnlyWithoutSignalStartsNoFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(io.EOF, shifted(ntsc, true, play(pal, 0, 4)), play(pal, 4, 8), shifted(ntsc, true, play(pal, 8, 11)),
			play(pal, 11, 14))
		files := newRig(t, source, record.Config{}).record(record.Job{})
		same(t, "files", len(files), 1)
		same(t, "pictures", files[0].pictures, slices.Concat(sequence(4, 8), blacks(3), sequence(11, 14)))
		same(t, "no signal", files[0].runs(wrapper.NoSignal), [][2]int64{{4, 3}})
		same(t, "verdict", files[0].Report.Verdict, wrapper.Warnings)
	})
}

func TestWhatEndsARecordingEarlyIsReportedAndKeepsItsFrames(t *testing.T) {
	for kind, strike := range map[wrapper.Kind]func(*rig){
		wrapper.SourceError: func(*rig) {},
		wrapper.DiskFull:    func(r *rig) { r.sim.SetFree(0) },
		wrapper.WriteError: func(r *rig) {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.failWith = syscall.EROFS // an error that is not tried again
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, live(errors.New("unplugged"), play(pal, 0, 100)), record.Config{})
			recording := r.start(record.Job{})
			r.run()
			time.Sleep(500 * time.Millisecond)
			strike(r)
			s := r.result(recording)[0]
			frames := int64(len(s.pictures))
			same(t, "pictures", s.pictures, sequence(0, frames))
			same(t, string(kind), s.runs(kind), [][2]int64{{frames, 0}})
			if frames < 10 || s.Report.Verdict != wrapper.Losses || (frames == 100) != (kind == wrapper.SourceError) {
				t.Errorf("%s: %d frames, %s", kind, frames, s.Report.Verdict)
			}
		})
	}
}

func TestASourceThatDiesIsReopened(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(errors.New("unplugged"), play(pal, 0, 25)), record.Config{Reopen: true})
		r.run()
		time.Sleep(1500 * time.Millisecond)
		if r.Status().Err == nil {
			t.Error("the status hides the failure")
		}
		s := r.result(r.start(record.Job{Frames: 5}))[0]
		same(t, "pictures", s.pictures, sequence(0, 5))
		same(t, "error", r.Status().Err, nil)
	})
}
