/*
 * Bus 1, with the limits of the Raspberry Pi's adapter, and bus 2, which speaks only SMBus. Both
 * reach the same chips, so a check can read on the first what was written on the second.
 */
#include "wires.h"

static bool sensors;
module_param(sensors, bool, 0444);
MODULE_PARM_DESC(sensors, "Add I2C buses 1 and 2, and their chips");

/* As i2c-bcm2835: a read only as the last message, and no STOP within a transfer. */
static int pi_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	for (int i = 0; i < count - 1; i++)
		if (is_read(&messages[i]))
			return -EOPNOTSUPP;
	return wires_transfer(messages, count) ?: count;
}

static u32 pi_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static int smbus_transfer(struct i2c_adapter *adapter, u16 address, unsigned short flags, char direction,
			  u8 command, int size, union i2c_smbus_data *data)
{
	bool reading = direction == I2C_SMBUS_READ, is_word = size == I2C_SMBUS_WORD_DATA;
	u8 sent[3] = { command }, received[2] = {};
	struct i2c_msg messages[] = {
		{ .addr = address, .len = 1, .buf = sent },
		{ .addr = address, .len = 1 + is_word, .buf = received, .flags = I2C_M_RD },
	};
	int error;

	if (size == I2C_SMBUS_BYTE) {
		error = wires_transfer(&messages[reading], 1);
	} else if (size != I2C_SMBUS_BYTE_DATA && !is_word) {
		return -EOPNOTSUPP;
	} else if (reading) {
		error = wires_transfer(messages, 2);
	} else {
		/* A word travels low byte first. */
		sent[1] = is_word ? data->word & 0xff : data->byte;
		sent[2] = is_word ? data->word >> 8 : 0;
		messages->len = 2 + is_word;
		error = wires_transfer(messages, 1);
	}
	if (reading && is_word)
		data->word = received[1] << 8 | received[0];
	else if (reading)
		data->byte = received[0];
	/* PC chipsets' drivers give this number for a missing acknowledge. */
	return error ? -ENXIO : 0;
}

static u32 smbus_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_SMBUS_BYTE | I2C_FUNC_SMBUS_BYTE_DATA | I2C_FUNC_SMBUS_WORD_DATA;
}

static const struct i2c_algorithm pi_algorithm = {
	.master_xfer = pi_transfer,
	.functionality = pi_functionality,
};

static const struct i2c_algorithm smbus_algorithm = {
	.smbus_xfer = smbus_transfer,
	.functionality = smbus_functionality,
};

static struct i2c_adapter pi = { .owner = THIS_MODULE, .name = "camera port", .algo = &pi_algorithm };
static struct i2c_adapter smbus = { .owner = THIS_MODULE, .name = "chipset", .algo = &smbus_algorithm };

int adapters_add(struct device *board)
{
	if (!sensors)
		return 0;
	imx219_power_on();
	imx290_power_on();
	pi.dev.parent = smbus.dev.parent = board;
	return devm_i2c_add_adapter(board, &pi) ?: devm_i2c_add_adapter(board, &smbus) ?:
	       clients_add(board, &pi);
}
