package main

import (
	"fmt"
	"syscall"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func TestANoteMakesNoSegmentEvenAfterACrash(t *testing.T) {
	dir := t.TempDir()
	source := scenario(t, "pixels = 'uyvy'\n")
	s := startService(t, serviceConfig(t, dir, fmt.Sprintf("%s[[channel]]\nname = 'a'\nsource = %q\n", roomyRing, source)))
	s.ctl("start", "a", "--name", "tape", "--retake")
	for _, mark := range [][]string{{"--kind", "note", "head clog"}, {"part two"}, {"--kind", "segment", "part three"}} {
		before := s.status("a").Frames
		testenv.Eventually(t, "more frames", func() bool { return s.status("a").Frames > before+2 })
		s.ctl(append([]string{"mark", "a"}, mark...)...)
	}
	marked := s.status("a").Frames
	testenv.Eventually(t, "durable frames", func() bool { return s.status("a").FramesDurable > marked+2 })
	s.end(syscall.SIGKILL)
	succeeds(t, "recover", dir+"/tape.mxf.part")
	contains(t, succeeds(t, "inspect", dir+"/tape.mxf"), "3 of 3", "head clog")
}
