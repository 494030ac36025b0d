/*
 * Another UIO device, so that the block is not uio0, and a stand-in for uio_pdrv_genirq. That
 * serves a machine with no device tree, and the variants that one boot's tree cannot describe.
 * Write `board-capture` to unbind or bind in /sys/bus/platform/drivers/board-capture to make it
 * go and come back. The block itself runs on meanwhile.
 */
#include <linux/io.h>
#include <linux/mutex.h>
#include <linux/platform_device.h>
#include <linux/uio_driver.h>

#include "board.h"

enum { REGISTERS_IN_PAGE = 0x340 };

static bool has_interrupt = true;
module_param(has_interrupt, bool, 0444);
MODULE_PARM_DESC(has_interrupt, "The UIO device has an interrupt");

static uint buffer_size = BUFFER_SIZE;
module_param(buffer_size, uint, 0444);
MODULE_PARM_DESC(buffer_size, "The size of map 1, in whole pages of at most 3 MiB");

static uint buffer_offset;
module_param(buffer_offset, uint, 0444);
MODULE_PARM_DESC(buffer_offset, "Where in its first page map 1 starts");

static bool buffer_high;
module_param(buffer_high, bool, 0444);
MODULE_PARM_DESC(buffer_high, "Map 1 claims to lie above 4 GiB");

struct window uio_window;

static struct uio_info other = { .name = "other", .version = "1" };
static struct uio_info capture = { .name = "mt9v032", .version = "1" };

static DEFINE_MUTEX(lock);
static bool bound, masked, pending;

/* Each interrupt masks the line. However many come while it is masked, one is kept. */
static void deliver(void)
{
	if (bound && pending && !masked) {
		pending = false;
		masked = true;
		uio_event_notify(&capture);
	}
}

void uio_raise_interrupt(void)
{
	mutex_lock(&lock);
	pending = has_interrupt;
	deliver();
	mutex_unlock(&lock);
}

static int control_interrupt(struct uio_info *info, s32 enable)
{
	mutex_lock(&lock);
	masked = !enable;
	deliver();
	mutex_unlock(&lock);
	return 0;
}

static void set_bound(bool value)
{
	mutex_lock(&lock);
	bound = value;
	masked = true;
	pending = false;
	mutex_unlock(&lock);
}

static struct uio_mem map(const char *name, void *memory, size_t size)
{
	return (struct uio_mem){
		.name = name,
		.memtype = UIO_MEM_PHYS,
		.addr = virt_to_phys(memory) & PAGE_MASK,
		.offs = offset_in_page(memory),
		.size = PAGE_ALIGN(offset_in_page(memory) + size),
	};
}

static int capture_probe(struct platform_device *device)
{
	int error;

	capture.mem[0] = map("regs", block_registers, 7 * sizeof(u32));
	capture.mem[1] = map("frames", uio_window.memory, uio_window.size);
	if (buffer_high)
		capture.mem[1].addr += SZ_4G;
	capture.irq = has_interrupt ? UIO_IRQ_CUSTOM : UIO_IRQ_NONE;
	capture.irqcontrol = control_interrupt;
	error = uio_register_device(&device->dev, &capture);
	set_bound(!error);
	return error;
}

static int capture_remove(struct platform_device *device)
{
	set_bound(false);
	uio_unregister_device(&capture);
	return 0;
}

static struct platform_driver capture_driver = {
	.driver.name = "board-capture",
	.probe = capture_probe,
	.remove = capture_remove,
};

static void remove_driver(void *driver)
{
	platform_driver_unregister(driver);
}

static void remove_device(void *device)
{
	platform_device_unregister(device);
}

static int add_stand_in(struct device *board)
{
	u8 *page = board_memory(board, PAGE_SIZE), *buffer = board_memory(board, BUFFER_SIZE);
	struct platform_device *device;
	int error;

	if (buffer_size > BUFFER_SIZE || !PAGE_ALIGNED(buffer_size) || buffer_offset >= buffer_size)
		return -EINVAL;
	if (!page || !buffer)
		return -ENOMEM;
	block_registers = (u32 *)(page + REGISTERS_IN_PAGE);
	uio_window.memory = buffer + buffer_offset;
	uio_window.address = virt_to_phys(uio_window.memory);
	uio_window.size = buffer_size - buffer_offset;

	error = platform_driver_register(&capture_driver) ?:
		devm_add_action_or_reset(board, remove_driver, &capture_driver);
	if (error)
		return error;
	device = platform_device_register_simple("board-capture", PLATFORM_DEVID_NONE, NULL, 0);
	return PTR_ERR_OR_ZERO(device) ?: devm_add_action_or_reset(board, remove_device, device);
}

int uio_add(struct device *board)
{
	return devm_uio_register_device(board, &other) ?: in_tree ? 0 : add_stand_in(board);
}
