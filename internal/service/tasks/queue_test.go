package tasks

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/contain"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/testenv"
)

var check = testenv.Check

// script stands in for recorderd. After naming its file, it keeps the list as a kill at that moment would leave it.
const script = `#!/bin/sh
cd "$(dirname "$0")"
for file; do :; done
echo "$1 ${file##*/}" >> calls
case $1 in
recover) test -s "$file" || exit 1; mv "$file" "${file%.part}" ;;
transcode) test -e "$file" && exit 1; : > "$file" ;;
esac
cp .recorderd-pending "list-after-$1"
echo '{"frames": 1}'
`

type storage struct {
	t           *testing.T
	dir         string
	config      *config.Config
	checkFolder func(dir, wasMountedAt string) (string, error)

	mu     sync.Mutex
	events []string
}

func newStorage(t *testing.T, files ...string) *storage {
	f := &storage{t: t, dir: t.TempDir(), config: config.Default()}
	check(t, os.WriteFile(f.path("recorderd"), []byte(script), 0o700))
	for _, name := range files {
		f.put(name, name)
	}
	return f
}

func (f *storage) path(name string) string { return filepath.Join(f.dir, name) }

func (f *storage) put(name, content string) {
	check(f.t, os.WriteFile(f.path(name), []byte(content), 0o600))
}

func (f *storage) start() *Queue {
	q := NewQueue(Options{
		Part: contain.NewPart("the queue", func(err error) { f.t.Error(err) }),
		Dir:  f.dir, FS: disk.OS, Executable: f.path("recorderd"), RecoveryChannel: "first", Log: zerolog.Nop(),
		Config: func() *config.Config { return f.config }, RetryEvery: 50 * time.Millisecond,
		Publish: func(channel string, e control.Event) {
			f.mu.Lock()
			defer f.mu.Unlock()
			f.events = append(f.events, fmt.Sprint(channel, " ", e.Kind, " ", filepath.Base(e.File)))
		},
	})
	if f.checkFolder != nil {
		q.checkFolder = f.checkFolder
	}
	return q
}

// restartRuns starts a new queue, lets it finish, and compares the commands that it ran.
func (f *storage) restartRuns(want ...string) {
	f.t.Helper()
	f.put("calls", "")
	f.events = nil
	q := f.start()
	ctx, cancel := context.WithCancel(f.t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	q.Recover(ctx)
	running.Go(func() { q.Run(ctx) })
	testenv.Eventually(f.t, "an empty list", func() bool {
		var pending []byte
		q.locked(func() { pending, _ = q.lists() })
		return pending == nil
	})
	cancel()
	running.Wait()
	calls, err := os.ReadFile(f.path("calls"))
	check(f.t, err)
	testenv.Same(f.t, "commands", strings.TrimSpace(string(calls)), strings.Join(want, "\n"))
}

func (f *storage) killAfter(command string) {
	check(f.t, os.Rename(f.path("list-after-"+command), f.path(pendingFile)))
}

func TestATaskSurvivesARestartAndRunsOnce(t *testing.T) {
	f := newStorage(t, "a.mxf", "b.mxf")
	q := f.start()
	q.Expect(Task{Channel: "x", File: f.path("a.mxf")})
	q.Add(Task{Channel: "x", File: f.path("a.mxf")})
	q.Expect(Task{Channel: "x", File: f.path("b.mxf")}) // killed just after it got its name
	q.Expect(Task{Channel: "x", File: f.path("never.mxf")})
	f.restartRuns("seal a.mxf", "seal b.mxf")
	f.restartRuns()
}

func TestAnInterruptedStepStaysOnTheList(t *testing.T) {
	f := newStorage(t, "a.mxf")
	q := f.start()
	q.Add(Task{File: f.path("a.mxf")})
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	q.refresh()
	q.startSteps(ctx)
	q.running.Wait()
	testenv.Same(t, "events", len(f.events), 0)
	f.restartRuns("seal a.mxf")
}

func TestAFileThatWasKilledWhileClosingIsRecoveredAndKeepsItsChannelAndCodec(t *testing.T) {
	f := newStorage(t, "a.mxf.part")
	f.start().Expect(Task{Channel: "x", File: f.path("a.mxf"), Codec: "ffv1"})
	f.restartRuns("recover a.mxf.part", "seal a.mxf", "transcode a.ffv1.mxf", "seal a.ffv1.mxf")
	testenv.Same(t, "the first event", f.events[0], "x recovered a.mxf")
}

func TestAFileThatCannotBeRecoveredLeavesAnotherOfItsNameAlone(t *testing.T) {
	f := newStorage(t, "a.mxf")
	f.put("a.mxf.part", "")
	f.start().Expect(Task{Channel: "x", File: f.path("a.mxf")})
	f.restartRuns("recover a.mxf.part")
}

func TestAKillJustAfterARecoveryDoesNotSkipTheReadBack(t *testing.T) {
	f := newStorage(t, "a.mxf.part")
	f.restartRuns("recover a.mxf.part", "seal a.mxf")
	f.killAfter("recover")
	f.restartRuns("seal a.mxf")
}

func TestAKillJustAfterCompressionReadsBackOnlyTheCopy(t *testing.T) {
	f := newStorage(t, "a.mxf")
	f.start().Add(Task{Channel: "x", File: f.path("a.mxf"), Codec: "ffv1"})
	f.restartRuns("seal a.mxf", "transcode a.ffv1.mxf", "seal a.ffv1.mxf")
	f.killAfter("transcode")
	f.restartRuns("seal a.ffv1.mxf")
	testenv.Same(t, "events", strings.Join(f.events, ", "), "x transcoded a.ffv1.mxf, x verified a.ffv1.mxf")
}

func TestTheListOfTheReleaseStillLoads(t *testing.T) {
	f := newStorage(t, "a.mxf")
	f.put(pendingFile, fmt.Sprintf(`[{"channel":"x","file":%q,"codec":"j2k"}]`, f.path("a.mxf")))
	f.restartRuns("seal a.mxf", "transcode a.j2k.mxf", "seal a.j2k.mxf")
}

func TestAFileThatAnotherRecorderHasLockedIsLeftAlone(t *testing.T) {
	f := newStorage(t)
	locked, err := disk.OS.Create(f.path("a.mxf.part"))
	check(t, err)
	defer locked.Close()
	f.restartRuns()
}

func TestTheTaskOfACopyThatIsGoneDoesNotPassForTheCopy(t *testing.T) {
	f := newStorage(t, "a.mxf")
	q := f.start()
	q.Add(Task{File: f.path("a.mxf"), Codec: "ffv1"})
	q.Add(Task{File: f.path("a.ffv1.mxf")})
	f.restartRuns("seal a.mxf", "transcode a.ffv1.mxf", "seal a.ffv1.mxf")
}
