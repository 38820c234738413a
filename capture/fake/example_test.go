package fake_test

import (
	"context"
	"fmt"
	"log"

	"recorderd/capture"
	"recorderd/capture/fake"
)

func Example() {
	scenario := fake.Default()
	scenario.Frames = 4
	scenario.Live = false
	scenario.Faults = []fake.Fault{{Kind: "drop_picture", Span: fake.Span{At: 1}}}
	source, err := fake.Open(context.Background(), scenario)
	if err != nil {
		log.Fatal(err)
	}
	defer source.Close()
	for f := new(capture.Frame); source.Next(f) == nil; {
		fmt.Println("frame", f.Counter, "brings", len(f.Sound)/f.Format.Channels, "samples")
	}
	// Output:
	// frame 0 brings 1602 samples
	// frame 2 brings 3203 samples
	// frame 3 brings 1601 samples
}
