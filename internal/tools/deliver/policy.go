package deliver

import (
	"bytes"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"recorderd/internal/input/textfile"
)

// maxRulesNamed keeps a message short.
const maxRulesNamed = 8

func checkMediaConch() error {
	if _, err := exec.LookPath("mediaconch"); err != nil {
		return errors.New(
			"the profile names policies, but there is no mediaconch on the PATH; install it (Debian: mediaconch)",
		)
	}
	return nil
}

func checkPolicyFile(path string) error {
	text, err := textfile.Read(path, maxProfileBytes)
	if err == nil {
		_, err = textfile.ParseXML(text.Content)
	}
	if err != nil {
		return fmt.Errorf("the policy %s: %w", path, err)
	}
	return nil
}

// outcome is a policy or a rule in MediaConch's answer.
type outcome struct {
	Name     string    `xml:"name,attr"`
	Type     string    `xml:"type,attr"`
	Outcome  string    `xml:"outcome,attr"`
	Actual   string    `xml:"actual,attr"`
	Value    string    `xml:"value,attr"`
	Policies []outcome `xml:"policy"`
	Rules    []outcome `xml:"rule"`
}

// checkPolicy returns an error that names the rules which a file fails.
func checkPolicy(ctx context.Context, policy, file string) error {
	policy, policyErr := filepath.Abs(policy) // so that neither reads as a flag or a URL
	file, fileErr := filepath.Abs(file)
	var stderr bytes.Buffer
	// Without --force, MediaConch may answer from its memory of another file of this name.
	cmd := exec.CommandContext(ctx, "mediaconch", "--force", "-fx", "-p", policy, file)
	// Two runs that share a home folder fail, since each locks a database there.
	home, err := os.MkdirTemp("", "mediaconch-")
	if err != nil {
		return fmt.Errorf("could not be checked against a policy: %w", err)
	}
	defer os.RemoveAll(home)
	cmd.Env = append(os.Environ(), "HOME="+home)
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	var answer struct {
		Policies []outcome `xml:"media>policy"`
	}
	if cmp.Or(policyErr, fileErr, err, xml.Unmarshal(output, &answer)) != nil || len(answer.Policies) == 0 {
		return fmt.Errorf("could not be checked against the policy %s: MediaConch gave no result (%.200s)",
			filepath.Base(policy), cmp.Or(strings.TrimSpace(stderr.String()+string(output)), fmt.Sprint(err)))
	}
	var failed []string
	for _, o := range answer.Policies {
		failed = o.appendFailures(failed)
	}
	if len(failed) > maxRulesNamed {
		failed = append(failed[:maxRulesNamed], fmt.Sprint("and ", len(failed)-maxRulesNamed, " more"))
	}
	if len(failed) > 0 {
		return fmt.Errorf("fails the policy %s: %s", filepath.Base(policy), strings.Join(failed, "; "))
	}
	return nil
}

// appendFailures leaves out a rule that fails within a choice that another rule has met.
// A rule of the level warn or info fails nothing.
func (o outcome) appendFailures(failed []string) []string {
	if slices.Contains([]string{"pass", "warn", "info"}, o.Outcome) {
		return failed
	}
	before := len(failed)
	for _, inner := range slices.Concat(o.Rules, o.Policies) {
		failed = inner.appendFailures(failed)
	}
	if len(failed) > before {
		return failed
	}
	name := cmp.Or(o.Name, o.Value, "a rule with no name")
	if o.Actual != "" {
		name += fmt.Sprintf(" (it is %.40s)", o.Actual)
	}
	if slices.Contains(failed, name) {
		return failed
	}
	return append(failed, name)
}
