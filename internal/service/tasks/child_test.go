package tasks

import (
	"fmt"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func TestAChildHasTheLowestPriority(t *testing.T) {
	f := newStorage(t)
	f.put("recorderd", "#!/bin/sh\nnice\n")
	output, err := Children{f.path("recorderd")}.Run(t.Context(), Job{}, nil)
	check(t, err)
	testenv.Same(t, "niceness", string(output), "19\n")
}

func TestAReadBackThatFailsOrIsKilledIsNotVerified(t *testing.T) {
	for _, end := range []string{"exit 1", "kill -9 $$"} {
		f := newStorage(t, "a.mxf")
		f.put("recorderd", fmt.Sprintf("#!/bin/sh\necho '{\"frames\": 1}'\n%s\n", end))
		f.start().Add(Task{Channel: "x", File: f.path("a.mxf")})
		f.restartRuns()
		testenv.Same(t, end, fmt.Sprint(f.events), "[x verify_failed a.mxf]")
	}
}
