/* The MT9V113: 16-bit registers, and the XDMA window onto its MCU's memory. */
#include "board.h"
#include "pattern.h"

enum {
	CHIP_VERSION = 0x0000,
	PLL_CONTROL = 0x0014,
	STANDBY_CONTROL = 0x0018,
	RESET_CONTROL = 0x001a,
	TEST_PXL_RED = 0x0102,
	TEST_PXL_BLUE = 0x0108,
	MCU_ADDRESS = 0x098c,
	MCU_DATA_0 = 0x0990,
	MCU_DATA_7 = 0x099e,
	CORE_CHIP_VERSION = 0x3000,
	CORE_RESET = 0x301a,
	REGISTERS_END = 0x4000,
};

/* Places in the MCU's memory: MCU_ADDRESS without its width bit. */
enum { SEQ_CMD = 0x2103, SEQ_STATE = 0x2104, MEMORY_END = 0x4000 };

enum { STANDBY_DONE_MS = 5, CORE_FOLLOWS_MS = 15, COMMAND_MS = 30 };

static ushort mt9v113_id = 0x2280;
module_param(mt9v113_id, ushort, 0644);
MODULE_PARM_DESC(mt9v113_id, "The chip id at the MT9V113's address");

static bool asleep;
module_param(asleep, bool, 0444);
MODULE_PARM_DESC(asleep, "The MT9V113 starts in standby");

enum { CONSECUTIVE, REPEATED, ZEROS };
static uint data_words = CONSECUTIVE;
module_param(data_words, uint, 0644);
MODULE_PARM_DESC(data_words, "MCU_DATA_1..7 hold 0: the next bytes, 1: MCU_DATA_0 again, 2: zeros");

struct mt9v113 {
	u16 index;
	u16 registers[REGISTERS_END / 2];
	u8 memory[MEMORY_END];
	bool standby_done, core_awake;
	ktime_t standby_changed, command_given;
};

#define REGISTER(chip, index) ((chip)->registers[(index) / 2])

static void reset(struct mt9v113 *chip, bool standby)
{
	memset(chip->registers, 0, sizeof(chip->registers));
	REGISTER(chip, PLL_CONTROL) = 0x21f9;
	REGISTER(chip, STANDBY_CONTROL) = 0x0028 | standby;
	REGISTER(chip, RESET_CONTROL) = 0x0050;
	for (int index = TEST_PXL_RED; index <= TEST_PXL_BLUE; index += 2)
		REGISTER(chip, index) = 0x01ff;
	chip->standby_done = standby;
	chip->core_awake = !standby;

	/* Noise, so that a read from the wrong place shows. */
	for (int place = 0; place < MEMORY_END; place++)
		chip->memory[place] = scramble(place);
	chip->memory[SEQ_CMD] = 0;
	chip->memory[SEQ_STATE] = 3;
}

/* Completes whatever has had its time since the last message. */
static void catch_up(struct mt9v113 *chip)
{
	bool standby = REGISTER(chip, STANDBY_CONTROL) & 1;
	ktime_t now = ktime_get();
	u8 command = chip->memory[SEQ_CMD];

	if (ktime_ms_delta(now, chip->standby_changed) >= STANDBY_DONE_MS)
		chip->standby_done = standby;
	if (ktime_ms_delta(now, chip->standby_changed) >= CORE_FOLLOWS_MS)
		chip->core_awake = !standby;
	if (command && ktime_ms_delta(now, chip->command_given) >= COMMAND_MS) {
		if (command == 1 || command == 2)
			chip->memory[SEQ_STATE] = command == 1 ? 3 : 7;
		chip->memory[SEQ_CMD] = 0;
	}
}

/* In standby only the SYSCTL and CORE registers answer; the rest read as zero. */
static bool reachable(struct mt9v113 *chip, u16 index)
{
	if (index < 0x0100 || (index >= 0x3000 && index < 0x3200))
		return true;
	return index < REGISTERS_END && chip->core_awake && !chip->standby_done;
}

/* The byte of memory that shows at a byte of the window, if any does. */
static u8 *window_byte(struct mt9v113 *chip, u16 index)
{
	u16 address = REGISTER(chip, MCU_ADDRESS);
	u32 place = address & 0x7fff, offset = index - MCU_DATA_0;

	if (address & 0x8000) {
		if (offset != 1)
			return NULL;
	} else if (offset < 2 || data_words == CONSECUTIVE) {
		place += offset;
	} else if (data_words == REPEATED) {
		place += offset % 2;
	} else {
		return NULL;
	}
	return place < MEMORY_END ? &chip->memory[place] : NULL;
}

static bool in_window(u16 index)
{
	return index >= MCU_DATA_0 && index <= MCU_DATA_7 + 1;
}

static u16 read_register(struct mt9v113 *chip, u16 index)
{
	u16 stored = REGISTER(chip, index);

	switch (index) {
	case CHIP_VERSION:
	case CORE_CHIP_VERSION:
		return mt9v113_id;
	case PLL_CONTROL:
		return (stored & ~BIT(15)) | (stored & BIT(1) ? BIT(15) : 0);
	case STANDBY_CONTROL:
		return (stored & ~BIT(14)) | (chip->standby_done ? BIT(14) : 0);
	case CORE_RESET:
		return (stored & ~BIT(2)) | (chip->core_awake ? BIT(2) : 0);
	default:
		return stored;
	}
}

static void write_register(struct mt9v113 *chip, u16 index, u16 value)
{
	if (index == STANDBY_CONTROL && (value ^ REGISTER(chip, index)) & 1)
		chip->standby_changed = ktime_get();
	if (index == RESET_CONTROL && value & 1)
		reset(chip, true);
	if (index >= TEST_PXL_RED && index <= TEST_PXL_BLUE)
		value &= 0x03ff;
	REGISTER(chip, index) = value;
}

static u8 read_byte(struct mt9v113 *chip, u16 index)
{
	if (!reachable(chip, index))
		return 0;
	if (in_window(index)) {
		u8 *byte = window_byte(chip, index);

		return byte ? *byte : 0;
	}
	return read_register(chip, index & ~1) >> (index & 1 ? 0 : 8);
}

/* A register changes when its low byte arrives, with the byte that came before it. */
static void write_byte(struct mt9v113 *chip, u16 index, u8 before, u8 value)
{
	if (!reachable(chip, index))
		return;
	if (in_window(index)) {
		u8 *byte = window_byte(chip, index);

		if (byte)
			*byte = value;
		if (byte == &chip->memory[SEQ_CMD])
			chip->command_given = ktime_get();
	} else if (index & 1) {
		write_register(chip, index & ~1, before << 8 | value);
	}
}

void mt9v113_message(struct mt9v113 *chip, struct i2c_msg *message)
{
	u8 *bytes = message->buf;

	catch_up(chip);
	if (message->flags & I2C_M_RD) {
		for (int i = 0; i < message->len; i++)
			bytes[i] = read_byte(chip, chip->index++);
	} else if (message->len >= 2) {
		chip->index = bytes[0] << 8 | bytes[1];
		for (int i = 2; i < message->len; i++)
			write_byte(chip, chip->index++, bytes[i - 1], bytes[i]);
	}
}

struct mt9v113 *mt9v113_new(struct device *board)
{
	struct mt9v113 *chip = devm_kzalloc(board, sizeof(*chip), GFP_KERNEL);

	if (chip)
		reset(chip, asleep);
	return chip;
}
