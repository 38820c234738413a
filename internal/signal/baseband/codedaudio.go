package baseband

import "recorderd/capture"

// The ST 338 data types that say nothing about what a stream holds.
const (
	typeNull      = 0
	typeTimeStamp = 2
	typePause     = 3
)

// maxBurstSpacing is the longest time between two bursts of one stream, in samples. E-AC-3 has 6144.
const maxBurstSpacing = 8192

// syncWords are Pa and Pb, left-justified, for each word size of ST 337.
var syncWords = [...]struct {
	bits int
	a, b uint32
}{
	{16, 0xf8720000, 0x4e1f0000},
	{20, 0x6f872000, 0x54e1f000},
	{24, 0x96f87200, 0xa54e1f00},
}

// syncStart holds the first 16 bits of each Pa at the place of its second byte, so that one look-up tests for all.
var syncStart = func() (table [256]uint32) {
	for i := range table {
		table[i] = 1 << 16
	}
	for _, sync := range syncWords {
		table[byte(sync.a>>16)] = sync.a >> 16
	}
	return table
}()

// burst is one ST 337 burst. Its times count samples of one channel.
type burst struct {
	capture.Coded
	channels      int // 2 in frame mode, 1 in subframe mode
	start, length int64
}

// codedStream follows the bursts that begin in one channel.
type codedStream struct {
	last burst // the latest preamble, which may be chance
	kind burst // the latest confirmed burst of the kind that names the stream
	// The stream's bursts and their stuffing reach to end. It counts as present until expiry.
	end, expiry int64
}

// codedFinder finds ST 337 bursts. Audio has the sync words by chance every few hours, so a burst counts only if
// zeros follow the length that it states, or if it follows another of its kind at a possible distance.
type codedFinder struct {
	channels int
	position int64 // of this frame's first sample
	streams  [capture.MaxChannels]codedStream
}

// find fills in r's Coded and CodedMask.
func (f *codedFinder) find(r *Result, audio, ahead []int32) {
	if f.channels == 0 {
		return
	}
	length := int64(len(audio) / f.channels)
	f.scan(audio, ahead, f.position)
	if f.position == 0 { // the first frame may begin inside a burst
		f.scan(ahead, nil, length)
	}
	for channel := range f.channels {
		s := &f.streams[channel]
		if s.expiry <= f.position {
			continue
		}
		for i := range s.kind.channels {
			r.CodedMask |= 1 << (channel + i)
			if s.end > f.position {
				r.Coded[channel+i] = s.kind.Coded
				r.Coded[channel+i].Second = i == 1
			}
		}
	}
	f.position += length
}

func (f *codedFinder) scan(audio, ahead []int32, position int64) {
	for i := nextSync(audio, 0); i < len(audio); i = nextSync(audio, i+1) {
		f.check(joined{audio, ahead}, i, position)
	}
}

// nextSync returns the place of the next sample that may be Pa, or the end.
func nextSync(audio []int32, from int) int {
	is := func(sample int32) bool { return syncStart[byte(sample>>16)] == uint32(sample)>>16 }
	rest := audio[from:]
	for len(rest) >= 4 && !is(rest[0]) && !is(rest[1]) && !is(rest[2]) && !is(rest[3]) {
		rest = rest[4:]
	}
	for len(rest) > 0 && !is(rest[0]) {
		rest = rest[1:]
	}
	return len(audio) - len(rest)
}

// joined is a frame's audio and the audio after it.
type joined [2][]int32

// word returns the top bits of sample i, or false if it has not come yet.
func (j joined) word(i, bits int) (uint32, bool) {
	for _, part := range j {
		if i < len(part) {
			return uint32(part[i]) >> (32 - bits), true
		}
		i -= len(part)
	}
	return 0, false
}

// check reads a burst whose Pa may be sample at.
func (f *codedFinder) check(audio joined, at int, position int64) {
	channel := at % f.channels
	for _, sync := range syncWords {
		for channels := min(2, f.channels-channel); channels > 0; channels-- {
			word := func(n int) (uint32, bool) { return audio.word(at+n/channels*f.channels+n%channels, sync.bits) }
			pa, _ := word(0)
			pb, _ := word(1)
			pc, _ := word(2)
			pd, whole := word(3)
			if !whole || pa != sync.a>>(32-sync.bits) || pb != sync.b>>(32-sync.bits) {
				continue
			}
			words := 4 + (int(pd)+sync.bits-1)/sync.bits // Pd counts the payload's bits
			stuffed := pd > 0
			for n := words; n < words+4; n++ {
				value, known := word(n)
				stuffed = stuffed && known && value == 0
			}
			f.streams[channel].add(burst{
				Coded:    capture.Coded{Bits: uint8(sync.bits), Type: uint8(pc >> (sync.bits - 16) & 0x1f)},
				channels: channels,
				start:    position + int64(at/f.channels),
				length:   int64(words / channels),
			}, stuffed)
			return
		}
	}
}

func (s *codedStream) add(b burst, stuffed bool) {
	if b.length > maxBurstSpacing {
		return
	}
	spacing := b.start - s.last.start
	repeats := b.Coded == s.last.Coded && spacing >= s.last.length && spacing <= maxBurstSpacing
	s.last = b
	goesOn := b.start < s.expiry && b.Coded == s.kind.Coded
	if !stuffed && !repeats && !goesOn {
		return
	}
	// Where several kinds take turns, the one that needs most bits names the stream.
	expired := b.start >= s.expiry || b.start > s.kind.start+maxBurstSpacing && !b.filler()
	if expired || b.Coded == s.kind.Coded || !b.filler() && (s.kind.filler() || b.Bits > s.kind.Bits) {
		s.kind = b
	}
	s.end = b.start + b.length
	if repeats { // its stuffing lasts as long as that of the burst before, give or take the cadence
		s.end = max(s.end, b.start+spacing-spacing/8)
	}
	s.expiry = b.start + maxBurstSpacing
}

func (b burst) filler() bool {
	return b.Type == typeNull || b.Type == typeTimeStamp || b.Type == typePause
}
