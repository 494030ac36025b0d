/* A made-up excerpt in the style of a driver, to try `sensor decode` on. It is no whole mode. */

#define REG_MODE_SELECT 0x0100
#define REG_FRAME_LENGTH 0x0160
#define REG_LINE_LENGTH 0x0162
#define REG_EXPOSURE 0x015A
#define TABLE_WAIT_MS 0
#define TABLE_END 1
#define WORD(reg, value) { (reg), (value) >> 8 }, { (reg) + 1, (value) & 0xFF }

struct reg_8 { unsigned short addr; unsigned char val; };

static const struct reg_8 mode_30fps[] = {
	WORD(REG_LINE_LENGTH, 3448),
	WORD(REG_FRAME_LENGTH, 1763),
	WORD(REG_EXPOSURE, 529),
	{ TABLE_END, 0 },
};

static const struct reg_8 mode_15fps[] = {
	WORD(REG_LINE_LENGTH, 3448),
	WORD(REG_FRAME_LENGTH, 2 * 1763),
	WORD(REG_EXPOSURE, 529),
	{ TABLE_END, 0 },
};

static const struct reg_8 start[] = {
	{ REG_MODE_SELECT, 1 },
	{ TABLE_WAIT_MS, 3 },
	{ TABLE_END, 0 },
};
