/* The pixel formats v210, 2vuy (UYVY) and r210. */
#include "fake.h"

int row_bytes(uint32_t pixels, int width) {
  if (pixels == CODE("v210"))
    return (width + 47) / 48 * 128;
  return pixels == CODE("2vuy") ? width * 2 : width * 4;
}

/* v210_sample counts in the order Cb Y Cr Y. */
int v210_sample(const uint8_t *row, int index) {
  uint32_t word;
  memcpy(&word, row + index / 3 * 4, 4);
  return word >> index % 3 * 10 & 1023;
}

/* convert_row makes v210 from 2vuy, or the reverse. */
void convert_row(uint8_t *to, uint32_t to_pixels, const uint8_t *from, int width) {
  if (to_pixels == CODE("2vuy")) {
    for (int i = 0; i < 2 * width; i++)
      to[i] = v210_sample(from, i) >> 2;
    return;
  }
  uint32_t *words = memset(to, 0, row_bytes(to_pixels, width));
  for (int i = 0; i < 2 * width; i++)
    words[i / 3] |= (uint32_t)from[i] << (2 + i % 3 * 10);
}

void fill_black(uint8_t *bytes, size_t size, uint32_t pixels) {
  static const uint32_t v210[] = {512 | 64 << 10 | 512 << 20, 64 | 512 << 10 | 64 << 20};
  static const uint8_t uyvy[] = {128, 16, 128, 16, 128, 16, 128, 16}, r210[] = {4, 1, 0, 64, 4, 1, 0, 64};
  memcpy(bytes, pixels == CODE("v210") ? (const void *)v210 : pixels == CODE("2vuy") ? uyvy : r210, 8);
  for (size_t done = 8; done < size; done *= 2)
    memcpy(bytes + done, bytes, done < size - done ? done : size - done);
}
