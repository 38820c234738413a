package captions

import "slices"

// The Latin national option subsets (§15.6.2) fill these places of the G0 set.
const nationalPlaces = "#$@[\\]^_`{|}~"

// subsets is indexed by the code of table 32: the region of packet 28 or 29 times 8, plus C12 C13 C14.
var subsets = map[int][]rune{
	0x00: []rune("£$@←½→↑#—¼‖¾÷"), // English
	0x01: []rune("#$§ÄÖÜ^_°äöüß"), // German
	0x02: []rune("#¤ÉÄÖÅÜ_éäöåü"), // Swedish, Finnish, Hungarian
	0x03: []rune("£$é°ç→↑#ùàòèì"), // Italian
	0x04: []rune("éïàëêùî#èâôûç"), // French
	0x05: []rune("ç$¡áéíóú¿üñèà"), // Portuguese, Spanish
	0x06: []rune("#ůčťžýířéáěúš"), // Czech, Slovak
	0x08: []rune("#ńąƵŚŁćóężśłź"), // Polish
	0x16: []rune("₺ğİŞÖÇÜĞışöçü"), // Turkish
	0x1d: []rune("#ËČĆŽĐŠëčćžđš"), // Serbian, Croatian, Slovenian
	0x1f: []rune("#¤ŢÂŞĂÎıţâşăî"), // Romanian
	0x22: []rune("#õŠÄÖŽÜÕšäöžü"), // Estonian
	0x23: []rune("#$ŠėęŽčūšąųžį"), // Latvian, Lithuanian
}

var (
	latinG2 = []rune(" ¡¢£$¥#§¤‘“«←↑→↓°±²³×µ¶·÷’”»¼½¾¿ ˋˊˆ˜ˉ˘˙¨.˚ˏˍ˝˛ˇ—¹®©™♪₠‰α   ⅛⅜⅝⅞ΩÆĐªĦ ĲĿŁØŒºÞŦŊŉĸæđðħıĳŀłøœßþŧŋ■")
	accents = []rune("\x00\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u0323\u030a\u0327\u0332\u030b\u0328\u030c")
)

