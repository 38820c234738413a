package wrapper_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// This records a second of black and silence.
func Example() {
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	mode, _ := capture.ParseMode("576i25")
	d := wrapper.Description{
		Format:     capture.Format{Mode: mode, Pixels: capture.V210, Channels: 2, SampleRate: 48000},
		SampleBits: 24,
	}
	w, err := wrapper.Create(filepath.Join(dir, "tape.mxf"), wrapper.Options{})
	if err != nil {
		log.Fatal(err)
	}
	err = w.Begin(d)
	for n := int64(0); n < 25 && err == nil; n++ {
		err = w.WriteFrame(&wrapper.Frame{Sound: make([]int32, 2*d.Samples(n)), Timecodes: timecode.NoTimecodes()})
	}
	report, closeErr := w.Close() // after an error too, to keep the frames before it
	fmt.Println(report.File, report.Frames, report.Verdict, err, closeErr)
	// Output: tape.mxf 25 clean <nil> <nil>
}
