/* The IMX219: a 16-bit index that advances by itself, and values with their high byte first. */
#include <asm/unaligned.h>

#include "camera.h"
#include "wires.h"

enum {
	ID = 0x0000,
	FIRST_WRITABLE = 0x0100,
	STREAMING = 0x0100,
	RESET = 0x0103,
	LANES = 0x0114,
	GAIN = 0x0157,
	DIGITAL_GAIN = 0x0158,
	EXPOSURE = 0x015a,
	FRAME_LENGTH = 0x0160,
	LINE_LENGTH = 0x0162,
	X_END = 0x0166,
	Y_END = 0x016a,
	WIDTH = 0x016c,
	HEIGHT = 0x016e,
	ORIENTATION = 0x0172,
	FORMAT = 0x018c,
	/* Not the real chip's: 1,024 values by which a dump shows that each came from its own index. */
	FILLED = 0x2000,
};

#define PIXEL_RATE 182400000

static u8 registers[SZ_64K];
static u16 selected;
static bool is_off;

/* What the registers held as the frame before began. */
static u16 pending_exposure;

void imx219_power_on(void)
{
	memset(registers, 0, sizeof(registers));
	registers[LANES] = 1;
	put_unaligned_be16(0x0219, registers + ID);
	put_unaligned_be16(0x0100, registers + DIGITAL_GAIN);
	put_unaligned_be16(1600, registers + EXPOSURE);
	put_unaligned_be16(1763, registers + FRAME_LENGTH);
	put_unaligned_be16(3448, registers + LINE_LENGTH);
	put_unaligned_be16(1919, registers + X_END);
	put_unaligned_be16(1079, registers + Y_END);
	put_unaligned_be16(1920, registers + WIDTH);
	put_unaligned_be16(1080, registers + HEIGHT);
	put_unaligned_be16(0x0a0a, registers + FORMAT);
	for (int i = 0; i < SZ_1K; i++)
		registers[FILLED + i] = i % 251;
}

void imx219_set_power(bool on)
{
	if (on)
		imx219_power_on();
	is_off = !on;
	pending_exposure = 0;
}
EXPORT_SYMBOL_GPL(imx219_set_power);

/* A gain shows in the next frame to begin, and an exposure in the one after it. */
u64 imx219_start_frame(struct shot *shot)
{
	u16 exposure = get_unaligned_be16(registers + EXPOSURE);
	u64 pixels = (u64)get_unaligned_be16(registers + FRAME_LENGTH) * get_unaligned_be16(registers + LINE_LENGTH);

	if (is_off || !(registers[STREAMING] & 1))
		return 0;
	*shot = (struct shot){
		.width = get_unaligned_be16(registers + WIDTH),
		.height = get_unaligned_be16(registers + HEIGHT),
		.exposure = pending_exposure ?: exposure,
		.gain = registers[GAIN],
		.flips = registers[ORIENTATION] & 3,
	};
	pending_exposure = exposure;
	return div_u64(pixels * NSEC_PER_SEC, PIXEL_RATE);
}
EXPORT_SYMBOL_GPL(imx219_start_frame);

bool imx219_message(struct i2c_msg *message)
{
	if (is_off)
		return false;
	if (is_read(message)) {
		for (int i = 0; i < message->len; i++)
			message->buf[i] = registers[selected++];
		return true;
	}
	select_wide(&selected, message);
	for (int i = 2; i < message->len; i++, selected++) {
		if (selected == RESET && message->buf[i] & 1)
			imx219_power_on();
		else if (selected >= FIRST_WRITABLE)
			registers[selected] = message->buf[i];
	}
	return true;
}
