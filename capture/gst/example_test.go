package gst_test

import (
	"context"
	"fmt"

	"recorderd/capture"
	"recorderd/capture/gst"
)

func ExampleOpen() {
	source, err := gst.Open(context.Background(), "videotestsrc num-buffers=25 ! appsink name=video")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer source.Close()
	var f capture.Frame
	for source.Next(&f) == nil {
		fmt.Println(f.Counter, f.Format)
	}
}

func ExampleCard_Check() {
	fmt.Println(gst.AJA.Check(gst.CardOptions{Timecode: "ltc"}))
	// Output: bad source: aja has no timecode "ltc"; use one of auto, vitc, atc-ltc, ltc-1, ltc-2
}
