package fake

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"recorderd/capture"
	"recorderd/timecode"
)

// Fault is something that goes wrong for a span. Faults of different kinds may overlap.
type Fault struct {
	Span
	Kind string `toml:"kind"`

	Samples int     `toml:"samples"` // for sound_surplus and ragged
	PPM     float64 `toml:"ppm"`     // for drift
	By      int64   `toml:"by"`      // for counter_jump
	To      string  `toml:"to"`      // for timecode_jump

	// For format. What is not set is as at the top of the scenario.
	Mode       string         `toml:"mode"`
	Pixels     capture.Pixels `toml:"pixels"`
	Channels   *int           `toml:"channels"`
	SampleRate int            `toml:"sample_rate"`
}

type kind int

const (
	drop kind = iota
	dropPicture
	audioGap
	audioSurplus
	ragged
	drift
	noSignal
	quiet
	burst
	counterJump
	formatChange
	die
	timecodeJump
	timecodeReverse
	timecodeStuck
	timecodeAbsent
	timecodeInvalid
	badChecksum
	black
	freeze
	silence
	clipping
	outOfRange
	noise
	dropout
	headClog
	snow
	flatScreen
	repeatedFrames
	colourLoss
	fieldOrder
	bitDepth
	clippedLevels
	stillBars
	misadjustedBars
	slate
	channelSilent
	audioDropout
	phase
	kinds
)

var kindNames = [kinds]string{
	drop:            "drop",
	dropPicture:     "drop_picture",
	audioGap:        "sound_gap",
	audioSurplus:    "sound_surplus",
	ragged:          "ragged",
	drift:           "drift",
	noSignal:        "no_signal",
	quiet:           "quiet",
	burst:           "burst",
	counterJump:     "counter_jump",
	formatChange:    "format",
	die:             "die",
	timecodeJump:    "timecode_jump",
	timecodeReverse: "timecode_reverse",
	timecodeStuck:   "timecode_stuck",
	timecodeAbsent:  "timecode_absent",
	timecodeInvalid: "timecode_invalid",
	badChecksum:     "bad_checksum",
	black:           "black",
	freeze:          "freeze",
	silence:         "silence",
	clipping:        "clipping",
	outOfRange:      "out_of_range",
	noise:           "noise",
	dropout:         "dropout",
	headClog:        "head_clog",
	snow:            "snow",
	flatScreen:      "flat_screen",
	repeatedFrames:  "repeated_frames",
	colourLoss:      "color_loss",
	fieldOrder:      "field_order",
	bitDepth:        "bit_depth",
	clippedLevels:   "clipped_levels",
	stillBars:       "bars",
	misadjustedBars: "misadjusted_bars",
	slate:           "slate",
	channelSilent:   "channel_silent",
	audioDropout:    "audio_dropout",
	phase:           "phase",
}

// step is a Fault that has been checked and looked up.
type step struct {
	Fault
	kind   kind
	format capture.Format
	label  timecode.Timecode
}

// active holds the faults of one frame by kind.
type active [kinds]*step

func (a *active) any(of ...kind) bool {
	return slices.ContainsFunc(of, func(k kind) bool { return a[k] != nil })
}

// find sets a to the faults of a frame. If two have the same kind, the one that began later wins.
func (a *active) find(script []step, frame int64) {
	*a = active{}
	for i := range script {
		if s := &script[i]; s.covers(frame) && (a[s.kind] == nil || s.At >= a[s.kind].At) {
			a[s.kind] = s
		}
	}
}

func (f Fault) compile(scenario *Scenario) (s step, err error) {
	const maxRagged, maxSurplus, maxPPM = 350, 96000, 100000 // ragged stays under half of the shortest frame
	s = step{Fault: f, kind: kind(slices.Index(kindNames[:], f.Kind))}
	if s.kind < 0 {
		return s, fmt.Errorf("unknown kind %q; use one of %s", f.Kind, strings.Join(kindNames[:], ", "))
	}
	is := func(of ...kind) bool { return slices.Contains(of, s.kind) }
	if !is(ragged, drift, formatChange, noise) {
		s.Frames = cmp.Or(s.Frames, 1)
	}
	if err := f.checkKeys(is); err != nil {
		return s, err
	}
	switch {
	case f.Samples < 0, is(ragged) && f.Samples > maxRagged, f.Samples > maxSurplus:
		err = fmt.Errorf("samples is %d; use 1 to %d for ragged, 1 to %d for sound_surplus", f.Samples, maxRagged, maxSurplus)
	case !(f.PPM >= -maxPPM && f.PPM <= maxPPM):
		err = fmt.Errorf("ppm is %g; use -%d to %[2]d", f.PPM, maxPPM)
	case is(quiet) && !scenario.Live:
		err = errors.New("only a live source can go quiet; set live = true")
	case is(timecodeJump):
		s.label, err = timecode.Parse(f.To)
	case is(formatChange):
		top := scenario.Signal
		signal := Signal{
			cmp.Or(f.Mode, top.Mode),
			cmp.Or(f.Pixels, top.Pixels),
			*cmp.Or(f.Channels, &top.Channels),
			cmp.Or(f.SampleRate, top.SampleRate),
		}
		s.format, err = signal.format()
	}
	return s, err
}

// checkKeys requires the keys that the fault's kind needs, and refuses the others.
func (f Fault) checkKeys(is func(...kind) bool) error {
	for _, key := range []struct {
		name          string
		given, needed bool
	}{
		{"samples", f.Samples != 0, is(audioSurplus, ragged)},
		{"ppm", f.PPM != 0, is(drift)},
		{"by", f.By != 0, is(counterJump)},
		{"to", f.To != "", is(timecodeJump)},
		{"mode, pixels, channels or sample_rate", f.Mode != "" || f.Pixels != "" || f.Channels != nil || f.SampleRate != 0,
			is(formatChange)},
	} {
		if key.needed && !key.given {
			return fmt.Errorf("%s needs %s", f.Kind, key.name)
		}
		if key.given && !key.needed {
			return fmt.Errorf("%s does not take %s", f.Kind, key.name)
		}
	}
	return nil
}
