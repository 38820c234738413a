package capture

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ErrFormat reports a signal format that the AS-07 Baseband Shim does not allow.
var ErrFormat = errors.New("unsupported format")

// Rate is a number of frames a second.
type Rate struct{ Num, Den int }

// Base is the rate rounded up, which is the base of its timecode.
func (r Rate) Base() int { return (r.Num + r.Den - 1) / r.Den }

// String gives the customary name: 25, 29.97, 23.98.
func (r Rate) String() string {
	return strconv.FormatFloat(math.Round(100*float64(r.Num)/float64(r.Den))/100, 'f', -1, 64)
}

// Duration is the time that a number of frames last.
func (r Rate) Duration(frames int64) time.Duration {
	ticks := frames * int64(r.Den)
	num := int64(r.Num)
	return time.Duration(ticks/num)*time.Second + time.Duration(ticks%num*int64(time.Second)/num)
}

// Frames is the whole number of frames nearest to d.
func (r Rate) Frames(d time.Duration) int64 {
	return int64(math.Round(d.Seconds() * float64(r.Num) / float64(r.Den)))
}

// Mode is a raster with its scan and frame rate.
type Mode struct {
	Width, Height int
	Interlaced    bool
	Rate          Rate
}

// Modes lists every mode of AS-07 appendix J.
func Modes() []Mode {
	var (
		r23, r24, r25 = Rate{24000, 1001}, Rate{24, 1}, Rate{25, 1}
		r29, r30, r50 = Rate{30000, 1001}, Rate{30, 1}, Rate{50, 1}
		r59, r60      = Rate{60000, 1001}, Rate{60, 1}
		modes         []Mode
	)
	add := func(width, height int, interlaced bool, rates ...Rate) {
		for _, r := range rates {
			modes = append(modes, Mode{width, height, interlaced, r})
		}
	}
	add(720, 486, true, r29, r30)
	add(720, 486, false, r23, r24, r29, r30, r59, r60)
	add(720, 576, true, r25)
	add(720, 576, false, r25, r50)
	add(1280, 720, false, r23, r24, r25, r29, r30, r50, r59, r60)
	add(1920, 1080, true, r25, r29, r30)
	add(1920, 1080, false, r23, r24, r25, r29, r30, r50, r59, r60)
	return modes
}

// ParseMode reads a mode's name: lines, scan and frame rate, as in 1080i29.97.
func ParseMode(name string) (Mode, error) {
	var all, sameLines []string
	for _, m := range Modes() {
		if m.String() == name {
			return m, nil
		}
		all = append(all, m.String())
		if strings.HasPrefix(name, strconv.Itoa(m.Height)) {
			sameLines = append(sameLines, m.String())
		}
	}
	if sameLines != nil {
		all = sameLines
	}
	return Mode{}, fmt.Errorf("%w: unknown mode %q; give lines, scan and frame rate, one of %s",
		ErrFormat, name, strings.Join(all, ", "))
}

// String is the inverse of ParseMode.
func (m Mode) String() string {
	scan := "p"
	if m.Interlaced {
		scan = "i"
	}
	return strconv.Itoa(m.Height) + scan + m.Rate.String()
}

// SD reports whether m is a 525- or 625-line mode.
func (m Mode) SD() bool { return m.Height < 720 }

func (m Mode) known() bool { return slices.Contains(Modes(), m) }
