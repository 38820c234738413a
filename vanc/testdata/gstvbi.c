// gstvbi encode|parse WIDTH: turns packets (DID, SDID, count, data) into one v210
// line with GStreamer, or back, from standard input to standard output.
#include <gst/video/video.h>
#include <stdio.h>

int main(int argc, char **argv) {
	if (argc != 3) return 2;
	gst_init(NULL, NULL);
	int width = atoi(argv[2]);
	size_t size = (width + 47) / 48 * 128;
	guint8 *line = g_malloc0(2 * size);
	if (!strcmp(argv[1], "encode")) {
		GstVideoVBIEncoder *encoder = gst_video_vbi_encoder_new(GST_VIDEO_FORMAT_v210, width);
		guint8 head[3], data[255];
		while (fread(head, 3, 1, stdin) == 1 && fread(data, 1, head[2], stdin) == head[2])
			if (!gst_video_vbi_encoder_add_ancillary(encoder, FALSE, head[0], head[1], data, head[2])) return 1;
		gst_video_vbi_encoder_write_line(encoder, line);
		return fwrite(line, size, 1, stdout) != 1;
	}
	if (fread(line, size, 1, stdin) != 1) return 1;
	GstVideoVBIParser *parser = gst_video_vbi_parser_new(GST_VIDEO_FORMAT_v210, width);
	gst_video_vbi_parser_add_line(parser, line);
	GstVideoAncillary anc;
	while (gst_video_vbi_parser_get_ancillary(parser, &anc) == GST_VIDEO_VBI_PARSER_RESULT_OK) {
		printf("%c%c%c", anc.DID, anc.SDID_block_number, anc.data_count);
		fwrite(anc.data, 1, anc.data_count, stdout);
	}
	return 0;
}
