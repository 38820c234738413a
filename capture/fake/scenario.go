package fake

import (
	"fmt"
	"strings"

	"github.com/BurntSushi/toml"

	"recorderd/capture"
	"recorderd/internal/input/textfile"
)

// Scenario describes a signal and what goes wrong with it. Start from Default.
// Frames are counted from 0, lost ones too. docs/sources.md explains each key.
type Scenario struct {
	Signal
	Frames int64 `toml:"frames"` // 0 for no end
	Live   bool  `toml:"live"`   // paced by the clock, not by the reader

	// Carriers lists how timecode and captions travel. Nil picks what suits the mode.
	Carriers     []string `toml:"carriers"`
	Timecode     string   `toml:"timecode"` // of frame 0
	UserBits     uint32   `toml:"user_bits"`
	LTCChannel   int      `toml:"ltc_channel"` // from 1; 0 for the last
	TeletextPage int      `toml:"teletext_page"`

	Captions []Caption `toml:"caption"` // none gives a caption every four seconds
	AFDs     []AFD     `toml:"afd"`
	Packets  []Packet  `toml:"packet"`
	Faults   []Fault   `toml:"fault"`

	limits []string // for the source's Info
}

// Signal is a format by the names that people write.
type Signal struct {
	Mode       string         `toml:"mode"`
	Pixels     capture.Pixels `toml:"pixels"`
	Channels   int            `toml:"channels"`
	SampleRate int            `toml:"sample_rate"`
}

// Span is a run of frames. With Frames 0 it lasts to the end, except that a
// Fault then lasts as long as its kind says.
type Span struct {
	At     int64 `toml:"at"`
	Frames int64 `toml:"frames"`
}

func (s Span) covers(frame int64) bool {
	return frame >= s.At && (s.Frames == 0 || frame-s.At < s.Frames)
}

// Caption is text that is on screen for a span.
type Caption struct {
	Span
	Text string `toml:"text"`
}

// AFD is an active format description that is sent for a span.
type AFD struct {
	Span
	Code byte `toml:"code"`
	Wide bool `toml:"wide"`
}

// Packet is an ancillary packet that is sent in each frame of a span.
type Packet struct {
	Span
	Line   int    `toml:"line"`
	Chroma bool   `toml:"chroma"`
	DID    byte   `toml:"did"`
	SDID   byte   `toml:"sdid"`
	Data   []byte `toml:"data"`
}

// Default is an endless live 486i29.97 signal without faults.
func Default() Scenario {
	return Scenario{Signal: Signal{"486i29.97", capture.V210, 4, 48000}, Live: true, TeletextPage: 888}
}

// maxScenario is the size limit of a file.
const maxScenario = 1 << 20

// Load reads a scenario file. Its errors are capture.ErrSpec.
func Load(path string) (Scenario, error) {
	text, err := textfile.Read(path, maxScenario)
	if err != nil {
		return Scenario{}, fmt.Errorf("%w: scenario: %w", capture.ErrSpec, err)
	}
	s, err := parse(text.Content)
	if err != nil {
		return Scenario{}, fmt.Errorf("%w: scenario %s: %w", capture.ErrSpec, path, err)
	}
	if text.Guessed {
		s.limits = []string{
			path + " is not Unicode and was read as Windows-1252. If its captions look wrong, save it as UTF-8.",
		}
	}
	return s, nil
}

func parse(text string) (Scenario, error) {
	s := Default()
	if err := textfile.CheckTOMLNesting(text); err != nil {
		return s, err
	}
	meta, err := toml.Decode(text, &s)
	if err != nil {
		return s, err
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		return s, fmt.Errorf("unknown key %q; see docs/sources.md, and put general keys above the first [[table]]",
			strings.Join(unknown[0], "."))
	}
	return s, s.check()
}

func (s Signal) format() (capture.Format, error) {
	mode, err := capture.ParseMode(s.Mode)
	if err != nil {
		return capture.Format{}, err
	}
	f := capture.Format{Mode: mode, Pixels: s.Pixels, Channels: s.Channels, SampleRate: s.SampleRate}
	return f, f.Check()
}
