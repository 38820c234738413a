package tasks

import (
	"os"
	"strings"
	"testing"

	"recorderd/internal/storage/reviewfile"
	"recorderd/internal/testutil/testenv"
)

func TestDeliveryWaitsForTheDecisionAndFollowsItsChanges(t *testing.T) {
	f, _, _ := withFolders(t, "a.mxf")
	f.config.Deliver.WaitForReview = true
	q, _ := f.run()
	decide := func(decision string) {
		testenv.Check(t, reviewfile.Write(f.path("a.mxf"), &reviewfile.Review{Version: 1, Decision: decision}))
		q.Refresh()
		testenv.Same(t, "the decision", q.Recordings()[0].Decision, decision)
	}
	q.Add(Task{Channel: "x", File: f.path("a.mxf")})
	awaitStates(t, q, "copied: done done waiting")
	testenv.Contains(t, q.Recordings()[0].Tasks[2].Note, "a.mxf is not accepted yet")
	decide(reviewfile.Retake)
	awaitStates(t, q, "copied: done done waiting")
	testenv.Contains(t, q.Recordings()[0].Tasks[2].Note, "a retake of a.mxf")
	decide(reviewfile.Accepted)
	awaitStates(t, q, "delivered: done done done safe")
	decide(reviewfile.Retake)
	awaitStates(t, q, "copied: done done waiting(old)")

	calls, err := os.ReadFile(f.path("calls"))
	testenv.Check(t, err)
	testenv.Same(t, "copies", strings.Count(string(calls), "copy a.mxf"), 4)
	testenv.Same(t, "deliveries", strings.Count(string(calls), "deliver a.mxf"), 1)
}
