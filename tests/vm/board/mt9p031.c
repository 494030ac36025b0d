/* The MT9P031: an 8-bit index, and words with their high byte first. It takes one a transfer. */
#include "wires.h"

enum { ID = 0x00, HEIGHT = 0x03, WIDTH = 0x04, OUTPUT = 0x07, SHUTTER = 0x09, READ_MODE = 0x20, GAIN = 0x35 };

static u16 registers[256] = {
	[ID] = 0x1801, [HEIGHT] = 1943, [WIDTH] = 2591, [OUTPUT] = 0x1f82, [SHUTTER] = 1943,
	[READ_MODE] = 0x0040, [GAIN] = 8,
};
static u8 selected;

bool mt9p031_message(struct i2c_msg *message)
{
	u8 *bytes = message->buf;

	if (is_read(message)) {
		for (int i = 0; i < message->len; i++)
			bytes[i] = i % 2 ? registers[selected] : registers[selected] >> 8;
		return true;
	}
	if (message->len)
		selected = bytes[0];
	if (message->len >= 3 && selected != ID)
		registers[selected] = bytes[1] << 8 | bytes[2];
	return message->len <= 3;
}
