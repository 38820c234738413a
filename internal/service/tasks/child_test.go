package tasks

import (
	"fmt"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func TestAChildHasTheLowestPriority(t *testing.T) {
	q := &Queue{options: Options{Executable: "nice"}}
	var niceness int
	check(t, q.runChild(t.Context(), &niceness))
	testenv.Same(t, "niceness", niceness, 19)
}

func TestAReadBackThatFailsOrIsKilledIsNotVerified(t *testing.T) {
	for _, end := range []string{"exit 1", "kill -9 $$"} {
		f := newFolder(t, "a.mxf")
		f.put("recorderd", fmt.Sprintf("#!/bin/sh\necho '{\"frames\": 1}'\n%s\n", end))
		f.start().Add(Task{Channel: "x", File: f.path("a.mxf")})
		f.restartRuns()
		testenv.Same(t, end, fmt.Sprint(f.events), "[x verify_failed a.mxf]")
	}
}
