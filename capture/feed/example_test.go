package feed_test

import (
	"bytes"
	"fmt"
	"log"

	"recorderd/capture"
	"recorderd/capture/feed"
)

func Example() {
	mode, _ := capture.ParseMode("576i25")
	f := capture.Frame{Format: capture.Format{Mode: mode, Pixels: capture.V210}, Counter: 7}
	picture := make([]byte, f.Format.PictureBytes())
	f.Format.FillBlack(picture)

	var stream bytes.Buffer
	if err := feed.NewWriter(&stream, false).WriteFrame(&f, bytes.NewReader(picture)); err != nil {
		log.Fatal(err)
	}
	for r := feed.NewReader(&stream); r.Next(&f) == nil; {
		fmt.Println(f.Counter, f.Format)
	}
	// Output: 7 576i25 v210, no audio
}
