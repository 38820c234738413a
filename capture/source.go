// Package capture says what a source of SDI frames delivers, and aligns those
// frames and their audio on an unbroken timeline. Its subpackages are the sources.
package capture

import (
	"errors"
	"io"

	"recorderd/timecode"
	"recorderd/vanc"
)

// ErrSpec reports a source that is described wrongly, so that trying it again
// cannot help: an unknown mode, a pipeline that does not parse, a bad scenario.
var ErrSpec = errors.New("bad source")

// Source delivers frames. As with archive/tar, Next moves to a frame and Read
// returns its picture, so that the caller chooses where the only copy
// goes. One goroutine uses a Source. It is opened with a context, and cancelling
// that makes a blocked Next or Read return soon.
type Source interface {
	// Next waits for a frame, resets f and fills it, skipping any unread part of
	// the previous picture. At the end it returns io.EOF, with any audio that
	// followed the last picture in f.Sound.
	Next(f *Frame) error

	// Read reads the current picture, which has Format.PictureBytes.
	io.ReadCloser

	// Info describes the source. It is final once Next has returned a frame.
	Info() Info
}

// AudioKeeper is a Source that can deliver audio while its pictures are being dropped.
type AudioKeeper interface {
	// KeepAudio lets Next return frames that are Dropped. Call it before the first Next.
	// Without it, such audio waits and comes with the next picture.
	KeepAudio()
}

// Lender is a Source whose pictures lie in memory that the caller may keep, so that they need no copy.
type Lender interface {
	// Lend hands over the current picture, in place of Read. It returns nil if there is none.
	Lend() Loan
}

// Loan is the memory of one picture. It stays valid until Return, even if its source is closed.
type Loan interface {
	// Memory is page-aligned, and has the picture at LoanOffset. The borrower may write around the picture.
	Memory() []byte
	// Return gives the memory back. Any goroutine may call it, once.
	Return()
}

// LoanOffset is where a picture begins in the memory of a Loan.
const LoanOffset = 256

// Info is what the recorder must know about a source.
type Info struct {
	// Live is set if the source cannot wait for the recorder.
	Live bool
	// Steady is set if the source sends frames even with no signal, so that a
	// pause is a loss and not a gap on the tape.
	Steady bool
	// CountsPictures is set if Counter stands still unless a picture is due, so that
	// a jump after a pause is a loss and not a gap on the tape.
	CountsPictures bool
	// RawLines is set if the source can deliver whole blanking lines.
	RawLines bool
	// Manufacturer, Model and Serial name the capture card, if there is one.
	Manufacturer, Model, Serial string
	// Limits lists what the source cannot deliver, in sentences for the operator.
	Limits []string
	// Settings lists the card's connectors and settings in use, for the report.
	Settings []Setting
}

// Setting is one setting of a card, such as input = sdi. Its name is the config key, if it has one.
type Setting struct{ Name, Value string }

// Frame is all that comes with one picture. It owns its slices, and a source
// reuses their capacity so that the steady state allocates nothing.
type Frame struct {
	Format Format
	// Counter numbers the source's ticks. A jump means that pictures were dropped.
	Counter  uint64
	NoSignal bool
	// Dropped is set if the picture was lost and only its audio came. There is
	// nothing to Read, and Counter is the source's best guess. See AudioKeeper.
	Dropped bool
	// Wide is set if an SD source says that its picture is 16:9.
	Wide bool
	// SecondFieldFirst is set if the source says that the field order is the
	// reverse of its mode's: bottom first at 486 lines, top first otherwise.
	SecondFieldFirst bool

	// Sound is interleaved and left-justified. It continues the audio of the
	// frames before and ends near the end of this one.
	Sound []int32
	// Silenced counts the samples, per channel, that the source put into Sound in place of lost ones.
	Silenced int
	// Lines are raw blanking lines; Packets are those that the card has parsed itself.
	Lines   []Line
	Packets []vanc.Packet
	// Timecode is the card's own, or timecode.Absent.
	Timecode timecode.Word
	// Timecodes are those that the card has read itself and whose kind it names.
	// A timecode that is decoded from Lines or Packets takes priority.
	Timecodes []CardTimecode
}

// CardTimecode is a timecode that a card has read, with its kind.
type CardTimecode struct {
	Kind timecode.Kind
	Word timecode.Word
}

// Line is a whole blanking line.
type Line struct {
	Number int    // SMPTE line number
	V210   []byte // at the picture's width
}

// Reset empties f and keeps its memory.
func (f *Frame) Reset() {
	*f = Frame{
		Sound:     f.Sound[:0],
		Lines:     f.Lines[:0],
		Packets:   f.Packets[:0],
		Timecode:  timecode.Absent,
		Timecodes: f.Timecodes[:0],
	}
}

// AddLine appends a blanking line and returns its size bytes for the caller to fill.
func (f *Frame) AddLine(number, size int) []byte {
	line := extend(&f.Lines)
	if cap(line.V210) < size {
		line.V210 = make([]byte, size)
	}
	line.Number = number
	line.V210 = line.V210[:size]
	return line.V210
}

// AddPacket appends a copy of p.
func (f *Frame) AddPacket(p vanc.Packet) {
	own := extend(&f.Packets)
	p.Data = append(own.Data[:0], p.Data...)
	*own = p
}

// extend lengthens s by one and returns that element with whatever it last held.
func extend[T any](s *[]T) *T {
	n := len(*s)
	if n == cap(*s) {
		*s = append(*s, *new(T))
	}
	*s = (*s)[:n+1]
	return &(*s)[n]
}
