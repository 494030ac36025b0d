/*
 * The IMX290: values with their low byte first, no id, and an exposure that counts down from the
 * frame's length. Unless the registers are held, each byte takes effect as it arrives.
 */
#include <asm/unaligned.h>

#include "wires.h"

enum {
	STANDBY = 0x3000,
	HOLD = 0x3001,
	MASTER_STOP = 0x3002,
	TWELVE_BITS = 0x3005,
	RATE = 0x3009,
	BLACK_LEVEL = 0x300a,
	VMAX = 0x3018,
	HMAX = 0x301c,
	/* Power-on values that tools know the chip by. */
	SIGNATURE = 0x301e,
	SHS1 = 0x3020,
	HEIGHT = 0x3418,
	WIDTH = 0x3472,
	END = 0x3500,
};

static int imx290_lines;
module_param(imx290_lines, int, 0444);
MODULE_PARM_DESC(imx290_lines, "The exposure that the IMX290 is using");

static uint imx290_changes;
module_param(imx290_changes, uint, 0644);
MODULE_PARM_DESC(imx290_changes, "How often that exposure has changed");

static u8 registers[SZ_64K];
static u16 selected;

static int exposure(void)
{
	return (int)get_unaligned_le24(registers + VMAX) - (int)get_unaligned_le24(registers + SHS1) - 1;
}

void imx290_power_on(void)
{
	registers[STANDBY] = registers[MASTER_STOP] = registers[TWELVE_BITS] = registers[RATE] = 1;
	put_unaligned_le16(240, registers + BLACK_LEVEL);
	put_unaligned_le24(1125, registers + VMAX);
	put_unaligned_le16(2200, registers + HMAX);
	put_unaligned_le16(0x01b2, registers + SIGNATURE);
	put_unaligned_le24(124, registers + SHS1);
	put_unaligned_le16(1080, registers + HEIGHT);
	put_unaligned_le16(1920, registers + WIDTH);
	imx290_lines = exposure();
}

bool imx290_message(struct i2c_msg *message)
{
	if (is_read(message)) {
		for (int i = 0; i < message->len; i++)
			message->buf[i] = registers[selected++];
		return true;
	}
	select_wide(&selected, message);
	for (int i = 2; i < message->len; i++) {
		if (selected < STANDBY || selected >= END)
			return false;
		registers[selected++] = message->buf[i];
		if (!(registers[HOLD] & 1) && exposure() != imx290_lines) {
			imx290_lines = exposure();
			imx290_changes++;
		}
	}
	return true;
}
