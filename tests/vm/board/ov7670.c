/* The OV7670, on strict SCCB: one register a transfer, and no repeated START. */
#include "wires.h"

enum {
	GAIN = 0x00,
	COM1 = 0x04,
	AECHH = 0x07,
	COM2 = 0x09,
	PID = 0x0a,
	VER = 0x0b,
	AECH = 0x10,
	COM7 = 0x12,
	COM8 = 0x13,
	MIDH = 0x1c,
	MIDL = 0x1d,
	MVFP = 0x1e,
	XSC = 0x70,
	YSC = 0x71,
};

/* Bits beside the exposure's and the flips' are set, to show a write that does not keep them. */
#define POWER_ON { \
	[COM1] = 0x40, [AECHH] = 0x80, [COM2] = 0x01, [PID] = 0x76, [VER] = 0x73, [AECH] = 0x40, \
	[COM8] = 0x8f, [MIDH] = 0x7f, [MIDL] = 0xa2, [MVFP] = 0x01, [XSC] = 0x3a, [YSC] = 0x35, \
}

static const u8 power_on[256] = POWER_ON;
static u8 registers[256] = POWER_ON;
static u8 selected;

/* The bits that a write changes. An automatic control overrides its own. */
static u8 writable(u8 index)
{
	bool auto_exposure = registers[COM8] & BIT(0), auto_gain = registers[COM8] & BIT(2);

	switch (index) {
	case PID:
	case VER:
	case MIDH:
	case MIDL:
		return 0;
	case GAIN:
		return auto_gain ? 0 : 0xff;
	case AECHH:
		return auto_exposure ? 0xc0 : 0xff;
	case AECH:
		return auto_exposure ? 0 : 0xff;
	case COM1:
		return auto_exposure ? 0xfc : 0xff;
	default:
		return 0xff;
	}
}

bool ov7670_message(struct i2c_msg *message, bool after_repeated_start)
{
	u8 *bytes = message->buf;

	if (after_repeated_start)
		return false;
	if (is_read(message)) {
		memset(bytes, registers[selected], message->len);
		return true;
	}
	if (message->len)
		selected = bytes[0];
	if (message->len < 2)
		return true;
	if (selected == COM7 && bytes[1] & BIT(7))
		memcpy(registers, power_on, sizeof(registers));
	else
		registers[selected] ^= (registers[selected] ^ bytes[1]) & writable(selected);
	return message->len == 2;
}
