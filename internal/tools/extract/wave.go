package extract

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
)

const (
	maxWaveChannels = 256
	waveHeaderSize  = 12 + 36 + 48 + 8 // RIFF, room for ds64, an extensible format, data
)

// wave interleaves the PCM tracks of one rate and word length as a WAV file.
type wave struct {
	*file
	rate, width int64 // the width in bytes
	channels    int64
	tracks      []*mxfread.Track
	inputs      []bytes.Buffer // a frame's worth of each track
	mixed       []byte
	next        int64 // frame
}

// isPCM reports whether a track holds little-endian PCM as in ST 382. Avid's OP-Atom files have a container label of
// their own, so only the descriptor shows it there.
func isPCM(d *mxf.Set) bool {
	if d.Label(mxf.EssenceContainer).HasPrefix(mxf.BWFContainer, 14) {
		return true
	}
	coding := d.Label(mxf.SoundEssenceCoding)
	// The last bytes of an uncompressed label are 01 (PCM) or 7f (undefined); 7e is big-endian AIFF.
	uncompressed := coding == klv.UL{} || coding.HasPrefix(mxf.PCMCoding, 12) && coding[12] != 0x7e
	block := d.Int(mxf.ChannelCount) * ((d.Int(mxf.QuantizationBits) + 7) / 8)
	return d.Is(mxf.WAVEDescriptor) && uncompressed && d.Int(mxf.BlockAlign) == block
}

func (p *pass) planAudio(t *mxfread.Track) {
	d := t.Descriptor
	num, den := d.Rational(mxf.AudioSamplingRate)
	channels := d.Int(mxf.ChannelCount)
	width := (d.Int(mxf.QuantizationBits) + 7) / 8
	if !isPCM(d) || num <= 0 || den <= 0 || width < 1 || width > 4 || channels < 1 || channels > maxWaveChannels {
		p.raws[t] = &rawTrack{file: p.folder.add("sound.bin", "sound")} // not plain PCM
		return
	}
	rate := int64(math.Round(float64(num) / float64(den)))
	i := slices.IndexFunc(p.waves, func(w *wave) bool {
		return p.container.FrameWrapped && w.rate == rate && w.width == width && w.channels+channels <= maxWaveChannels
	})
	if i < 0 {
		i = len(p.waves)
		p.waves = append(p.waves, &wave{file: p.folder.add("sound.wav", "sound"), rate: rate, width: width})
	}
	w := p.waves[i]
	w.tracks = append(w.tracks, t)
	w.inputs = append(w.inputs, bytes.Buffer{})
	w.channels += channels
}

func (w *wave) Write(b []byte) (int, error) {
	if w.Bytes == 0 {
		_, _ = w.file.Write(make([]byte, waveHeaderSize)) // the next Write returns the same error
	}
	return w.file.Write(b)
}

func (w *wave) size() int64 { return max(w.Bytes-waveHeaderSize, 0) }

// begin puts silence in the place of frames that were lost.
func (w *wave) begin(p *pass, frame int64) {
	if frame > w.next && p.rate.Num > 0 {
		samples := math.Round(float64(frame) * float64(w.rate) * float64(p.rate.Den) / float64(p.rate.Num))
		p.pad(w, int64(samples)*w.width*w.channels-w.size())
	}
	w.next = frame + 1
}

// input returns the writer for an element, or nil if the element does not belong in w.
func (w *wave) input(t *mxfread.Track, k mxfread.Packet) io.Writer {
	switch i := slices.Index(w.tracks, t); {
	case i >= 0 && len(w.tracks) == 1:
		return w
	case i >= 0 && int64(w.inputs[i].Len())+k.Length <= maxElement/int64(len(w.tracks)):
		return &w.inputs[i]
	}
	return nil
}

// end writes a frame's inputs. A track that is shorter than the longest is padded with silence.
func (w *wave) end() {
	block := int(w.width * w.channels)
	samples := 0
	for i, t := range w.tracks {
		samples = max(samples, w.inputs[i].Len()/int(w.width*t.Descriptor.Int(mxf.ChannelCount)))
	}
	if samples == 0 {
		return
	}
	w.mixed = append(w.mixed[:0], make([]byte, samples*block)...)
	first := 0
	for i, t := range w.tracks {
		step := int(w.width * t.Descriptor.Int(mxf.ChannelCount))
		b := w.inputs[i].Bytes()
		for at := first; len(b) >= step; at += block {
			copy(w.mixed[at:], b[:step])
			b = b[step:]
		}
		first += step
		w.inputs[i].Reset()
	}
	_, _ = w.Write(w.mixed) // the folder remembers a write error
}

func (w *wave) finish() error {
	size := w.size()
	if w.Bytes == 0 {
		return nil
	}
	if _, err := w.Write(make([]byte, size%2)); err != nil {
		return err
	}
	return w.rewrite(waveHeader(w.rate, w.width, w.channels, size))
}

// waveHeader is RIFF, or RF64 (EBU Tech 3306) if the sizes need it. It assigns no channel to a loudspeaker.
func waveHeader(rate, width, channels, size int64) []byte {
	le := binary.LittleEndian
	block := width * channels
	riffSize := waveHeaderSize - 8 + size + size%2
	dataSize := size
	form := "RIFF"
	first := "JUNK"
	sizes := make([]byte, 28)
	if riffSize >= math.MaxUint32 {
		for i, n := range [...]int64{riffSize, size, size / block} {
			le.PutUint64(sizes[8*i:], uint64(n))
		}
		form = "RF64"
		first = "ds64"
		riffSize = math.MaxUint32
		dataSize = math.MaxUint32
	}
	chunk := func(b []byte, id string, size int64) []byte { return le.AppendUint32(append(b, id...), uint32(size)) }
	b := chunk(nil, form, riffSize)
	b = append(b, "WAVE"...)
	b = chunk(b, first, 28)
	b = append(b, sizes...)

	const extensible = 0xfffe
	const pcm = "\x01\x00\x00\x00\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71"
	b = chunk(b, "fmt ", 40)
	b = le.AppendUint16(b, extensible)
	b = le.AppendUint16(b, uint16(channels))
	b = le.AppendUint32(b, uint32(rate))
	b = le.AppendUint32(b, uint32(rate*block))
	b = le.AppendUint16(b, uint16(block))
	b = le.AppendUint16(b, uint16(8*width))
	b = le.AppendUint16(b, 22)              // the size of the extension
	b = le.AppendUint16(b, uint16(8*width)) // the valid bits
	b = le.AppendUint32(b, 0)               // the channel mask
	b = append(b, pcm...)
	return chunk(b, "data", dataSize)
}
