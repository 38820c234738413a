package review

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"sync"
	"time"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/qc/scope"
	"recorderd/internal/service/tasks"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// idleLimit is how long a master and its decoder stay open after the last request.
const idleLimit = 30 * time.Second

// frameReader keeps one master open. It does one frame at a time, so all viewers together use one core at most.
type frameReader struct {
	mu      sync.Mutex
	version string
	file    *os.File
	reader  *wrapper.Reader
	decoder *codec.Pipeline
	idle    *time.Timer
	preview scope.Preview
	traces  scope.Traces
}

// frameView is one frame of a master, with its instruments.
type frameView struct {
	Frame     int64         `json:"frame"`
	Picture   []byte        `json:"picture"`
	Waveform  []byte        `json:"waveform"`
	Vectors   []byte        `json:"vectors"`
	SD        bool          `json:"sd"`
	Audio     scope.Reading `json:"audio"`
	LTC       int           `json:"ltc_channel"`
	Timecodes [][2]string   `json:"timecodes"`
}

// frameRequest is what a viewer asks to see. field is 1 or 2 for that field alone.
type frameRequest struct {
	frame             int64
	field             int
	highlight, chroma bool
}

func (s *Service) frame(_ http.ResponseWriter, r *http.Request, master string) (any, error) {
	number, err := strconv.ParseInt(r.PathValue("frame"), 10, 64)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "%.40q is not the number of a frame", r.PathValue("frame"))
	}
	s.frames.mu.Lock()
	defer s.frames.mu.Unlock()
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	if s.options.Behind() {
		return nil, refuse(http.StatusServiceUnavailable, "a recording needs the disk or the CPU now: try again soon")
	}
	if err := s.frames.open(master); err != nil {
		return nil, err
	}
	return s.frames.view(frameRequest{
		frame: number, field: map[string]int{"1": 1, "2": 2}[r.FormValue("field")],
		highlight: r.FormValue("highlight") == "1", chroma: r.FormValue("chroma") == "1",
	})
}

func (f *frameReader) open(master string) error {
	version, err := versionOf(master)
	if err != nil {
		return err
	}
	if version == f.version {
		f.idle.Reset(idleLimit)
		return nil
	}
	f.release()
	file, info, err := openMaster(master)
	if err != nil {
		return err
	}
	f.reader, err = wrapper.NewReader(file, info.Size())
	if err != nil {
		file.Close()
		return fmt.Errorf("%s: %w", master, err)
	}
	f.file = file
	f.version = version
	f.idle = time.AfterFunc(idleLimit, f.close)
	return nil
}

func (f *frameReader) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.release()
}

func (f *frameReader) release() {
	if f.file == nil {
		return
	}
	f.closeDecoder()
	f.idle.Stop()
	f.file.Close()
	f.file = nil
	f.reader = nil
	f.version = ""
}

func (f *frameReader) closeDecoder() {
	if f.decoder != nil {
		f.decoder.Close()
		f.decoder = nil
	}
}

func (f *frameReader) view(want frameRequest) (*frameView, error) {
	if err := checkFrame(want.frame, f.reader.Frames()); err != nil {
		return nil, err
	}
	frame, picture, err := f.read(want.frame)
	if err != nil {
		return nil, fmt.Errorf("frame %d cannot be shown: %w", want.frame, err)
	}
	d := f.reader.Description()
	picture, format := scope.AppendRows(nil, d.Format, picture, want.field, d.Format.Height)
	f.preview.Highlight = want.highlight
	f.traces.Chroma = want.chroma
	v := &frameView{
		Frame:     want.frame,
		SD:        d.Format.SD(),
		Audio:     measure(d.Format, frame),
		Timecodes: [][2]string{{"Master", d.Master(want.frame).String()}},
	}
	if frame.Timecodes[timecode.LTC] != timecode.Absent { // files have a channel without it too
		v.LTC = frame.LTCChannel
	}
	f.draw(v, format, picture)
	v.Timecodes = scope.AppendTimecodes(v.Timecodes, frame.Timecodes, d.Format.Rate)
	return v, nil
}

func (f *frameReader) draw(v *frameView, format capture.Format, picture []byte) {
	f.traces.Draw(format, picture)
	v.Picture = f.preview.JPEG(format, picture, format.Width, format.Height)
	v.Waveform, v.Vectors = f.traces.Deflated()
}

// read returns a frame that has passed its checksums, and its picture in the card's packing.
func (f *frameReader) read(number int64) (*wrapper.Frame, []byte, error) {
	if _, err := f.reader.Seek(number, io.SeekStart); err != nil {
		return nil, nil, err
	}
	frame, err := f.reader.Next()
	if err != nil {
		return nil, nil, err
	}
	d := f.reader.Description()
	picture := frame.Picture.Bytes()
	if d.Coding.Codec != wrapper.Uncompressed && len(picture) > 0 {
		picture, err = f.decode(d, picture)
	}
	if err == nil && len(picture) != d.Format.PictureBytes() {
		err = fmt.Errorf("its picture has %d bytes, and should have %d", len(picture), d.Format.PictureBytes())
	}
	return frame, picture, err
}

func (f *frameReader) decode(d wrapper.Description, coded []byte) (picture []byte, err error) {
	if f.decoder == nil {
		tasks.AtLowestPriority(func() { f.decoder, err = codec.NewDecoder(d) })
		if err != nil {
			return nil, err
		}
	}
	f.decoder.Submit(bytes.Clone(coded)) // the reader uses its buffer again
	picture, err = f.decoder.Next()
	if err != nil {
		f.closeDecoder()
	}
	return picture, err
}

func measure(f capture.Format, frame *wrapper.Frame) scope.Reading {
	var coded uint32
	for channel, kind := range frame.Signals.Coded {
		if kind.Bits != 0 {
			coded |= 1 << channel
		}
	}
	meter := scope.NewMeter(f)
	meter.SetCoded(coded)
	meter.Add(frame.Sound)
	return meter.Read()
}
