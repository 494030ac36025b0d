/*
 * A board with an MT9V113, a Canon CMOS bus, and an MT9V032 behind its capture block.
 * With sensors=1 it has further I2C buses, with other makers' sensors and their neighbours.
 *
 * Faults and variants are module parameters (`modinfo board.ko`); those that are writable
 * in /sys/module/board/parameters can change while it runs. /proc/board has the logs.
 */
#include <linux/platform_device.h>

#include "board.h"

static int board_probe(struct platform_device *board)
{
	struct device *dev = &board->dev;

	return log_add(dev) ?: i2c_add(dev) ?: spi_add(dev) ?: udmabuf_add(dev) ?:
	       tree_add(dev) ?: uio_add(dev) ?: block_add(dev) ?: adapters_add(dev);
}

static struct platform_driver board_driver = {
	.driver = { .name = "board", .suppress_bind_attrs = true },
};

static struct platform_device *board;

static int __init board_init(void)
{
	board = platform_create_bundle(&board_driver, board_probe, NULL, 0, NULL, 0);
	return PTR_ERR_OR_ZERO(board);
}

static void __exit board_exit(void)
{
	platform_device_unregister(board);
	platform_driver_unregister(&board_driver);
}

module_init(board_init);
module_exit(board_exit);
MODULE_DESCRIPTION("The board that sensorctl is tested on");
MODULE_LICENSE("Dual MIT/GPL");
