/*
 * The block where the device tree puts it: its registers and frames in the memory of `reg`, and
 * its interrupt on the real controller. The driver is then the kernel's own uio_pdrv_genirq.
 */
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/of_address.h>
#include <linux/of_irq.h>

#include "board.h"

bool in_tree;
module_param(in_tree, bool, 0444);
MODULE_PARM_DESC(in_tree, "The block is the device tree's generic-uio node");

static uint interrupt;

static void set_pending(bool pending)
{
	if (interrupt)
		WARN_ON(irq_set_irqchip_state(interrupt, IRQCHIP_STATE_PENDING, pending));
}

void tree_raise_interrupt(void)
{
	set_pending(true);
}

static int map_window(struct device *board, struct device_node *node, int index, struct window *window)
{
	struct resource range;
	int error = of_address_to_resource(node, index, &range);

	if (error)
		return error;
	window->address = range.start;
	window->size = resource_size(&range);
	window->memory = devm_memremap(board, range.start, window->size, MEMREMAP_WB);
	if (IS_ERR(window->memory))
		return PTR_ERR(window->memory);
	/* No frame of an earlier check may pass for a new one. */
	memset(window->memory, 0, window->size);
	return 0;
}

int tree_add(struct device *board)
{
	struct window registers = {};
	struct device_node *node;
	int error;

	if (!in_tree)
		return 0;
	node = of_find_compatible_node(NULL, NULL, "generic-uio");
	if (!node)
		return -ENODEV;
	error = map_window(board, node, 0, &registers) ?: map_window(board, node, 1, &uio_window);
	block_registers = (u32 *)registers.memory;
	interrupt = irq_of_parse_and_map(node, 0);
	set_pending(false);
	of_node_put(node);
	return error;
}
