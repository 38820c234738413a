package metadata

import (
	"fmt"
	"testing"

	"recorderd/internal/testutil/testenv"
)

func TestANameMayNotPromiseAnotherKindOfFile(t *testing.T) {
	for _, name := range []string{"tape.mkv", "tape.MOV", "tape.mp4"} {
		_, err := Name(name)
		testenv.Contains(t, fmt.Sprint(err), `recorderd transcode "tape.mxf" "`+name+`"`)
	}
	name, err := Name("mkv.1.mxf")
	testenv.Check(t, err)
	testenv.Same(t, "name", name, "mkv.1")
}
