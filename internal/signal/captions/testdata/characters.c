// characters prints libzvbi's Unicode number for every character of CEA-608,
// in the order of their codes.
#include <libzvbi.h>
#include <stdio.h>

int main(void) {
	for (unsigned code = 0x20; code < 0x1340; code++) {
		unsigned number = vbi_caption_unicode(code, 0);
		if (number != 0) printf("%u\n", number);
	}
	return 0;
}
