package review

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"

	"recorderd/capture"
	"recorderd/control"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/input/metadata"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/signal/subtitle"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

const (
	maxSideFile = 256 << 20
	// maxEvents of each kind go to the page, besides those of the report's LookAt.
	maxEvents = 250
	// levelColumns is about the width of the timeline.
	levelColumns = 1200
)

func readSideFile(path string) ([]byte, error) {
	f, err := fileset.OpenPlain(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxSideFile))
}

// readReport reads the report beside the master, which stays when the master is removed.
func readReport(master string) (*report.Report, capture.Rate, error) {
	var r report.Report
	var mode capture.Mode
	data, err := readSideFile(fileset.Report(master))
	if err == nil {
		err = json.Unmarshal(data, &r)
	}
	if err == nil {
		mode, err = capture.ParseMode(r.Mode)
	}
	if err != nil {
		return nil, mode.Rate, fmt.Errorf("%s cannot be read: %w", fileset.Report(master), err)
	}
	return &r, mode.Rate, nil
}

// describe reads the master's own description, and its number of frames.
func describe(master string) (wrapper.Description, int64, error) {
	f, info, err := openMaster(master)
	if err != nil {
		return wrapper.Description{}, 0, err
	}
	defer f.Close()
	r, err := wrapper.NewReader(f, info.Size())
	if err != nil {
		return wrapper.Description{}, 0, fmt.Errorf("%s: %w", master, err)
	}
	d := r.Description()
	d.Extras.Supplementary = r.Supplementary()
	return d, r.Frames(), nil
}

func checkFrame(frame, frames int64) error {
	if frame < 0 || frame >= frames {
		return refuse(http.StatusBadRequest, "there is no frame %d: the frames go from 0 to %d", frame, frames-1)
	}
	return nil
}

type details struct {
	Report *report.Report `json:"report"`
	Rate   float64        `json:"rate"`
	// Unlisted counts the events that were left out of the report.
	Unlisted int               `json:"unlisted"`
	Metadata map[string]string `json:"metadata"`
	Keys     []string          `json:"keys"`
	// Problem says why the master cannot be read.
	Problem string `json:"problem"`
}

func (s *Service) details(_ http.ResponseWriter, _ *http.Request, master string) (any, error) {
	r, rate, err := readReport(master)
	if err != nil {
		return nil, err
	}
	reply := details{
		Report: r, Rate: float64(rate.Num) / float64(rate.Den), Metadata: map[string]string{}, Keys: metadata.Keys(),
	}
	counts := map[report.Kind]int{}
	listed := []report.Event{}
	for _, e := range r.Events {
		counts[e.Kind]++
		if counts[e.Kind] <= maxEvents || slices.Contains(r.LookAt, e) {
			listed = append(listed, e.Graded())
		}
	}
	reply.Unlisted = len(r.Events) - len(listed)
	r.Events = listed
	if d, _, err := describe(master); err != nil {
		reply.Problem = err.Error()
	} else {
		reply.Metadata = metadata.ValuesOf(d)
	}
	return reply, nil
}

// state is what changes while the page is open.
type state struct {
	Review     reviewfile.Review `json:"review"`
	Tasks      []string          `json:"tasks"`
	Correction correction        `json:"correction"`
	// Problem says why the review cannot be read.
	Problem string `json:"problem"`
}

func (s *Service) state(_ http.ResponseWriter, _ *http.Request, master string) (any, error) {
	review, err := readReview(master)
	reply := state{Review: review, Tasks: []string{}, Correction: s.correctionOf(master)}
	if err != nil {
		reply.Problem = err.Error()
	}
	for _, task := range s.tasksOf(master) {
		reply.Tasks = append(reply.Tasks, task.String())
	}
	return reply, nil
}

func (s *Service) tasksOf(master string) []control.Task {
	for _, r := range s.options.Recordings() {
		if r.File == master {
			return r.Tasks
		}
	}
	return nil
}

// levels come from the HTML report, which alone has them.
func (s *Service) levels(_ http.ResponseWriter, _ *http.Request, master string) (any, error) {
	page, _ := readSideFile(fileset.HTMLReport(master)) // without it there are none
	return htmlreport.ReadLevels(page, levelColumns), nil
}

// captions gives the main timed text as WebVTT, for a video that begins at the frame ?from.
func (s *Service) captions(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	saved, rate, err := readReport(master)
	if err != nil {
		return nil, err
	}
	from, _ := strconv.ParseInt(r.FormValue("from"), 10, 64) // by default it is 0
	if err := checkFrame(from, saved.Frames); err != nil {
		return nil, err
	}
	ttml, err := timedText(r.Context(), master)
	var cues subtitle.Cues
	if err == nil && ttml != nil {
		start, _ := timecode.Parse(saved.StartTimecode) // only supplied subtitles may need it
		cues, err = subtitle.ReadCues(bytes.NewReader(ttml), start, rate.Duration(saved.Frames))
	}
	if err != nil {
		return nil, fmt.Errorf("the captions cannot be read: %w", err)
	}
	var shifted subtitle.Cues
	for _, cue := range cues {
		cue.Begin = max(cue.Begin-rate.Duration(from), 0)
		cue.End -= rate.Duration(from)
		if cue.End > 0 {
			shifted = append(shifted, cue)
		}
	}
	w.Header().Set("Content-Type", "text/vtt; charset=utf-8")
	_, _ = w.Write(shifted.WebVTT(subtitle.Header{})) // the browser may have disconnected
	return nil, nil
}

// timedText returns nil if the recording has none.
func timedText(ctx context.Context, master string) ([]byte, error) {
	if beside, err := readSideFile(fileset.TimedText(master)); !os.IsNotExist(err) {
		return beside, err
	}
	f, info, err := openMaster(master)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	file, err := mxfread.Open(ctx, f, info.Size())
	if err != nil {
		return nil, err
	}
	streams := file.Streams()
	i := slices.IndexFunc(streams, file.IsSubtitles)
	if i < 0 {
		return nil, nil
	}
	data, err := io.ReadAll(io.LimitReader(file.Reader(streams[i]), maxSideFile))
	if err != nil {
		return nil, err
	}
	return subtitle.AsTTML(data)
}
