/*
 * An I2C adapter with the limits of the Raspberry Pi's. It logs a line for each transfer:
 * the process, the address and the messages, as in `97 3c W 09 90 R 02 80`.
 */
#include <linux/delay.h>
#include <linux/sched.h>

#include "board.h"

enum { MT9V113 = 0x3c, OWNED_MT9V113 = 0x3d, MT9V032 = 0x48 };

static uint transfer_us = 100;
module_param(transfer_us, uint, 0644);
MODULE_PARM_DESC(transfer_us, "How long an I2C transfer holds the bus");

static int acknowledges = -1;
module_param(acknowledges, int, 0644);
MODULE_PARM_DESC(acknowledges, "I2C transfers left before the chips fall silent; -1 for no end");

static struct mt9v113 *free_camera, *owned_camera;

static bool deliver(struct i2c_msg *message)
{
	if (message->addr == MT9V113)
		mt9v113_message(free_camera, message);
	else if (message->addr == OWNED_MT9V113)
		mt9v113_message(owned_camera, message);
	else if (message->addr == MT9V032)
		mt9v032_message(message);
	else
		return false;
	return true;
}

static int transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	for (int i = 0; i < count - 1; i++)
		if (messages[i].flags & I2C_M_RD)
			return -EOPNOTSUPP;

	fsleep(transfer_us);
	log_print(LOG_I2C, "%d %02x", current->tgid, messages->addr);
	for (struct i2c_msg *message = messages; message < messages + count; message++) {
		if (!acknowledges || !deliver(message)) {
			log_print(LOG_I2C, " NACK\n");
			return -EREMOTEIO;
		}
		log_print(LOG_I2C, message->flags & I2C_M_RD ? " R" : " W");
		for (int i = 0; i < message->len; i++)
			log_print(LOG_I2C, " %02X", message->buf[i]);
	}
	log_print(LOG_I2C, "\n");
	if (acknowledges > 0)
		acknowledges--;
	return count;
}

static u32 functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {
	.master_xfer = transfer,
	.functionality = functionality,
};

static struct i2c_adapter adapter = {
	.owner = THIS_MODULE,
	.name = "board",
	.algo = &algorithm,
};

int i2c_add(struct device *board)
{
	free_camera = mt9v113_new(board);
	owned_camera = mt9v113_new(board);
	if (!free_camera || !owned_camera)
		return -ENOMEM;
	mt9v032_power_on();
	adapter.dev.parent = board;
	return devm_i2c_add_adapter(board, &adapter) ?:
	       PTR_ERR_OR_ZERO(devm_i2c_new_dummy_device(board, &adapter, OWNED_MT9V113));
}
