/* The OV2640: two banks, one register a transfer, and an id that the first bank hides. */
#include "wires.h"

enum { DSP, SENSOR };
enum { REG04 = 0x04, PID = 0x0a, VER = 0x0b, COM8 = 0x13, MIDH = 0x1c, MIDL = 0x1d, BANK = 0xff };

static u8 registers[2][256] = {
	[SENSOR] = { [REG04] = 0x20, [PID] = 0x26, [VER] = 0x42, [COM8] = 0xc5, [MIDH] = 0x7f, [MIDL] = 0xa2 },
};
static u8 selected, bank = DSP;

bool ov2640_message(struct i2c_msg *message)
{
	u8 *bytes = message->buf;

	if (is_read(message)) {
		memset(bytes, selected == BANK ? bank : registers[bank & 1][selected], message->len);
		return true;
	}
	if (message->len)
		selected = bytes[0];
	if (message->len < 2)
		return true;
	if (selected == BANK)
		bank = bytes[1];
	else
		registers[bank & 1][selected] = bytes[1];
	return message->len == 2;
}
