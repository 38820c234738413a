package wrapper_test

import (
	"fmt"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// Each track's checksum takes room in the system item, so the most tracks leave the least for the signals.
func TestSignalsAreStoredWithAnyNumberOfTracks(t *testing.T) {
	for channels := 12; channels <= capture.MaxChannels; channels++ {
		d := mxftest.Describe(t, "576i25")
		d.Format.Channels = channels
		d.VBI = true
		want := wrapper.Signals{Unreadable: capture.VITC, DriftPPM: -300}
		want.Coded[channels-2] = capture.Coded{Bits: 20, Type: 28}
		want.Coded[channels-1] = capture.Coded{Bits: 20, Type: 28, Second: true}
		path := t.TempDir() + "/a.mxf"
		mxftest.Write(t, path, d, 1, func(_ int64, f *wrapper.Frame) { f.Signals = want })
		r, err := wrapper.Open(path)
		testenv.Check(t, err)
		frame, err := r.Next()
		testenv.Check(t, err)
		testenv.Same(t, fmt.Sprint(channels, " tracks"), frame.Signals, want)
		testenv.Check(t, r.Close())
	}
}
