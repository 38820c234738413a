package captions

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/realsignal"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
)

// realServices returns the names of a sample's services in order, their texts, and its frames.
func realServices(t *testing.T, sample string, rate capture.Rate) ([]string, map[string][]string, [][]byte) {
	var frames [][]byte
	for _, packets := range realsignal.Packets(t, sample) {
		frames = append(frames, element(packets...))
	}
	services, notes := collect(rate, frames).Services(int64(len(frames)))
	expect(t, notes)
	var names []string
	all := map[string][]string{}
	for _, s := range services {
		names = append(names, s.Name)
		all[s.Name] = texts(s)
	}
	return names, all, frames
}

func TestRealSCCHasFFmpegsTextAndComesBackWhole(t *testing.T) {
	lookAlikes := strings.NewReplacer("’", "'", "‘", "'", "´", "'", "—", "-", `\N`, " | ", `\h`, " ")
	pairs := regexp.MustCompile(`\b[0-9a-f]{4}\b`)
	for sample, dashes := range map[string]int{"dn2018-1217.scc": 56, "Plan9fromOuterSpace.scc": 0} {
		_, all, frames := realServices(t, sample, ntsc)
		original := realsignal.Read(t, sample)
		testenv.Same(t, "em dashes", strings.Count(strings.Join(all["cc1"], ""), "—"), dashes)

		var got, want []string
		ass := peer.Pipe(t, original, "ffmpeg", "-f", "scc", "-i", "-", "-f", "ass", "-")
		for _, m := range regexp.MustCompile(`(?m)^Dialogue:(?:[^,]*,){9}(.*)`).FindAllStringSubmatch(string(ass), -1) {
			want = append(want, words(lookAlikes.Replace(m[1])))
		}
		for _, text := range all["cc1"] {
			got = append(got, words(lookAlikes.Replace(text)))
		}
		// We join a caption to the one before it if nothing changes on screen.
		got = slices.Compact(got)
		want = slices.Compact(want)
		testenv.Same(t, sample+": captions", len(got), len(want))
		for i := range min(len(got), len(want)) {
			testenv.Same(t, sample, got[i], want[i])
		}

		sent := slices.DeleteFunc(pairs.FindAll(original, -1), func(p []byte) bool { return string(p) == "8080" })
		if !slices.EqualFunc(pairs.FindAll(scc(t, ntsc, timecode.Timecode{}, frames), -1), sent, bytes.Equal) {
			t.Errorf("%s: our SCC has other pairs", sample)
		}
	}
}

func TestRealTestOfAllFeatures(t *testing.T) {
	names, all, _ := realServices(t, "608-all-features.scc", ntsc)
	expect(t, names, "cc1", "cc2")
	testenv.Contains(t, strings.Join(all["cc1"], "\n"), "!\"#$%&'()á+,-./", "®°½¿™¢£♪à èâêîôû\n", "ÁÉÓÚÜü‘¡\n",
		"*'—©℠•“”\n", "ÀÂÇÈÊËëÎÏïÔÙùÛ«»\n", "ÃãÍÌìÒòÕõ{}\\^_|~\n", "ÅåØø┌┐└┘\n")
	expect(t, slices.Compact(all["cc2"]), "(CC2) This data is | in Caption Channel 2")
}

func TestRealCEA708(t *testing.T) {
	names, all, _ := realServices(t, "BigBuckBunny_256x144-24fps.mcc", capture.Rate{Num: 24, Den: 1})
	expect(t, names, "708-1", "cc1", "cc3", "708-2", "708-3", "708-4", "708-5", "708-6")
	// The first caption's window was defined before the file begins.
	expect(t, all["708-1"][:3], "- 2020. | - THAT'S A STRETCH.", "- FINE. | 2024.", "I WIN, | WE MOVE IN THERE.")
	expect(t, all["708-6"][1:2], "-خوب. | 2024.")

	_, all, _ = realServices(t, "captions-test_708.mcc", ntsc)
	const lead = "These are 708 captions | "
	expect(t, all["708-1"], lead+"(top left)", lead+"(middle)", lead+"(bottom left)")
}

func TestRealRollUpIsJoinedInARow(t *testing.T) {
	names, all, _ := realServices(t, "vanc-1080i29.97-afd-cdp.txt.xz", ntsc)
	expect(t, names, "cc1", "708-1")
	expect(t, all["cc1"], all["708-1"]...)

	_, all, _ = realServices(t, "vanc-720p59.94-608-and-cdp.txt.xz", capture.Rate{Num: 60000, Den: 1001})
	expect(t, slices.Compact(all["cc1"])[:2], "NE.", "NE. | YOU KNOW THIS GUY?")
}

func TestRealTeletextHasTheTextThatItShould(t *testing.T) {
	names, all, _ := realServices(t, "vanc-1080i25-op47-atc.txt.xz", pal)
	expect(t, names, "teletext-801")
	var want []string
	rows := regexp.MustCompile(`\[0b\]\[0b\](.*?)\[0a\]`)
	for _, m := range rows.FindAllStringSubmatch(string(realsignal.Read(t, "ST2110-40-OP47_Teletext.txt")), -1) {
		want = append(want, words(m[1]))
	}
	// The list has each row as often as it is sent.
	firsts := func(rows []string) (list []string) {
		for _, row := range rows {
			if !slices.Contains(list, row) {
				list = append(list, row)
			}
		}
		return list
	}
	expect(t, firsts(strings.Split(strings.Join(all["teletext-801"], " | "), " | ")), firsts(want)...)
}
