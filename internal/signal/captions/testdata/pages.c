// pages prints the rows of each page 888 that libzvbi finds in the 42-byte
// teletext packets on standard input.
#include <libzvbi.h>
#include <stdio.h>

static void print(vbi_event *event, void *decoder) {
	vbi_page page;
	char text[8000];
	if (event->ev.ttx_page.pgno != 0x888) return;
	if (!vbi_fetch_vt_page(decoder, &page, 0x888, VBI_ANY_SUBNO, VBI_WST_LEVEL_1p5, 25, 0)) return;
	for (int row = 1; row < 24; row++) {
		int doubled = 0;
		for (int column = 0; column < 40; column++) doubled |= page.text[row * page.columns + column].size == VBI_DOUBLE_HEIGHT2;
		if (doubled) continue;
		int size = vbi_print_page_region(&page, text, sizeof text, "UTF-8", 1, 0, 0, row, 40, 1);
		printf("%.*s\n", size, text);
	}
}

int main(void) {
	vbi_decoder *decoder = vbi_decoder_new();
	vbi_event_handler_register(decoder, VBI_EVENT_TTX_PAGE, print, decoder);
	vbi_teletext_set_default_region(decoder, 0);
	vbi_sliced line = {.id = VBI_SLICED_TELETEXT_B, .line = 21};
	for (double time = 1; fread(line.data, 42, 1, stdin) == 1; time += 0.04) vbi_decode(decoder, &line, 1, time);
	return 0;
}
