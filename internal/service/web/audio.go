package web

import (
	"encoding/binary"
	"net/http"
	"strconv"
	"time"

	"recorderd/capture"
	"recorderd/control"
	"recorderd/internal/record"
)

const (
	// keptAudio is how far a listener may fall behind. A slower one skips ahead.
	keptAudio = 250 * time.Millisecond
	// audioTimeout is how long a request waits for new audio.
	audioTimeout = 500 * time.Millisecond
)

// audioBuffer holds a channel's latest audio while somebody listens. The channel never waits for a listener.
type audioBuffer struct {
	askedAt        time.Time
	channels, rate int
	// samples is a ring of interleaved samples. It holds the sample periods from first up to end.
	samples    []int16
	first, end int64
	// arrived is closed when audio comes, if a request waits.
	arrived chan struct{}
}

func (b *audioBuffer) periods() int64 { return int64(len(b.samples) / b.channels) }

func (b *audioBuffer) add(v *record.View) {
	if time.Since(b.askedAt) > previewExpiry || v.Format.Channels == 0 {
		b.first = b.end
		return
	}
	if b.channels != v.Format.Channels || b.rate != v.Format.SampleRate {
		b.channels = v.Format.Channels
		b.rate = v.Format.SampleRate
		b.samples = make([]int16, b.channels*int(keptAudio.Seconds()*float64(b.rate)))
		b.first = b.end
	}
	for audio := v.Audio; len(audio) >= b.channels; audio = audio[b.channels:] {
		to := b.samples[int(b.end%b.periods())*b.channels:]
		for c, sample := range audio[:b.channels] {
			if v.Coded>>c&1 != 0 { // data at full level would hurt ears and speakers
				sample = 0
			}
			to[c] = int16(sample >> 16)
		}
		b.end++
	}
	b.first = max(b.first, b.end-b.periods())
	if b.arrived != nil {
		close(b.arrived)
		b.arrived = nil
	}
}

// stereo returns two channels, counted from 0, as 16-bit little-endian pairs. One that does not exist is silent.
func (b *audioBuffer) stereo(from int64, sides [2]int) (pcm []byte) {
	for at := max(from, b.first); at < b.end; at++ {
		period := b.samples[int(at%b.periods())*b.channels:][:b.channels]
		for _, c := range sides {
			var sample int16
			if c < len(period) {
				sample = period[c]
			}
			pcm = binary.LittleEndian.AppendUint16(pcm, uint16(sample))
		}
	}
	return pcm
}

// listen returns the audio from a position on, and the position after it. It waits a moment for some.
// A position that the buffer does not hold stands for now.
func (p *preview) listen(from int64, sides [2]int) (pcm []byte, next int64, rate int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	b := &p.audio
	b.askedAt = time.Now()
	if from < b.first || from >= b.end {
		from = b.end
		if b.arrived == nil {
			b.arrived = make(chan struct{})
		}
		arrived := b.arrived
		p.mu.Unlock()
		select {
		case <-arrived:
		case <-time.After(audioTimeout):
		}
		p.mu.Lock()
	}
	return b.stereo(from, sides), b.end, b.rate
}

// audio gives the channels ?left and ?right, counted from 1, from the position ?from on.
func (a *api) audio(w http.ResponseWriter, r *http.Request) {
	s := a.station(w, r)
	if s == nil {
		return
	}
	var sides [2]int
	for i, side := range []string{"left", "right"} {
		channel, err := strconv.Atoi(r.FormValue(side))
		if err != nil || channel < 1 || channel > capture.MaxChannels {
			fail(w, http.StatusBadRequest, control.BadRequest, side+" must be the number of an audio channel")
			return
		}
		sides[i] = channel - 1
	}
	from, err := strconv.ParseInt(r.FormValue("from"), 10, 64)
	if err != nil {
		from = -1
	}
	pcm, next, rate := a.watch(s).listen(from, sides)
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Audio-Next", strconv.FormatInt(next, 10))
	w.Header().Set("Audio-Rate", strconv.Itoa(rate))
	_, _ = w.Write(pcm) // the browser may have disconnected
}
