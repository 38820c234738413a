package web

import (
	"encoding/binary"
	"sync"
	"testing"

	"recorderd/capture"
	"recorderd/internal/record"
	"recorderd/internal/testutil/testenv"
)

// listening returns a preview with a listener, and a function that gives it four channels: sample n of
// channel c is n%1000 + 1000*c. Channel 3 is coded audio.
func listening(t *testing.T) (*preview, func(periods int)) {
	p := newPreview(&sync.Mutex{}, func() {})
	t.Cleanup(func() { p.expiry.Stop() })
	pcm, _, _ := p.listen(-1, [2]int{})
	testenv.Same(t, "bytes before any frame", len(pcm), 0)
	n := 0
	return p, func(periods int) {
		v := record.View{Format: capture.Format{Channels: 4, SampleRate: 48000}, Coded: 1 << 3}
		for range periods {
			for c := range 4 {
				v.Audio = append(v.Audio, int32(n%1000+1000*c)<<16)
			}
			n++
		}
		p.mu.Lock()
		defer p.mu.Unlock()
		p.audio.add(&v)
	}
}

func TestAListenerGetsEverySampleOnceAndNoCodedAudio(t *testing.T) {
	p, play := listening(t)
	var from int64
	for range 20 { // more than the ring holds
		play(1601)
		pcm, next, rate := p.listen(from, [2]int{2, 3})
		testenv.Same(t, "periods and rate", [2]int{len(pcm) / 4, rate}, [2]int{1601, 48000})
		for i := range 1601 {
			if got := binary.LittleEndian.Uint32(pcm[4*i:]); int64(got) != (from+int64(i))%1000+2000 {
				t.Fatalf("period %d is %#x", from+int64(i), got)
			}
		}
		from = next
	}
}

func TestASlowListenerSkipsAhead(t *testing.T) {
	p, play := listening(t)
	play(10 * 48000)
	pcm, next, _ := p.listen(0, [2]int{0, 9})
	testenv.Same(t, "old bytes", len(pcm), 0)
	testenv.Same(t, "the position", next, int64(10*48000))
}

func TestAudioComesFromAnIdleChannel(t *testing.T) {
	h := serve(t, light)
	h.get("api/channels/a/audio?left=0&right=1", 400, "left must be")
	h.get("api/channels/a/audio?left=1&right=99", 400, "right must be")
	testenv.Eventually(t, "audio", func() bool { return len(h.get("api/channels/a/audio?left=1&right=2", 200)) > 1000 })
}
