// zvbi draw|slice cc|cc625|wss|wst: turns payloads into lines of 720 eight-bit luma
// samples with libzvbi, or back, from standard input to standard output. A line that is not read gives zeros.
#include <libzvbi.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv) {
	if (argc != 3) return 2;
	int draw = !strcmp(argv[1], "draw"), cc = !strcmp(argv[2], "cc");
	size_t size = strcmp(argv[2], "wst") ? 2 : 42;
	vbi_sliced service = {.id = VBI_SLICED_TELETEXT_B, .line = 20};
	if (cc) service = (vbi_sliced){.id = VBI_SLICED_CAPTION_525, .line = 21};
	if (!strcmp(argv[2], "cc625")) service = (vbi_sliced){.id = VBI_SLICED_CAPTION_625_F1, .line = 22};
	if (!strcmp(argv[2], "wss")) service = (vbi_sliced){.id = VBI_SLICED_WSS_625, .line = 23};
	vbi_sliced sliced[2] = {service};

	vbi_raw_decoder raw;
	vbi_raw_decoder_init(&raw);
	raw.scanning = cc ? 525 : 625;
	raw.sampling_format = VBI_PIXFMT_YUV420;
	raw.sampling_rate = 13500000;
	raw.bytes_per_line = 720;
	raw.offset = cc ? 122 : 132;
	raw.start[0] = sliced[0].line;
	raw.start[1] = cc ? 284 : 333;
	raw.count[0] = raw.count[1] = 1;
	raw.synchronous = 1;

	uint8_t lines[2 * 720] = {0};
	if (draw) {
		while (fread(sliced[0].data, size, 1, stdin) == 1) {
			if (!vbi_raw_video_image(lines, sizeof lines, &raw, 16, 16, 235, 0xff, 0, sliced, 1)) return 1;
			fwrite(lines, 720, 1, stdout);
		}
		return 0;
	}
	if (!vbi_raw_decoder_add_services(&raw, sliced[0].id, 0)) return 1;
	while (fread(lines, 720, 1, stdin) == 1) {
		if (vbi_raw_decode(&raw, lines, sliced) == 0) memset(sliced[0].data, 0, size);
		fwrite(sliced[0].data, size, 1, stdout);
	}
	return 0;
}
