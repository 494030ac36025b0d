/*
 * Takes each message to the chip at its address, and logs it as i2c.c does. A write that is not
 * acknowledged keeps its bytes, as in `97 37 W 30 0A NACK`, so that checks see what was tried.
 */
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/sched.h>

#include "wires.h"

static uint wires_us = 100;
module_param(wires_us, uint, 0644);
MODULE_PARM_DESC(wires_us, "How long a transfer holds the further buses");

static bool unpowered;
module_param(unpowered, bool, 0644);
MODULE_PARM_DESC(unpowered, "No chip answers on the further buses");

static int refused_index = -1;
module_param(refused_index, int, 0644);
MODULE_PARM_DESC(refused_index, "A write that begins with this byte is not acknowledged; -1 for none");

/* Two adapters share the wires. */
static DEFINE_MUTEX(lock);

static bool deliver(struct i2c_msg *message, bool after_repeated_start)
{
	if (unpowered || (!is_read(message) && message->len && message->buf[0] == refused_index))
		return false;
	/* These two can take a sensor's place. */
	if (message->addr == regulator_at)
		return regulator_message(message);
	if (message->addr == expander_at)
		return expander_message(message);

	switch (message->addr) {
	case IMX219:
		return imx219_message(message);
	case IMX290:
		return imx290_message(message);
	case OV7670:
		return ov7670_message(message, after_repeated_start);
	case OV2640:
		return ov2640_message(message);
	case GC2145:
		return gc2145_message(message);
	case MT9P031:
		return mt9p031_message(message);
	default:
		return false;
	}
}

int wires_transfer(struct i2c_msg *messages, int count)
{
	bool acknowledged = true;

	mutex_lock(&lock);
	fsleep(wires_us);
	log_print(LOG_I2C, "%d %02x", current->tgid, messages->addr);
	for (struct i2c_msg *message = messages; acknowledged && message < messages + count; message++) {
		acknowledged = deliver(message, message != messages);
		log_print(LOG_I2C, is_read(message) ? " R" : " W");
		if (acknowledged || !is_read(message))
			for (int i = 0; i < message->len; i++)
				log_print(LOG_I2C, " %02X", message->buf[i]);
	}
	log_print(LOG_I2C, acknowledged ? "\n" : " NACK\n");
	mutex_unlock(&lock);
	return acknowledged ? 0 : -EREMOTEIO;
}
