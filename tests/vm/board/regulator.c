/*
 * A power regulator with an 8-bit index, at a sensor's address. It stores each byte as it comes,
 * so the second half of a 16-bit index is a write even if a repeated START follows.
 */
#include "wires.h"

ushort regulator_at = 0x36;
module_param(regulator_at, ushort, 0644);
MODULE_PARM_DESC(regulator_at, "The regulator's address");

static uint regulator_writes;
module_param(regulator_writes, uint, 0444);
MODULE_PARM_DESC(regulator_writes, "The bytes that the regulator has stored");

static u8 registers[256] = { [0 ... 255] = 0x5a };
static u8 selected;

bool regulator_message(struct i2c_msg *message)
{
	if (is_read(message)) {
		for (int i = 0; i < message->len; i++)
			message->buf[i] = registers[selected++];
		return true;
	}
	if (message->len)
		selected = message->buf[0];
	for (int i = 1; i < message->len; i++, regulator_writes++)
		registers[selected++] = message->buf[i];
	return true;
}
