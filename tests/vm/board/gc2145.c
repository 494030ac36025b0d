/* The GC2145: four pages, an index that advances by itself, and system registers on every page. */
#include "wires.h"

enum { EXPOSURE = 0x03, FLIPS = 0x17, GAIN = 0xb0, SYSTEM = 0xf0, ID = 0xf0, PAGE = 0xfe };

static u8 registers[4][256] = {
	{ [EXPOSURE] = 0x04, 0xe2, [FLIPS] = 0x14, [GAIN] = 0x55, [ID] = 0x21, 0x45 },
};
static u8 selected;

static u8 *advance(void)
{
	int page = selected >= SYSTEM ? 0 : registers[0][PAGE] & 3;

	return &registers[page][selected++];
}

bool gc2145_message(struct i2c_msg *message)
{
	if (is_read(message)) {
		for (int i = 0; i < message->len; i++)
			message->buf[i] = *advance();
		return true;
	}
	if (message->len)
		selected = message->buf[0];
	for (int i = 1; i < message->len; i++)
		*advance() = message->buf[i];
	return true;
}
