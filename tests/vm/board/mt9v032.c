/* The MT9V032: its registers, and the size and timing of the frames that follow from them. */
#include <linux/math64.h>
#include <linux/mutex.h>

#include "board.h"

enum {
	CHIP_VERSION = 0x00,
	COLUMN_START = 0x01,
	ROW_START = 0x02,
	HEIGHT = 0x03,
	WIDTH = 0x04,
	HORIZONTAL_BLANK = 0x05,
	VERTICAL_BLANK = 0x06,
	CHIP_CONTROL = 0x07,
	SHUTTER = 0x0b,
	RESET = 0x0c,
	READ_MODE = 0x0d,
	GAIN = 0x35,
	TEST_PATTERN = 0x7f,
	AUTOMATIC = 0xaf,
	LVDS_MASTER = 0xb1,
	LVDS_DATA = 0xb3,
	LVDS_SYNC = 0xb5,
	AUTOMATIC_GAIN = 0xba,
	AUTOMATIC_SHUTTER = 0xbb,
	LOCK = 0xfe,
};

#define CLOCK_KHZ 26660

static ushort mt9v032_id = 0x1313;
module_param(mt9v032_id, ushort, 0644);
MODULE_PARM_DESC(mt9v032_id, "The chip id at the MT9V032's address");

static ushort width = 752, height = 480;
module_param(width, ushort, 0444);
MODULE_PARM_DESC(width, "The MT9V032's window width at the start");
module_param(height, ushort, 0444);
MODULE_PARM_DESC(height, "The MT9V032's window height at the start");

/* The chip starts with 45 rows, for 60 frames a second. Emulation cannot follow that. */
static ushort vertical_blank = 3000;
module_param(vertical_blank, ushort, 0444);
MODULE_PARM_DESC(vertical_blank, "The MT9V032's vertical blank at the start, in rows");

static DEFINE_MUTEX(lock);
static u8 selected;
static bool lvds_synchronised;
static u16 registers[256] = {
	[COLUMN_START] = 1, [ROW_START] = 4, [CHIP_CONTROL] = 0x0388, [SHUTTER] = 480,
	[READ_MODE] = 0x0300, [0x0f] = 0x0011, [0x1c] = 2, [GAIN] = 16, [0x36] = 64,
	[0x47] = 0x8080, [0x70] = 0x0034, [0xa5] = 58, [AUTOMATIC] = 3, [LVDS_MASTER] = 0x0002,
	[0xb2] = 0x0010, [LVDS_DATA] = 0x0010, [AUTOMATIC_GAIN] = 16, [AUTOMATIC_SHUTTER] = 480,
	[0xbd] = 480, [LOCK] = 0xbeef,
};

/* Latched at the start of one frame for the next, so a write in frame n shows in n + 2. */
static u16 next_exposure = 480, next_gain = 16;

void mt9v032_power_on(void)
{
	registers[WIDTH] = width;
	registers[HEIGHT] = height;
	/* Rows take their usual time whatever the width. */
	registers[HORIZONTAL_BLANK] = 846 - width;
	registers[VERTICAL_BLANK] = vertical_blank;
}

static bool lvds_powered(void)
{
	return !(registers[LVDS_MASTER] & BIT(1)) && !(registers[LVDS_DATA] & BIT(4));
}

static void write_register(u8 number, u16 value)
{
	if (number == RESET || number == AUTOMATIC_GAIN || number == AUTOMATIC_SHUTTER)
		return;
	if (registers[LOCK] == 0xdead && number != LOCK)
		return;
	if (registers[LOCK] == 0xdeaf && number == READ_MODE)
		return;
	registers[number] = value;
	lvds_synchronised = lvds_powered() && (lvds_synchronised || registers[LVDS_SYNC] & 1);
}

void mt9v032_message(struct i2c_msg *message)
{
	u8 *bytes = message->buf;

	mutex_lock(&lock);
	registers[CHIP_VERSION] = mt9v032_id;
	if (message->flags & I2C_M_RD) {
		for (int i = 0; i < message->len; i++)
			bytes[i] = i % 2 ? registers[selected++] : registers[selected] >> 8;
	} else if (message->len) {
		selected = bytes[0];
		for (int i = 1; i + 1 < message->len; i += 2)
			write_register(selected++, bytes[i] << 8 | bytes[i + 1]);
	}
	mutex_unlock(&lock);
}

static u64 nanoseconds(u64 clocks)
{
	return div_u64(clocks * USEC_PER_SEC, CLOCK_KHZ);
}

void mt9v032_start_frame(struct readout *readout)
{
	u32 columns, rows, column_bin, row_clocks, frame_rows;

	mutex_lock(&lock);
	columns = clamp_t(u32, registers[WIDTH], 1, 752);
	/* Binned rows are read as one, which shortens the frame. Binned columns take their time. */
	rows = clamp_t(u32, registers[HEIGHT], 1, 480) >> (registers[READ_MODE] & 3);
	column_bin = registers[READ_MODE] >> 2 & 3;
	readout->width = columns >> column_bin;
	readout->height = rows;
	readout->serial_width = readout->width << column_bin;
	/* Nothing drives the pins that a slave or a triggered sensor waits for. */
	readout->free_running = (registers[CHIP_CONTROL] >> 3 & 3) == 1;
	readout->parallel = registers[CHIP_CONTROL] & BIT(7);
	readout->test_pattern = registers[TEST_PATTERN];
	readout->lvds = lvds_synchronised && !(registers[LVDS_SYNC] & 1);

	readout->exposure = next_exposure;
	readout->gain = next_gain;
	next_exposure = registers[registers[AUTOMATIC] & BIT(0) ? AUTOMATIC_SHUTTER : SHUTTER];
	next_gain = registers[registers[AUTOMATIC] & BIT(1) ? AUTOMATIC_GAIN : GAIN];

	row_clocks = max(columns + registers[HORIZONTAL_BLANK], mt9v032_id == 0x1324 ? 690u : 660u);
	frame_rows = max(rows + registers[VERTICAL_BLANK], readout->exposure + 2);
	readout->active_ns = nanoseconds((u64)rows * row_clocks);
	readout->blank_ns = nanoseconds((u64)(frame_rows - rows) * row_clocks + 4);
	mutex_unlock(&lock);
}
