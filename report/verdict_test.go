package report

import (
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
	"strings"
	"testing"
)

func judged(by Ending, events ...Event) *Report {
	r := &Report{EndedBy: by, Events: events, Totals: map[Kind]Total{}}
	for _, e := range events {
		Count(r.Totals, e)
	}
	r.Judge(true)
	return r
}

func TestTheVerdictFollowsTheWorstEventAndTheEnding(t *testing.T) {
	for _, c := range []struct {
		report *Report
		want   Verdict
		says   string
	}{
		{judged(EndStop, Event{Kind: Mark}, Event{Kind: AwaitingSignal, Frames: 9}), Clean, "Nothing was lost"},
		{judged(EndStop, Event{Kind: DeckCommand, Severity: SeverityNote}), Clean, "Nothing was lost"},
		{judged(EndStop, Event{Kind: NoSignal, Frames: 2}), Warnings, "2 frames had no signal"},
		{judged(EndStop, Event{Kind: Warning, Note: "100%s"}), Warnings, "(100%s)"},
		{judged(EndStop, Event{Kind: DeckError}, Event{Kind: DeckError, Severity: SeverityLoss, Note: "jam"}), Losses, "jam"},
		{judged(EndDeckStopped, Event{Kind: DeckStopped}), Warnings, "did not report its end"},
		{judged(EndDeckStopped), Losses, "the tape stopped, and the rest"},
		{judged(EndShutdown, Event{Kind: DeckStopped}), Losses, "shut down"},
		{judged("", Event{Kind: Recovered}), Losses, "recovered"},
	} {
		if c.report.Verdict != c.want || !strings.Contains(c.report.Summary, c.says) {
			t.Errorf("%+v: want %s and %q", c.report, c.want, c.says)
		}
	}
}

// A kind without a rule would be a note, and could never spoil a verdict.
func TestEveryKindHasARule(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "kinds.go", nil, 0)
	if err != nil {
		t.Fatal(err)
	}
	kinds := 0
	for node := range ast.Preorder(file) {
		spec, _ := node.(*ast.ValueSpec)
		if spec == nil {
			continue
		}
		if name, _ := spec.Type.(*ast.Ident); name == nil || name.Name != "Kind" {
			continue
		}
		kinds++
		kind := Kind(strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `"`))
		if !slices.ContainsFunc(rules, func(r rule) bool { return r.kind == kind }) {
			t.Errorf("%s has no rule", kind)
		}
	}
	if kinds != len(rules) {
		t.Errorf("%d kinds have %d rules", kinds, len(rules))
	}
}
