package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func TestEveryThreadOfARecorderHasTheTimerSlack(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	p := spawn(t, nil, "record", "--source", "fake", "--output", path)
	testenv.Eventually(t, "the file", func() bool { return sizeOf(path+".part") > 0 })
	threads, err := os.ReadDir(fmt.Sprintf("/proc/%d/task", p.Process.Pid))
	check(t, err)
	for _, thread := range threads {
		slack, err := os.ReadFile("/proc/" + thread.Name() + "/timerslack_ns")
		if os.IsPermission(err) {
			t.Skip("only root may read another process's timer slack")
		}
		if err == nil { // a thread may have ended
			testenv.Same(t, "slack", strings.TrimSpace(string(slack)), fmt.Sprint(timerSlack.Nanoseconds()))
		}
	}
}
