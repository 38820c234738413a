package inspect

import (
	"cmp"
	"fmt"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

// Format describes the picture.
type Format struct {
	Mode        string `json:"mode"` // as 486i29.97
	Width       int64  `json:"width"`
	Height      int64  `json:"height"`
	Interlaced  bool   `json:"interlaced"`
	FieldOrder  string `json:"field_order,omitempty"`
	AspectRatio string `json:"aspect_ratio"`
	Coding      string `json:"coding"`
	Sampling    string `json:"sampling,omitempty"`
	Bits        int64  `json:"bits,omitempty"`
	Primaries   string `json:"primaries,omitempty"`
	AFD         string `json:"afd,omitempty"`
}

// Track is an essence track of a file package.
type Track struct {
	Stream    uint32            `json:"stream"` // 0 if the essence is in another file
	ID        int64             `json:"id"`
	Kind      mxfread.TrackKind `json:"kind"`
	Name      string            `json:"name,omitempty"`
	Container string            `json:"container"`
	EditRate  string            `json:"edit_rate"`
	Duration  int64             `json:"duration"`

	Channels   int64    `json:"channels,omitempty"`
	SampleRate float64  `json:"sample_rate,omitempty"`
	Bits       int64    `json:"bits,omitempty"`
	Labels     []string `json:"labels,omitempty"` // ST 377-4
	DialNorm   *int64   `json:"dial_norm,omitempty"`
}

// Timecode is a timecode track.
type Timecode struct {
	Name   string `json:"name"`
	Master bool   `json:"master"`
	// Start and End label the first and the last frame that have a timecode.
	Start  string   `json:"start,omitempty"`
	End    string   `json:"end,omitempty"`
	Places []string `json:"places,omitempty"` // where it came from and is kept
	Runs   []Run    `json:"runs"`
}

// Run is a stretch of unbroken timecode.
type Run struct {
	Frame  int64  `json:"frame"`
	Frames int64  `json:"frames"`
	Start  string `json:"start"`
	End    string `json:"end"`
}

func labelName(label klv.UL) string {
	if label == (klv.UL{}) {
		return ""
	}
	return cmp.Or(mxf.LabelName(label), label.String())
}

func (s *Summary) addTracks(f *mxfread.File) {
	containers := f.Containers()
	if len(containers) == 0 { // the essence is elsewhere
		for _, p := range f.Packages(mxf.SourcePackage) {
			if tracks := mxfread.Tracks(p); p.Ref(mxf.Descriptor).Is(mxf.FileDescriptor) {
				containers = append(containers, &mxfread.Container{Package: p, Tracks: tracks})
			}
		}
	}
	for _, c := range containers {
		for _, t := range c.Tracks {
			if !t.IsEssence() {
				continue
			}
			if len(s.Tracks) == 0 {
				s.setLength(t)
			}
			s.Tracks = append(s.Tracks, trackOf(c, t))
			if t.Kind == mxfread.Picture && s.Format == nil {
				s.Format = formatOf(t)
				s.setLength(t)
			}
		}
	}
	s.addTimecodes(f)
}

func trackOf(c *mxfread.Container, t *mxfread.Track) Track {
	d := t.Descriptor
	num, den := t.Rational(mxf.EditRate)
	track := Track{
		Stream:    c.BodySID,
		ID:        t.ID,
		Kind:      t.Kind,
		Name:      t.Text(mxf.TrackName),
		Container: labelName(d.Label(mxf.EssenceContainer)),
		EditRate:  fmt.Sprint(num, "/", den),
		Duration:  t.Duration,
		Channels:  d.Int(mxf.ChannelCount),
		Bits:      d.Int(mxf.QuantizationBits),
	}
	if num, den := d.Rational(mxf.AudioSamplingRate); den != 0 {
		track.SampleRate = float64(num) / float64(den)
	}
	for _, sub := range d.Refs(mxf.SubDescriptors) {
		if sub.Is(mxf.MCALabelSubDescriptor) {
			track.Labels = append(track.Labels, sub.Text(mxf.MCATagSymbol))
		}
	}
	if d.Has(mxf.DialNorm) {
		track.DialNorm = new(d.Int(mxf.DialNorm))
	}
	return track
}

// samplings names each pair of horizontal and vertical subsampling.
var samplings = map[[2]int64]string{{1, 1}: "4:4:4", {2, 1}: "4:2:2", {2, 2}: "4:2:0", {4, 1}: "4:1:1"}

func formatOf(t *mxfread.Track) *Format {
	d := t.Descriptor
	num, den := d.Rational(mxf.AspectRatio)
	mapping, _ := mxf.Mapping(d.Label(mxf.EssenceContainer))
	coding := d.Label(mxf.PictureEssenceCoding)
	f := &Format{
		Mode:        mxfread.Raster(d) + mxfread.RateName(t.Set),
		Interlaced:  mxfread.Interlaced(d),
		AspectRatio: fmt.Sprint(num, ":", den),
		Coding:      cmp.Or(mxf.LabelName(coding), mapping, labelName(coding)),
		Bits:        d.Int(mxf.ComponentDepth),
		Primaries:   labelName(d.Label(mxf.ColorPrimaries)),
	}
	f.Width, f.Height = mxfread.DisplaySize(d)
	if lines := d.Ints(mxf.VideoLineMap); f.Interlaced && len(lines) == 2 { // ST 377-1 §G.2.12
		// A map of zeros names no lines. FFmpeg writes it at 486 lines, and then calls the top field the first.
		firstOnTop := (lines[0]+lines[1])%2 != 0 || lines[0] == 0 && lines[1] == 0
		firstEarlier := d.Int(mxf.FieldDominance) != 2
		f.FieldOrder = "bottom field first"
		if firstOnTop == firstEarlier {
			f.FieldOrder = "top field first"
		}
	}
	f.Sampling = samplings[[2]int64{d.Int(mxf.HorizontalSubsampling), max(d.Int(mxf.VerticalSubsampling), 1)}]
	for component := range slices.Chunk(d.Bytes(mxf.PixelLayout), 2) {
		if component[0] == 'R' {
			f.Sampling = "RGB"
			f.Bits = int64(component[len(component)-1])
		}
	}
	if d.Has(mxf.ActiveFormatDescriptor) {
		f.AFD = fmt.Sprintf("%04b", d.Int(mxf.ActiveFormatDescriptor)>>3&0xf)
	}
	return f
}

// addTimecodes lists the master first, and leaves out a track that only repeats one of another package.
func (s *Summary) addTimecodes(f *mxfread.File) {
	seen := map[string]*mxf.Set{}
	packages := slices.Concat(f.Packages(mxf.SourcePackage), f.Packages(mxf.MaterialPackage))
	if main := mxfread.Main(f.Containers()); main != nil && main.Package != nil {
		packages = moveToFront(packages, main.Package)
	}
	for _, p := range packages {
		tracks := mxfread.Tracks(p)
		for _, t := range moveToFront(tracks, mxfread.Master(tracks)) {
			if t == nil || t.Kind != mxfread.Timecode {
				continue
			}
			code := timecodeOf(t)
			if runs := fmt.Sprint(code.Runs); seen[runs] == nil || seen[runs] == p {
				seen[runs] = p
				code.Master = len(s.Timecodes) == 0
				if p.Is(mxf.MaterialPackage) {
					code.Name = cmp.Or(code.Name, "material package")
				} else {
					code.Name = cmp.Or(code.Name, "source package")
				}
				s.Timecodes = append(s.Timecodes, code)
			}
		}
	}
}

// moveToFront puts first at the start of list, and removes it from any other position.
func moveToFront[T comparable](list []T, first T) []T {
	rest := slices.DeleteFunc(list, func(v T) bool { return v == first })
	return slices.Insert(rest, 0, first)
}

func timecodeOf(t *mxfread.Track) Timecode {
	code := Timecode{Name: t.Symbol(), Runs: []Run{}}
	for _, sub := range t.Descriptor.Refs(mxf.SubDescriptors) {
		if place := sub.Text(mxf.DateTimeDescription); place != "" && !slices.Contains(code.Places, place) {
			code.Places = append(code.Places, place)
		}
	}
	var frame int64
	for _, s := range t.Components {
		frames := s.Int(mxf.Duration)
		if clock, ok := mxfread.ClockOf(s); ok {
			last := frames - 1
			if num, den := t.Rational(mxf.EditRate); den > 0 && num/den > 2*clock.Base { // the edit units are audio samples
				last = last * int64(clock.Base) / int64(num/den)
			}
			run := Run{frame, frames, clock.At(0).String(), clock.At(last).String()}
			code.Runs = append(code.Runs, run)
			code.Start = cmp.Or(code.Start, run.Start)
			code.End = run.End
		}
		frame += frames
	}
	return code
}
