package baseband

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/st337"
	"recorderd/internal/testutil/testenv"
)

// eachFrame decodes audio frame by frame, as the aligner cuts it.
func eachFrame(f capture.Format, audio []int32, see func(frame int, r *Result)) {
	d := NewDecoder(f)
	at := func(frame int) int { return min(int(f.SamplesBefore(int64(frame)))*f.Channels, len(audio)) }
	for n := 0; at(n+1) < len(audio); n++ {
		see(n, d.Decode(nil, nil, audio[at(n):at(n+1)], audio[at(n+1):at(n+2)]))
	}
}

func noise(seed uint64, samples int) []int32 {
	r := rand.New(rand.NewPCG(seed, 1))
	audio := make([]int32, samples)
	for i := range audio {
		audio[i] = int32(r.Uint32()) &^ 0xff
	}
	return audio
}

func TestBurstsAreFoundInAnyChannel(t *testing.T) {
	for _, mode := range []string{"576i25", "486i29.97", "720p59.94"} {
		for _, s := range []st337.Stream{
			{Bits: 20, Type: st337.DolbyE, Channel: 2, First: 80, Period: 1602},
			{Bits: 24, Type: st337.DolbyE, Channel: 6, First: 1, Period: 1200},
			{Bits: 16, Type: st337.AC3, Channel: 0, First: 1535, Period: 1536},
			{Bits: 16, Type: st337.AC3, Channel: 3, First: 799, Period: 1536},
			{Bits: 20, Type: 27, Channel: 7, Subframe: true, Period: 1920},
		} {
			f := format(t, mode, 8)
			audio := noise(1, 8*24000)
			s.Put(audio, 8)
			var want [capture.MaxChannels]capture.Coded
			want[s.Channel] = capture.Coded{Bits: uint8(s.Bits), Type: uint8(s.Type)}
			mask := uint32(1) << s.Channel
			if !s.Subframe {
				want[s.Channel+1] = capture.Coded{Bits: uint8(s.Bits), Type: uint8(s.Type), Second: true}
				mask *= 3
			}
			eachFrame(f, audio, func(frame int, r *Result) {
				// A burst that is longer than two frames needs the next one to confirm it.
				if (r.Coded != want || r.CodedMask != mask) && (frame > 3 || f.Rate.Base() <= 30) {
					t.Errorf("%s, %+v: frame %d has %v, mask %b", mode, s, frame, r.Coded, r.CodedMask)
				}
			})
		}
	}
}

func TestCodedAudioEnds(t *testing.T) {
	f := format(t, "576i25", 2)
	audio := noise(2, 2*1920*21)
	st337.Stream{Bits: 20, Type: st337.DolbyE, First: 40, Period: 1920}.Put(audio[2*1920*3:2*1920*10], 2)
	var coded, masked []int
	eachFrame(f, audio, func(frame int, r *Result) {
		if r.Coded[0].Bits != 0 {
			coded = append(coded, frame)
		}
		if r.CodedMask != 0 {
			masked = append(masked, frame)
		}
	})
	testenv.Same(t, "coded frames", coded, []int{3, 4, 5, 6, 7, 8, 9})
	testenv.Same(t, "masked frames", masked, []int{3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13})
}

func TestSyncWordsAloneAreNotCodedAudio(t *testing.T) {
	f := format(t, "576i25", 2)
	for name, audio := range map[string][]int32{"noise": noise(3, 2*480000), "silence": make([]int32, 2*480000)} {
		for i := 1000; i < len(audio); i += 2 * 9000 {
			sync := syncWords[i%7%3]
			audio[i] = int32(sync.a)
			audio[i+1] = int32(sync.b)
		}
		eachFrame(f, audio, func(frame int, r *Result) {
			if r.CodedMask != 0 {
				t.Fatalf("%s: frame %d has %v", name, frame, r.Coded[0])
			}
		})
	}
}

func TestFFmpegsAC3IsFound(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	var audio []int32
	for word := range slices.Chunk(testenv.Run(t, "ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=r=48000:d=1",
		"-c:a", "ac3", "-f", "spdif", "-"), 2) {
		audio = append(audio, int32(binary.LittleEndian.Uint16(word))<<16)
	}
	frames := 0
	eachFrame(format(t, "486i29.97", 2), audio, func(_ int, r *Result) {
		if r.CodedMask == 3 && r.Coded[0].String() == "16-bit AC-3" {
			frames++
		}
	})
	testenv.Same(t, "frames of AC-3", frames, 30)
}

func FuzzCodedAudio(f *testing.F) {
	f.Add([]byte{0xf8, 0x72, 0, 0, 0x4e, 0x1f, 0, 0, 0, 1, 0, 0, 0, 16, 0, 0}, byte(1))
	f.Fuzz(func(t *testing.T, data []byte, channels byte) {
		finder := codedFinder{channels: int(channels%capture.MaxChannels) + 1}
		audio := make([]int32, 64*finder.channels)
		for i := range min(len(data)/4, len(audio)) {
			audio[i] = int32(binary.BigEndian.Uint32(data[4*i:]))
		}
		for range 2 {
			var r Result
			finder.find(&r, audio, audio[:len(audio)/2])
			if r.CodedMask>>finder.channels != 0 {
				t.Fatalf("mask %b for %d channels", r.CodedMask, finder.channels)
			}
		}
	})
}
