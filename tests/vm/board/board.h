/* What the parts of the board model share. */
#ifndef BOARD_H
#define BOARD_H

#include <linux/device.h>
#include <linux/i2c.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/sizes.h>

/*
 * Each part adds itself to the board. What it takes is managed by the board's
 * device, and so is given back in reverse order when the module is removed.
 */
int log_add(struct device *board);
int i2c_add(struct device *board);
int adapters_add(struct device *board);
int spi_add(struct device *board);
int block_add(struct device *board);
int tree_add(struct device *board);
int uio_add(struct device *board);
int udmabuf_add(struct device *board);

enum log { LOG_I2C, LOG_SPI, LOG_BLOCK, LOG_COUNT };
__printf(2, 3) void log_print(enum log log, const char *format, ...);

struct mt9v113;
struct mt9v113 *mt9v113_new(struct device *board);
void mt9v113_message(struct mt9v113 *chip, struct i2c_msg *message);

/* One frame as the MT9V032 sends it. */
struct readout {
	u32 width, height, exposure, gain, test_pattern;
	u64 active_ns, blank_ns;
	/* The link repeats binned pixels, so its rows keep the width of the window. */
	u32 serial_width;
	bool free_running, parallel, lvds;
};

void mt9v032_power_on(void);
void mt9v032_message(struct i2c_msg *message);
void mt9v032_start_frame(struct readout *readout);

/* Memory that the block may write to. */
struct window {
	u8 *memory;
	u64 address;
	size_t size;
};

#define BUFFER_SIZE (3 * SZ_1M)
extern struct window uio_window, udmabuf_window;
extern u32 *block_registers;

/* Returns once the block has stored that many more frames, or has stopped. */
void block_wait_frames(uint count);

/* Zeroed, contiguous and below 4 GiB. */
static inline u8 *board_memory(struct device *board, size_t size)
{
	return (u8 *)devm_get_free_pages(board, GFP_KERNEL | GFP_DMA32 | __GFP_ZERO, get_order(size));
}

/* The block is the device tree's, for the real uio_pdrv_genirq. If not, uio.c stands in for both. */
extern bool in_tree;

void tree_raise_interrupt(void);
void uio_raise_interrupt(void);

#endif
