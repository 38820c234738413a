// ltc encode|decode FPS: turns the 64 data bits of each word into 48 kHz unsigned
// eight-bit sound with libltc, or back, from standard input to standard output.
#include <ltc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv) {
	if (argc != 3) return 2;
	double fps = atof(argv[2]);
	ltcsnd_sample_t sound[4096];
	if (!strcmp(argv[1], "encode")) {
		LTCEncoder *encoder = ltc_encoder_create(48000, fps, fps == 25 ? LTC_TV_625_50 : LTC_TV_525_60, 0);
		LTCFrame frame;
		ltc_frame_reset(&frame);
		while (fread(&frame, 8, 1, stdin) == 1) {
			ltc_encoder_set_frame(encoder, &frame);
			ltc_encoder_encode_frame(encoder);
			fwrite(sound, 1, ltc_encoder_copy_buffer(encoder, sound), stdout);
		}
		return 0;
	}
	LTCDecoder *decoder = ltc_decoder_create(48000 / fps, 32);
	LTCFrameExt found;
	for (size_t n; (n = fread(sound, 1, sizeof sound, stdin)) > 0;)
		for (ltc_decoder_write(decoder, sound, n, 0); ltc_decoder_read(decoder, &found);) fwrite(&found.ltc, 8, 1, stdout);
	return 0;
}