// The other sets of EN 300 706 §15.6, from code 20h. Letters that are read from the right are escaped, so that
// editors keep their order. Arabic has a code for each shape of a letter, and these give the letter.
var (
	serbianG0 = []rune(
		" !\"#$%&'()*+,-./0123456789:;<=>?ЧАБЦДЕФГХИЈКЛМНОПЌРСТУВЃЉЊЗЋЖЂШЏ" +
			"чабцдефгхијклмнопќрстувѓљњзћжђш■")
	russianG0 = []rune(
		" !\"#$%ы'()*+,-./0123456789:;<=>?ЮАБЦДЕФГХИЙКЛМНОПЯРСТУЖВЬЪЗШЭЩЧЫ" +
			"юабцдефгхийклмнопярстужвьъзшэщч■")
	ukrainianG0 = []rune(
		" !\"#$%ї'()*+,-./0123456789:;<=>?ЮАБЦДЕФГХИЙКЛМНОПЯРСТУЖВЬІЗШЄЩЧЇ" +
			"юабцдефгхийклмнопярстужвьізшєщч■")
	greekG0 = []rune(
		" !\"#$%&'()*+,-./0123456789:;«=»?ΐΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡ\u0374ΣΤΥΦΧΨΩΪΫάέήί" +
			"ΰαβγδεζηθικλμνξοπρςστυφχψωϊϋόύώ■")
	hebrewG0 = []rune(
		" !\"£$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ←½→↑#" +
			"\u05d0\u05d1\u05d2\u05d3\u05d4\u05d5\u05d6\u05d7\u05d8\u05d9\u05da\u05db\u05dc\u05dd\u05de\u05df" +
			"\u05e0\u05e1\u05e2\u05e3\u05e4\u05e5\u05e6\u05e7\u05e8\u05e9\u05ea₪‖¾÷■")
	cyrillicG2 = []rune(
		" ¡¢£ ¥#§ ‘“«←↑→↓°±²³×µ¶·÷’”»¼½¾¿ ˋˊˆ˜ˉ˘˙¨.˚ˏˍ˝˛ˇ—¹®©™♪₠‰ɑŁłß⅛⅜⅝⅞" +
			"DEFGIJKLNQRSUVWZdefgijklnqrsuvwz")
	greekG2 = []rune(
		" ab£ehi§:‘“k←↑→↓°±²³xmnp÷’”t¼½¾x ˋˊˆ˜ˉ˘˙¨.˚ˏˍ˝˛ˇ?¹®©™♪₠‰ɑΊΎΏ⅛⅜⅝⅞" +
			"CDFGJLQRSUVWYZΆΉcdfgjlqrsuvwyzΈ■")
	arabicG0 = []rune(
		" !\"£$%\ufe73\u064a)(*+\u060c-./0123456789:\u061b>=<\u061f" +
			"\u0629\u0621\u0628\u0628\u062a\u062a\u0627\u0627\u0628\u0629\u062a\u062b\u062c\u062d\u062e\u062f" +
			"\u0630\u0631\u0632\u0633\u0634\u0635\u0636\u0637\u0638\u0639\u063a\u062b\u062c\u062d\u062e#" +
			"\u0640\u0641\u0642\u0643\u0644\u0645\u0646\u0647\u0648\u0649\u064a\u062b\u062c\u062d\u062e\u064a" +
			"\u0649\u0639\u063a\u0641\u0641\u0642\u0642\u0643\u0644\u0644\u0645\u0645\u0646\u0646\ufefb■")
	arabicG2 = []rune(
		" \u0639\u0622\u0623\u0624\u0625\u0626\u0626\u0686\u0686\u0686\u067e\u067e\u067e\u0698\u06af" +
			"\u0660\u0661\u0662\u0663\u0664\u0665\u0666\u0667\u0668\u0669\u063a\u063a\ufefb\u0647\u0647\u0647" +
			"àABCDEFGHIJKLMNOPQRSTUVWXYZëêùî\u0639éabcdefghijklmnopqrstuvwxyzâôûç■")
)

// characterSet is a G0 set and its G2 set, from code 20h.
type characterSet struct{ g0, g2 []rune }

// characterSets is table 32. Where a region has the same subset as region 0, it is listed too.
var characterSets = func() map[int]characterSet {
	latin := func(subset []rune) (g0 []rune) {
		for char := ' '; char < 0x7f; char++ {
			g0 = append(g0, char)
		}
		for i, place := range nationalPlaces {
			g0[place-' '] = subset[i]
		}
		return slices.Clip(append(g0, '■'))
	}
	sets := map[int]characterSet{
		0x20: {serbianG0, cyrillicG2}, 0x24: {russianG0, cyrillicG2}, 0x25: {ukrainianG0, cyrillicG2},
		0x37: {greekG0, greekG2}, 0x47: {arabicG0, arabicG2}, 0x55: {hebrewG0, arabicG2}, 0x57: {arabicG0, arabicG2},
		0x40: {latin(subsets[0]), arabicG2}, 0x44: {latin(subsets[4]), arabicG2},
	}
	for code, subset := range subsets {
		sets[code] = characterSet{latin(subset), latinG2}
	}
	for _, code := range []int{0x09, 0x0a, 0x0b, 0x0c, 0x0e, 0x10, 0x11, 0x12, 0x13, 0x14, 0x15, 0x21, 0x26} {
		sets[code] = sets[code&7]
	}
	sets[0x36] = sets[0x16]
	return sets
}()

// designation holds the codes of table 32 that packet 28 or 29 gives.
type designation struct {
	known         bool
	first, second int
}

// set returns the first set for a page whose header has an option. With exact, the page's own packet decides.
// It returns no characters if the set is not known.
func (d designation) set(option int, exact bool) characterSet {
	if set, ok := characterSets[d.first]; ok && exact {
		return set
	}
	if set, ok := characterSets[d.first&^7|option]; ok {
		return set
	}
	const lastLatinRegion = 3
	if d.first>>3 <= lastLatinRegion {
		return characterSets[option]
	}
	return characterSets[d.first]
}
