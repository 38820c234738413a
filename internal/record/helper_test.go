package record_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/verify"
	"recorderd/wrapper"
)

// Most tests here run in a synctest bubble, where a live source's time is exact and costs nothing.

var check = testenv.Check

func same(t testing.TB, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func formatOf(name string) capture.Format {
	mode, _ := capture.ParseMode(name)
	return capture.Format{Mode: mode, Pixels: capture.UYVY, Channels: 2, SampleRate: 48000}
}

var pal, ntsc = formatOf("576i25"), formatOf("486i29.97")

// delivery is one frame from a source. Its picture holds its place on the tape, and each sample its own.
type delivery struct {
	format   capture.Format
	at       time.Duration
	frame    int64
	from, to int64
	noSignal bool
	dropped  bool // only its audio comes
}

func stampedPicture(f capture.Format, frame int64) []byte {
	b := make([]byte, f.PictureBytes())
	binary.BigEndian.PutUint64(b[len(b)/2:], uint64(frame+1))
	return b
}

func stampedSample(position int64, channel int) int32 {
	return int32(position+1)<<9 | int32(channel)<<8
}

// play lists the frames from first up to end of a tape that began at time 0.
func play(f capture.Format, first, end int64) (all []delivery) {
	for n := first; n < end; n++ {
		all = append(all,
			delivery{format: f, at: f.Rate.Duration(n + 1), frame: n, from: f.SamplesBefore(n), to: f.SamplesBefore(n + 1)})
	}
	return all
}

// tape is a scripted capture.Source.
type tape struct {
	info       capture.Info
	deliveries []delivery
	end        error // nil goes quiet
	// edit may change each frame, and the source's Info.
	edit func(frame int64, f *capture.Frame, info *capture.Info)

	ctx   context.Context
	began time.Time
	io.Reader
}

func live(end error, parts ...[]delivery) *tape {
	return &tape{info: capture.Info{Live: true}, deliveries: slices.Concat(parts...), end: end}
}

func (s *tape) open(ctx context.Context) (capture.Source, error) {
	own := *s
	own.ctx = ctx
	own.began = time.Now()
	return &own, nil
}

func (s *tape) Info() capture.Info { return s.info }
func (s *tape) Close() error       { return nil }

func (s *tape) Next(f *capture.Frame) error {
	f.Reset()
	if len(s.deliveries) == 0 {
		if s.end == nil {
			<-s.ctx.Done()
			return s.ctx.Err()
		}
		return s.end
	}
	d := s.deliveries[0]
	s.deliveries = s.deliveries[1:]
	if s.info.Live {
		select {
		case <-time.After(d.at - time.Since(s.began)):
		case <-s.ctx.Done():
			return s.ctx.Err()
		}
	}
	f.Format = d.format
	f.Counter = uint64(d.frame)
	f.NoSignal = d.noSignal
	s.Reader = bytes.NewReader(stampedPicture(d.format, d.frame))
	if d.dropped {
		f.Dropped = true
		f.Counter = 0 // a bad guess
	}
	if s.edit != nil {
		s.edit(d.frame, f, &s.info)
	}
	for n := d.from; n < d.to; n++ {
		f.Sound = append(f.Sound, stampedSample(n, 0), stampedSample(n, 1))
	}
	return nil
}

// rig is a channel on a simulated disk.
type rig struct {
	*record.Channel
	t    testing.TB
	sim  *simdisk.Disk
	path string

	mu       sync.Mutex
	blocked  [2]time.Time
	failWith error
	heard    []wrapper.Kind
}

func newRig(t testing.TB, source *tape, config record.Config) *rig {
	r := &rig{t: t}
	r.sim = simdisk.New()
	r.path = t.TempDir() + "/a.mxf"
	config.FS = r.sim
	var writes atomic.Int64
	r.sim.Before = func(op, path string) error {
		if op != "write" || !strings.HasSuffix(path, wrapper.PartSuffix) {
			return nil
		}
		r.mu.Lock()
		blocked := r.blocked
		err := r.failWith
		r.failWith = nil
		r.mu.Unlock()
		// The header is written under a lock, and synctest's clock stands still while a goroutine waits for one.
		if writes.Add(1) > 1 && time.Now().After(blocked[0]) {
			time.Sleep(time.Until(blocked[1]))
		}
		return err
	}
	config.Open = source.open
	config.OnEvent = func(_ string, e wrapper.Event, _ bool) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.heard = append(r.heard, e.Kind)
	}
	r.Channel = record.New(config)
	return r
}

