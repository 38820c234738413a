package record_test

import (
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"recorderd/internal/record"
	"recorderd/internal/storage/fileset"
	"recorderd/wrapper"
)

func TestPreRollBeginsBeforeTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(nil, play(pal, 0, 200)), record.Config{Buffer: time.Second, PreRoll: time.Second})
		r.run()
		time.Sleep(3010 * time.Millisecond)
		s := r.result(r.start(record.Job{PreRoll: time.Second, Duration: 400 * time.Millisecond}))[0]
		same(t, "pictures", s.pictures, sequence(50, 85))
		same(t, "verdict", s.Report.Verdict, wrapper.Clean)
		s.checkSound(t, 50)
	})
}

func TestMarkDurationAndStopActOnTheArrivingFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(nil, play(pal, 0, 200)), record.Config{})
		recording := r.start(record.Job{Duration: time.Second})
		r.run()
		time.Sleep(410 * time.Millisecond)
		if _, err := r.Start(record.Job{Path: r.path + "2"}); !errors.Is(err, record.ErrBusy) {
			t.Errorf("a second start: %v", err)
		}
		check(t, errors.Join(recording.Note(wrapper.Mark, "here"), recording.SetDuration(1600*time.Millisecond)))
		s := r.result(recording)[0]
		same(t, "pictures", s.pictures, sequence(0, 40))
		same(t, "mark", s.runs(wrapper.Mark), [][2]int64{{9, 0}})

		recording = r.start(record.Job{Path: r.path + "2"})
		time.Sleep(410 * time.Millisecond)
		recording.Stop()
		s = r.result(recording)[0]
		same(t, "the next recording", s.pictures, sequence(41, 51))
		s.checkSound(t, 41)
		if err := recording.Note(wrapper.Mark, ""); !errors.Is(err, record.ErrEnded) {
			t.Errorf("a mark after the end: %v", err)
		}
	})
}

func TestShuttingDownWritesWhatIsInTheRing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(nil, play(pal, 0, 200)), record.Config{})
		r.block(200*time.Millisecond, 3*time.Second)
		recording := r.start(record.Job{})
		shutDown := r.run()
		time.Sleep(1010 * time.Millisecond)
		shutDown()
		same(t, "pictures", r.result(recording)[0].pictures, sequence(0, 25))
	})
}

func TestASourceThatWaitsLosesNothingToASlowDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, &tape{deliveries: play(ntsc, 0, 60), end: io.EOF}, record.Config{})
		r.block(-time.Second, time.Minute)
		s := r.record(record.Job{})[0]
		same(t, "pictures", s.pictures, sequence(0, 60))
		same(t, "events", s.Report.Events, []wrapper.Event{})
		s.checkSound(t, 0)
	})
}

func TestADurationThatCannotFitIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, live(nil, play(pal, 0, 200)), record.Config{})
		r.sim.SetFree(1 << 30)
		r.run()
		if _, err := r.start(record.Job{Duration: time.Minute}).Result(); !errors.Is(err, fileset.ErrNoSpace) ||
			r.sim.Exists(r.path+wrapper.PartSuffix) {
			t.Errorf("a start: %v", err)
		}
		recording := r.start(record.Job{})
		<-recording.Started()
		if err := recording.SetDuration(time.Minute); !errors.Is(err, fileset.ErrNoSpace) {
			t.Errorf("a change: %v", err)
		}
	})
}

func TestAutoStopAfterNoSignal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source := live(nil, play(pal, 0, 5), shifted(pal, true, play(pal, 5, 14)), play(pal, 14, 20))
		s := newRig(t, source, record.Config{}).record(record.Job{AutoStop: 400 * time.Millisecond})[0]
		same(t, "the stop", s.runs(wrapper.AutoStop), [][2]int64{{30, 0}})
	})
}

// slowEncoder keeps the 16 bytes around a picture's stamp.
type slowEncoder struct {
	takes  time.Duration
	diesAt int
	queue  [][]byte
	coded  int
}

func (e *slowEncoder) Coding() wrapper.Coding {
	return wrapper.Coding{Codec: wrapper.FFV1, Header: []byte("configuration")}
}
func (e *slowEncoder) Depth() int      { return 3 }
func (e *slowEncoder) Close()          {}
func (e *slowEncoder) Submit(p []byte) { e.queue = append(e.queue, p[len(p)/2-8:len(p)/2+8]) }

func (e *slowEncoder) Next() ([]byte, error) {
	e.coded++
	if e.coded == e.diesAt {
		return nil, errors.New("killed")
	}
	time.Sleep(e.takes)
	coded := e.queue[0]
	e.queue = e.queue[1:]
	return coded, nil
}

func TestCompressionNeverCostsAFrame(t *testing.T) {
	const u, c = wrapper.Uncompressed, wrapper.FFV1
	for name, test := range map[string]struct {
		encoder slowEncoder
		refusal error
		want    []wrapper.Codec
	}{
		"keeps up":      {slowEncoder{takes: 10 * time.Millisecond}, nil, []wrapper.Codec{c}},
		"falls behind":  {slowEncoder{takes: 100 * time.Millisecond}, nil, []wrapper.Codec{c, u}},
		"dies":          {slowEncoder{diesAt: 8}, nil, []wrapper.Codec{c, u}},
		"dies at once":  {slowEncoder{diesAt: 1}, nil, []wrapper.Codec{u}},
		"host too slow": {slowEncoder{}, record.ErrTooSlow, []wrapper.Codec{u}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				files := newRig(t, live(io.EOF, play(ntsc, 0, 70)), record.Config{Buffer: time.Second}).record(record.Job{
					NewEncoder: func(wrapper.Description, bool) (record.Encoder, error) { return &test.encoder, test.refusal },
				})
				whole := stored{File: files[0].File}
				var codecs []wrapper.Codec
				for _, s := range files {
					same(t, "start", s.Description.Start, files[0].Description.Master(int64(len(whole.pictures))))
					same(t, "to be transcoded", s.Uncompressed, s.Report.Codec == u)
					whole.pictures = append(whole.pictures, s.pictures...)
					whole.audio = append(whole.audio, s.audio...)
					codecs = append(codecs, s.Report.Codec)
				}
				same(t, "codecs", codecs, test.want)
				same(t, "pictures", whole.pictures, sequence(0, 70))
				whole.checkSound(t, 0)
				same(t, "said so", files[0].runs(wrapper.CodecChange) != nil, slices.Contains(test.want, u))
				same(t, "name", files[0].Report.File, "a.mxf")
			})
		})
	}
}
