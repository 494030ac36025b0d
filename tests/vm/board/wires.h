/*
 * The chips that sensors=1 adds. The sensors are modelled on what their kernel drivers do, never on
 * sensorctl's descriptions, and start as if a mode had been loaded.
 */
#ifndef WIRES_H
#define WIRES_H

#include "board.h"

enum { IMX219 = 0x10, IMX290 = 0x1a, OV7670 = 0x21, OV2640 = 0x30, GC2145 = 0x3c, MT9P031 = 0x5d };

/* One transfer, from START to STOP. Returns 0, or -EREMOTEIO for a missing acknowledge. */
int wires_transfer(struct i2c_msg *messages, int count);

int clients_add(struct device *board, struct i2c_adapter *adapter);

/* Each takes one message, and returns whether it acknowledged all of it. */
bool imx219_message(struct i2c_msg *message);
bool imx290_message(struct i2c_msg *message);
bool ov7670_message(struct i2c_msg *message, bool after_repeated_start);
bool ov2640_message(struct i2c_msg *message);
bool gc2145_message(struct i2c_msg *message);
bool mt9p031_message(struct i2c_msg *message);
bool regulator_message(struct i2c_msg *message);
bool expander_message(struct i2c_msg *message);

void imx219_power_on(void);
void imx290_power_on(void);

extern ushort regulator_at, expander_at;

static inline bool is_read(const struct i2c_msg *message)
{
	return message->flags & I2C_M_RD;
}

/* Takes a 16-bit index from a write. One that ends early changes only the high byte. */
static inline void select_wide(u16 *selected, const struct i2c_msg *message)
{
	if (message->len)
		*selected = message->buf[0] << 8 | (message->len > 1 ? message->buf[1] : *selected & 0xff);
}

#endif