// block makes writes hang for a stretch of time, counted from now.
func (r *rig) block(from, to time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.blocked = [2]time.Time{time.Now().Add(from), time.Now().Add(to)}
}

// run starts the channel, and returns what shuts it down.
func (r *rig) run() (shutDown func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	shutDown = func() {
		cancel()
		running.Wait()
	}
	r.t.Cleanup(shutDown)
	return shutDown
}

func (r *rig) start(job record.Job) *record.Recording {
	r.t.Helper()
	if job.Path == "" {
		job.Path = r.path
	}
	recording, err := r.Start(job)
	check(r.t, err)
	return recording
}

// record runs one job from the source's first frame.
func (r *rig) record(job record.Job) []stored {
	r.t.Helper()
	recording := r.start(job)
	r.run()
	return r.result(recording)
}

// stored is a file as it reads back.
type stored struct {
	record.File
	// pictures holds each one's place on the tape, or -1 if it is black or flagged as damaged.
	pictures []int64
	audio    []int32
}

func (r *rig) result(recording *record.Recording) (all []stored) {
	r.t.Helper()
	files, err := recording.Result()
	check(r.t, err)
	for _, file := range files {
		all = append(all, r.read(file))
	}
	return all
}

func (r *rig) read(file record.File) stored {
	t := r.t
	s := stored{File: file}
	t.Helper()
	real := t.TempDir() + "/a.mxf"
	check(t, r.sim.Export(file.Path, real))
	defer disk.OS.Remove(real) //nolint:errcheck // early, since it is large
	found, err := verify.File(context.Background(), real, verify.Options{})
	check(t, err)
	if !found.OK {
		t.Fatalf("%s does not verify: %v", file.Path, found.Findings)
	}
	reader, err := wrapper.Open(real)
	check(t, err)
	defer reader.Close()
	if s.Report == nil {
		s.Report, err = reader.Report()
		check(t, err)
	}
	format := reader.Description().Format
	black := make([]byte, format.PictureBytes())
	format.FillBlack(black)
	for range reader.Frames() {
		f, err := reader.Next()
		check(t, err)
		picture := f.Picture.Bytes()
		frame := int64(binary.BigEndian.Uint64(picture[len(picture)/2:])) - 1
		if bytes.Equal(picture, black) || f.Faults&capture.Damaged != 0 {
			frame = -1
		} else if len(picture) == len(black) && !bytes.Equal(picture, stampedPicture(format, frame)) {
			t.Fatalf("picture %d is not as it came", len(s.pictures))
		}
		s.pictures = append(s.pictures, frame)
		s.audio = append(s.audio, f.Sound...)
	}
	return s
}

// runs gives the first frame and the length of each event of one kind.
func (s stored) runs(kind wrapper.Kind) (found [][2]int64) {
	for _, e := range s.Report.Events {
		if e.Kind == kind {
			found = append(found, [2]int64{e.Frame, e.Frames})
		}
	}
	return found
}

// sequence counts from first up to end.
func sequence(first, end int64) (all []int64) {
	for n := first; n < end; n++ {
		all = append(all, n)
	}
	return all
}

func blacks(n int) []int64 { return slices.Repeat([]int64{-1}, n) }

// checkSound checks that the audio is the tape's, unbroken, from a frame on.
func (s stored) checkSound(t testing.TB, first int64) {
	t.Helper()
	from := s.Description.Format.SamplesBefore(first)
	for i, v := range s.audio {
		if v != stampedSample(from+int64(i/2), i%2) {
			t.Fatalf("sample %d is the tape's %d, not its %d", i/2, v>>9-1, from+int64(i/2))
		}
	}
}
