/*
 * A camera connector on bus 1 of `board sensors=1`, for the kernel's own imx219 driver, which must be
 * loaded first. It gives the driver what a device tree would: a clock, and an endpoint with two lanes.
 * The supplies are the kernel's dummies, so the clock stands for the chip's power.
 */
#include <linux/clk-provider.h>
#include <linux/clkdev.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "camera.h"
#include "wires.h"

enum { BUS = 1, CLOCK_HZ = 24000000 };

static int clock_prepare(struct clk_hw *clock)
{
	imx219_set_power(true);
	return 0;
}

static void clock_unprepare(struct clk_hw *clock)
{
	imx219_set_power(false);
}

static unsigned long clock_rate(struct clk_hw *clock, unsigned long parent_rate)
{
	return CLOCK_HZ;
}

static const struct clk_ops clock_operations = {
	.prepare = clock_prepare,
	.unprepare = clock_unprepare,
	.recalc_rate = clock_rate,
};

static struct clk_hw clock = { .init = CLK_HW_INIT_NO_PARENT("camera", &clock_operations, 0) };

static void remove_clock(void *unused)
{
	clk_hw_unregister(&clock);
}

/* With no device for an owner, or the sensor's hold on the clock would keep this module loaded. */
static int add_clock(struct device *receiver)
{
	return clk_hw_register(NULL, &clock) ?: devm_add_action_or_reset(receiver, remove_clock, NULL) ?:
	       devm_clk_hw_register_clkdev(receiver, &clock, NULL, "1-0010");
}

static const u32 lanes[] = { 1, 2 };
static const u64 link_frequencies[] = { 456000000 };

static const struct property_entry link_properties[] = {
	PROPERTY_ENTRY_U32_ARRAY("data-lanes", lanes),
	PROPERTY_ENTRY_U64_ARRAY("link-frequencies", link_frequencies),
	{}
};

static const struct software_node sensor_node = { .name = "camera" };
static const struct software_node port_node = { .name = "port@0", .parent = &sensor_node };
static const struct software_node endpoint_node = { "endpoint@0", &port_node, link_properties };
static const struct software_node *nodes[] = { &sensor_node, &port_node, &endpoint_node, NULL };

static void remove_nodes(void *unused)
{
	software_node_unregister_node_group(nodes);
}

static void remove_sensor(void *sensor)
{
	i2c_unregister_device(sensor);
}

static int add_sensor(struct device *receiver)
{
	struct i2c_board_info chip = { I2C_BOARD_INFO("imx219", IMX219), .swnode = &sensor_node };
	struct i2c_adapter *adapter = i2c_get_adapter(BUS);
	struct i2c_client *sensor;

	if (!adapter)
		return -ENODEV;
	sensor = i2c_new_client_device(adapter, &chip);
	i2c_put_adapter(adapter);
	return PTR_ERR_OR_ZERO(sensor) ?: devm_add_action_or_reset(receiver, remove_sensor, sensor) ?:
	       sensor->dev.driver ? csi_add(receiver, sensor) : -ENXIO;
}

static int receiver_probe(struct platform_device *receiver)
{
	struct device *dev = &receiver->dev;

	return add_clock(dev) ?: software_node_register_node_group(nodes) ?:
	       devm_add_action_or_reset(dev, remove_nodes, NULL) ?: add_sensor(dev);
}

static struct platform_driver receiver_driver = {
	.driver = { .name = "receiver", .suppress_bind_attrs = true },
};

static struct platform_device *receiver;

static int __init receiver_init(void)
{
	receiver = platform_create_bundle(&receiver_driver, receiver_probe, NULL, 0, NULL, 0);
	return PTR_ERR_OR_ZERO(receiver);
}

static void __exit receiver_exit(void)
{
	platform_device_unregister(receiver);
	platform_driver_unregister(&receiver_driver);
}

module_init(receiver_init);
module_exit(receiver_exit);
MODULE_DESCRIPTION("The camera port of the board that sensorctl is tested on");
MODULE_LICENSE("Dual MIT/GPL");
