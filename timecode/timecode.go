// Package timecode does SMPTE ST 12 arithmetic, packs time addresses into the
// eight bytes that MXF stores, and follows a source's timecode through its breaks.
//
// Throughout, base is the frame rate rounded up: 30 for 30000/1001.
package timecode

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
)

// ErrSyntax reports text that is not a time address.
var ErrSyntax = errors.New("not a timecode")

// Timecode is a ST 12-1 time address. Above 30 fps, Frame counts every frame.
type Timecode struct {
	Hour, Minute, Second, Frame int
	Drop                        bool
}

var syntax = regexp.MustCompile(`^(\d{1,2})[:;](\d\d)[:;](\d\d)([:;.,])(\d\d)$`)

// Parse reads HH:MM:SS:FF. Any last separator but a colon means drop-frame.
func Parse(s string) (Timecode, error) {
	m := syntax.FindStringSubmatch(s)
	if m == nil {
		return Timecode{}, fmt.Errorf("%q is %w: write HH:MM:SS:FF, or HH:MM:SS;FF for drop-frame", s, ErrSyntax)
	}
	number := func(i int) int {
		n, _ := strconv.Atoi(m[i]) // the pattern admits digits only
		return n
	}
	t := Timecode{number(1), number(2), number(3), number(5), m[4] != ":"}
	if t.Hour > 23 || t.Minute > 59 || t.Second > 59 || t.Frame > 59 {
		return Timecode{}, fmt.Errorf("%q is %w: the highest is 23:59:59:59", s, ErrSyntax)
	}
	return t, nil
}

// String is the inverse of Parse.
func (t Timecode) String() string {
	separator := ':'
	if t.Drop {
		separator = ';'
	}
	return fmt.Sprintf("%02d:%02d:%02d%c%02d", t.Hour, t.Minute, t.Second, separator, t.Frame)
}

// Valid reports whether a counter running at base ever shows t.
func (t Timecode) Valid(base int) bool {
	if min(t.Hour, t.Minute, t.Second, t.Frame) < 0 || t.Hour > 23 || t.Minute > 59 || t.Second > 59 || t.Frame >= base {
		return false
	}
	if !t.Drop {
		return true
	}
	return base%30 == 0 && (t.Second != 0 || t.Minute%10 == 0 || t.Frame >= skipped(base, true))
}

// skipped is the number of labels left out of each minute but every tenth.
func skipped(base int, drop bool) int {
	if !drop {
		return 0
	}
	return base / 15
}

// Frames counts from midnight (ST 377-1 §B.17).
func (t Timecode) Frames(base int) int64 {
	minutes := t.Hour*60 + t.Minute
	return int64((minutes*60+t.Second)*base + t.Frame - skipped(base, t.Drop)*(minutes-minutes/10))
}

// FromFrames is the inverse of Frames. It wraps at midnight.
func FromFrames(count int64, base int, drop bool) Timecode {
	skip := skipped(base, drop)
	tenMinutes := 600*base - 9*skip
	day := int64(144 * tenMinutes)
	n := int((count%day + day) % day)
	rest := n % tenMinutes
	n += 9*skip*(n/tenMinutes) + skip*(max(rest-skip, 0)/(60*base-skip))
	return Timecode{n / (3600 * base), n / (60 * base) % 60, n / base % 60, n % base, drop}
}

// After returns the label that comes a number of frames after t, in one way of counting. It ignores t's own flag.
func (t Timecode) After(frames int64, base int, drop bool) Timecode {
	t.Drop = drop
	return FromFrames(t.Frames(base)+frames, base, drop)
}

// Follows reports whether t comes a number of frames after earlier, in one way of counting. It ignores their flags.
func (t Timecode) Follows(earlier Timecode, frames int64, base int, drop bool) bool {
	t.Drop = drop
	return earlier.After(frames, base, drop) == t
}
