/* What the kernel knows of the chips on bus 1, as if a device tree had named them. */
#include "wires.h"

static bool imx219_owned;
module_param(imx219_owned, bool, 0444);
MODULE_PARM_DESC(imx219_owned, "A kernel driver is bound to the IMX219");

static bool regulator_named;
module_param(regulator_named, bool, 0444);
MODULE_PARM_DESC(regulator_named, "The kernel has a name for the regulator, but no driver");

static int probe(struct i2c_client *client)
{
	return 0;
}

static const struct i2c_device_id ids[] = { { "imx219" }, {} };

static struct i2c_driver driver = {
	.driver = { .name = "imx219" },
	.probe_new = probe,
	.id_table = ids,
};

static void remove_driver(void *unused)
{
	i2c_del_driver(&driver);
}

/* The client goes with its adapter. */
static int name_chip(struct i2c_adapter *adapter, const char *name, u16 address)
{
	struct i2c_board_info chip = { .addr = address };

	strscpy(chip.type, name, sizeof(chip.type));
	return PTR_ERR_OR_ZERO(i2c_new_client_device(adapter, &chip));
}

int clients_add(struct device *board, struct i2c_adapter *adapter)
{
	int error = regulator_named ? name_chip(adapter, "axp313a", regulator_at) : 0;

	if (error || !imx219_owned)
		return error;
	return i2c_add_driver(&driver) ?: devm_add_action_or_reset(board, remove_driver, NULL) ?:
	       name_chip(adapter, "imx219", IMX219);
}
