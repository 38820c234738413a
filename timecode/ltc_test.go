package timecode

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestLTCAtAnySpeedLevelAndDirection(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		samples := rapid.IntRange(1000, 2700).Draw(t, "samples")
		peak := rapid.Int32Range(1<<20, 1<<31-1).Draw(t, "peak") * rapid.SampledFrom([]int32{1, -1}).Draw(t, "polarity")
		var words []Word
		var sound []int32
		for range 3 {
			w := FromFrames(rapid.Int64().Draw(t, "frame"), 25, false).Word(25)
			binary.LittleEndian.PutUint32(w[4:], rapid.Uint32().Draw(t, "user bits"))
			words = append(words, w)
			sound = AppendLTC(sound, words[len(words)-1], 25, samples, peak)
		}
		if rapid.Bool().Draw(t, "backwards") {
			slices.Reverse(words)
			slices.Reverse(sound)
		}
		for i, want := range words {
			got, ok := NewLTCDecoder(48000, 25).Find(sound, i*samples+samples/2)
			if !ok || got.Word.Marked(25, false) != want || max(got.Start-i*samples, i*samples-got.Start) > 10 {
				t.Fatalf("word %d: got %x from %d (%t), want %x", i, got.Word, got.Start, ok, want)
			}
		}
	})
}

func TestLTCThatImitatesASyncWord(t *testing.T) {
	for shift := range 53 {
		if shift == 14 { // with the polarity bit this is a whole sync word, which no reader can tell from the real one
			continue
		}
		want := WordFromBits(0xfff<<shift).Marked(30, false)
		sound := slices.Repeat(AppendLTC(nil, want, 30, 1600, 1<<28), 3)
		for at := 1700; at < 3200; at += 200 {
			if got, _ := NewLTCDecoder(48000, 30).Find(sound, at); got.Word.Marked(30, false) != want {
				t.Errorf("got %x at %d, want %x", got.Word, at, want)
			}
		}
	}
}

func FuzzLTCDecoder(f *testing.F) {
	var seed []byte
	for _, v := range AppendLTC(AppendLTC(nil, Word{1}, 25, 480, 100), Word{2}, 25, 480, 100) {
		seed = append(seed, byte(v))
	}
	f.Add(seed, 700)
	f.Fuzz(func(t *testing.T, data []byte, at int) {
		var sound []int32
		for _, b := range data {
			sound = append(sound, int32(b)<<24)
		}
		d := NewLTCDecoder(12000, 25)
		d.Plausible(sound)
		if w, ok := d.Find(sound, at); ok && (w.End <= w.Start || at >= w.End) {
			t.Errorf("%+v was found at %d", w, at)
		}
	})
}

func ExampleLTCDecoder() {
	sound := AppendLTC(nil, Timecode{Hour: 10, Frame: 7}.Word(25), 25, 1920, 1<<28)
	if found, ok := NewLTCDecoder(48000, 25).Find(sound, 960); ok {
		fmt.Println(found.Word.Timecode(25))
	}
	// Output: 10:00:00:07 true
}
