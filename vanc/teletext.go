package vanc

import "math/bits"

// Teletext is one packet of World System Teletext (ETSI EN 300 706), with its line.
type Teletext struct {
	Line int      // of a 625-line signal: 6 to 22, or 318 to 335
	Data [42]byte // two address bytes and forty more, with their error protection
}

const (
	wstPeriod   = 864.0 / 444 // samples a bit
	wstPreamble = 0x275555    // run-in and framing code, first bit lowest
	wstBits     = 45 * 8
	wstSwing    = 100 // the least that counts as a signal
	wstField2   = 313
)

// Damaged reports whether a row of text has a few bytes with wrong parity. A packet
// with many is not text, but data that is protected in another way (EN 300 706 §8).
func (t *Teletext) Damaged() bool {
	const lastTextRow = 25
	row := t.Data[0] >> 7
	for bit := range 4 { // the data bits of Hamming 8/4 are the odd ones
		row |= t.Data[1] >> (2*bit + 1) & 1 << (bit + 1)
	}
	wrong := 0
	for _, b := range t.Data {
		wrong += ^bits.OnesCount8(b) & 1
	}
	return row <= lastTextRow && wrong > 0 && wrong <= 8
}

// DrawWST fills l with a teletext packet.
func (l *Luma) DrawWST(data *[42]byte) {
	line := [45]byte{0x55, 0x55, 0x27}
	copy(line[3:], data[:])
	nrz{start: 7, period: wstPeriod, edge: wstPeriod, high: 642}.draw(l, line[:], wstBits)
}

// The teletext slicer runs on up to 32 lines of each frame, so it counts in whole
// numbers: places in 65,536ths of a sample, and levels in 256ths of a code.
const (
	wstSample = 1 << 16
	wstStep   = wstSample * 864 / 444
	wstSkip   = 6 // blanking may have taken the first bits of the run-in
	wstClock  = 24 - wstSkip
)

// fixedAt is at for the teletext slicer.
func (l *Luma) fixedAt(place int) int {
	i := min(uint(place)>>16, sdWidth-2)
	left := int(l[i])
	return left<<8 + (int(l[i+1])-left)*(place>>8&0xff)
}

// wstStart returns the centre of the first bit, which is the place where the preamble
// is clearest, and how far its bits then are from a level in all. That is 0 if there is none.
func (l *Luma) wstStart(middle int) (first, clearest int) {
	for t := -8 * wstSample; t < 24*wstSample; t += wstSample / 4 {
		// Four bits of the framing code rule out most places.
		if l.fixedAt(t+17*wstStep) <= middle {
			t += wstSample / 2 // this bit lies amid three ones, so it cannot be near
			continue
		}
		if max(l.fixedAt(t+19*wstStep), l.fixedAt(t+20*wstStep), l.fixedAt(t+23*wstStep)) >= middle {
			continue
		}
		sum := 0
		least := 1
		for n := wstSkip; n < 24; n++ {
			v := (l.fixedAt(t+n*wstStep) - middle) * (wstPreamble>>n&1*2 - 1)
			least = min(least, v)
			sum += v
		}
		if least > 0 && sum > clearest {
			first = t
			clearest = sum
		}
	}
	return first, clearest
}

// WST slices a teletext packet. It returns false unless the line has the run-in
// and framing code, and then bits that keep clear of the slicing level.
func (l *Luma) WST() (data [42]byte, ok bool) {
	if _, deviation := moments(l[:64]); deviation < wstSwing/4 {
		return data, false
	}
	low, high := extremes(l[:64])
	first, clearest := l.wstStart(int(low+high) << 7)
	if clearest == 0 {
		return data, false
	}
	middle := 0
	for n := wstSkip; n < 24; n++ { // as many ones as zeros
		middle += l.fixedAt(first + n*wstStep)
	}
	middle /= wstClock
	margin := clearest / wstClock / 4
	unclearBits := 0
	place := first + 24*wstStep
	for i := range data {
		value := 0
		for range 8 { // data has no pattern that a branch could learn, so the sign bits decide
			v := middle - l.fixedAt(place)
			value = value>>1 | v>>63&0x80
			unclearBits -= ((v - margin) & (-v - margin)) >> 63
			place += wstStep
		}
		data[i] = byte(value)
	}
	return data, unclearBits < wstBits/12
}

// OP47Lines is the most teletext packets that one OP-47 packet holds.
const OP47Lines = 5

// OP47 is a subtitling distribution packet (SMPTE RDD 8).
type OP47 struct {
	Sequence uint16
	Teletext []Teletext // at most OP47Lines
}

// Packet encodes o for a line, in buffer's memory.
func (o OP47) Packet(line int, buffer []byte) Packet {
	data := append(buffer[:0], 0x51, 0x15, 0, 0x02, 0, 0, 0, 0, 0)
	for i, t := range o.Teletext[:min(len(o.Teletext), OP47Lines)] {
		if t.Line > wstField2 {
			data[4+i] = byte(t.Line-wstField2) & 0x1f
		} else {
			data[4+i] = 0x80 | byte(t.Line)&0x1f
		}
		data = append(append(data, 0x55, 0x55, 0x27), t.Data[:]...)
	}
	return TypeOP47.packet(line, appendFooter(data, o.Sequence))
}

// OP47 decodes p into buffer's memory, or returns false if it is not a whole OP-47
// packet. Of a multipacket it gives the teletext of every inner packet.
func (p Packet) OP47(buffer []Teletext) (OP47, bool) {
	o := OP47{Teletext: buffer[:0]}
	if p.Type() != TypeOP47Multi {
		ok := p.Type() == TypeOP47 && o.read(p.Data)
		return o, ok
	}
	// After a priority byte, each inner packet is its line, DID, SDID, count and data.
	found := false
	for b := p.Data[min(1, len(p.Data)):]; len(b) >= 4 && len(b) >= 4+int(b[3]); b = b[4+int(b[3]):] {
		if Type(b[1])<<8|Type(b[2]) == TypeOP47 && o.read(b[4:4+int(b[3])]) {
			found = true
		}
	}
	return o, found
}

func (o *OP47) read(b []byte) bool {
	if len(b) < 4+OP47Lines || b[0] != 0x51 || b[1] != 0x15 || b[3] != 0x02 {
		return false
	}
	rest := b[4+OP47Lines:]
	for _, descriptor := range b[4 : 4+OP47Lines] {
		if descriptor == 0 {
			continue
		}
		if len(rest) < 45 {
			return false
		}
		line := int(descriptor & 0x1f)
		if descriptor&0x80 == 0 {
			line += wstField2
		}
		o.Teletext = append(o.Teletext, Teletext{line, [42]byte(rest[3:])})
		rest = rest[45:]
	}
	if len(rest) >= 3 {
		o.Sequence = uint16(rest[1])<<8 | uint16(rest[2])
	}
	return true
}
