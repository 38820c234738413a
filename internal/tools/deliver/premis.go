package deliver

import (
	"cmp"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"recorderd/internal/format/bagit"
	"recorderd/internal/storage/filecopy"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/report"
)

// event is something that happened to a file. Its kind is from the Library of Congress's list of event types.
type event struct {
	kind            string
	at              time.Time
	detail          string
	outcome, note   string
	tools           []string
	source, product string // objects
}

// identifier makes such as objectIdentifier, with its type and value.
func identifier(name, kind, value string, more ...element) element {
	if value == "" {
		return element{}
	}
	return branch(name, append([]element{leaf(name+"Type", kind), leaf(name+"Value", value)}, more...)...)
}

// premis records, as PREMIS 3, what has happened to one file of the recording and to the media files made from it.
func (j *job) premis(s *source) element {
	recorded := filepath.Base(s.path)
	sealed := filecopy.Sums{
		MD5:    fixity.ReadSum(fileset.MD5(s.path)),
		SHA256: fixity.ReadSum(fileset.SHA256(s.path)),
		Bytes:  s.size,
	}
	objects := []element{object(recorded, "MXF", sealed, "")}
	events := j.earlierEvents(s, recorded)
	for _, m := range s.media {
		name := path.Join(bagit.Payload, m.path)
		objects = append(objects, object(name, mediaKinds[m.Kind].container, m.sums, recorded))
		events = append(events, j.eventsOf(m, recorded, name)...)
	}
	var described []element
	var tools []string
	for _, e := range events {
		described = append(described, e.element())
		tools = append(tools, e.tools...)
	}
	slices.Sort(tools)
	for _, tool := range slices.Compact(tools) {
		name, version, _ := strings.Cut(tool, " ")
		described = append(described, branch("agent", identifier("agentIdentifier", "local", tool),
			leaf("agentName", name), leaf("agentType", "software"), leaf("agentVersion", version)))
	}
	return branch("premis", append(objects, described...)...).with("xmlns", "http://www.loc.gov/premis/v3").
		with("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance").with("version", "3.0")
}

func object(name, format string, sums filecopy.Sums, source string) element {
	fixity := func(algorithm, sum string) element {
		if sum == "" {
			return element{}
		}
		return branch("fixity", leaf("messageDigestAlgorithm", algorithm), leaf("messageDigest", sum))
	}
	var relationship element
	if source != "" {
		relationship = branch(
			"relationship",
			leaf("relationshipType", "derivation"),
			leaf("relationshipSubType", "has source"),
			identifier("relatedObjectIdentifier", "local", source),
		)
	}
	return branch("object",
		identifier("objectIdentifier", "local", name),
		branch("objectCharacteristics", fixity("MD5", sums.MD5), fixity("SHA-256", sums.SHA256), leaf("size", sums.Bytes),
			branch("format", branch("formatDesignation", leaf("formatName", format)))),
		relationship,
	).with("xsi:type", "file")
}

func (e event) element() element {
	children := []element{
		identifier("eventIdentifier", "UUID", uuid.NewString()),
		leaf("eventType", e.kind),
		leaf("eventDateTime", e.at.UTC().Format(time.RFC3339)),
		branch("eventDetailInformation", leaf("eventDetail", e.detail)),
		branch("eventOutcomeInformation", leaf("eventOutcome", cmp.Or(e.outcome, "success")),
			branch("eventOutcomeDetail", leaf("eventOutcomeDetailNote", e.note))),
	}
	for _, tool := range e.tools {
		children = append(children,
			identifier("linkingAgentIdentifier", "local", tool, leaf("linkingAgentRole", "executing program")))
	}
	return branch("event", append(children,
		identifier("linkingObjectIdentifier", "local", e.source, leaf("linkingObjectRole", "source")),
		identifier("linkingObjectIdentifier", "local", e.product, leaf("linkingObjectRole", "outcome")),
	)...)
}

var outcomes = map[report.Verdict]string{report.Clean: "success", report.Warnings: "warning", report.Losses: "fail"}

// earlierEvents are those that the master and its checksum file tell of.
func (j *job) earlierEvents(s *source, name string) []event {
	recorder := "recorderd"
	chain := []string{"Recorded from " + s.report.Mode + " SDI."}
	for _, d := range s.description.Metadata.Devices {
		if strings.HasPrefix(d.Model, recorder+" ") {
			recorder = d.Model
		} else {
			chain = append(
				chain,
				d.Type+": "+strings.Join(strings.Fields(d.Manufacturer+" "+d.Model+" "+d.SerialNumber), " ")+".",
			)
		}
	}
	if operator := s.metadata["operator"]; operator != "" {
		chain = append(chain, "Operator: "+operator+".")
	}
	events := []event{
		{
			kind:    "capture",
			at:      s.report.Created,
			detail:  strings.Join(chain, " "),
			outcome: outcomes[s.report.Verdict],
			note:    fmt.Sprintf("The verdict is %s. %s", s.report.Verdict, s.report.Summary),
			tools:   []string{recorder},
			product: name,
		},
	}
	for _, line := range s.report.History {
		// A line is as "TIME: recorderd VERSION transcoded ...".
		when, what, _ := strings.Cut(line, ": ")
		at, err := time.Parse(time.RFC3339, when)
		words := strings.Fields(what)
		if err != nil || len(words) < 3 {
			continue
		}
		e := event{
			kind:    "metadata modification",
			at:      at,
			detail:  what,
			tools:   []string{words[0] + " " + words[1]},
			product: name,
		}
		if words[2] == "transcoded" {
			e.kind = "migration"
		}
		events = append(events, e)
	}
	if info, err := os.Stat(fileset.SHA256(s.path)); err == nil {
		events = append(events, event{
			kind: "message digest calculation", at: info.ModTime(), tools: []string{"recorderd"}, source: name,
			detail: "Its checksum file was written. That is done only once a file has been read back and verified.",
		})
	}
	return events
}

// eventsOf lists what this delivery has done for a media file.
func (j *job) eventsOf(m *media, source, name string) (events []event) {
	ours := []string{software()}
	add := func(kind, detail string, tools []string, from, product string) {
		events = append(events, event{kind: kind, at: m.madeAt, detail: detail, tools: tools, source: from, product: product})
	}
	if m.isCopy() {
		add("validation", "Verification of the structure, the AS-07 rules and each frame's checksums.", ours, source, "")
		add("replication", "Copied byte for byte.", ours, source, name)
		add("fixity check", "Read back from the disk, and compared by SHA-256.", ours, name, "")
	} else {
		add("fixity check", "Verification of each frame's checksums, as it was read.", ours, source, "")
		tools := ours
		if m.Kind != masterKind || m.source.report.Codec == report.FFV1 {
			tools = []string{software(), j.versionOf("ffmpeg", "-version")}
		}
		codecs := strings.TrimSuffix(m.videoCodec()+" and "+m.audioCodec(), " and ")
		add("migration", fmt.Sprintf("Transcoded to %s in %s.", codecs, mediaKinds[m.Kind].container), tools, source, name)
	}
	if m.compared > 0 && m.Kind != "mp4" {
		add(
			"validation",
			fmt.Sprintf("Read back from the disk: all %d frames equal the source's.", m.compared),
			ours,
			name,
			"",
		)
	}
	for _, policy := range m.Policies {
		add("validation", "Checked against the policy "+filepath.Base(policy)+".",
			[]string{j.versionOf("mediaconch", "--version")}, name, "")
	}
	return events
}
