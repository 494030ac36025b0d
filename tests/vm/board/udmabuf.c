/*
 * /dev/udmabuf0 as the u-dma-buf module presents it. An emulator has no cache to go stale, so
 * a cached mapping shows a second copy of the buffer, which only sync_for_cpu brings up to date.
 */
#include <linux/fs.h>
#include <linux/io.h>
#include <linux/mm.h>

#include "board.h"

enum { BOTH_WAYS, TO_DEVICE, FROM_DEVICE };

static bool coherent;
module_param(coherent, bool, 0444);
MODULE_PARM_DESC(coherent, "udmabuf0 needs no synchronisation");

static uint late_frames;
module_param(late_frames, uint, 0444);
MODULE_PARM_DESC(late_frames, "Every other sync_for_cpu is held up halfway, for this many frames");

struct window udmabuf_window;

static u8 *cache;
static int major;
static struct class *class;
static u64 sync_offset, sync_size = BUFFER_SIZE, sync_direction;

static int udmabuf_mmap(struct file *file, struct vm_area_struct *area)
{
	bool uncached = (file->f_flags & O_SYNC) == O_SYNC;

	if (uncached)
		area->vm_page_prot = pgprot_noncached(area->vm_page_prot);
	return vm_iomap_memory(area, virt_to_phys(uncached || coherent ? udmabuf_window.memory : cache),
			       BUFFER_SIZE);
}

static const struct file_operations operations = { .owner = THIS_MODULE, .mmap = udmabuf_mmap };

static void fill_cache(u64 offset, u64 size)
{
	static bool late;
	u64 half = size / 2;

	late = !late;
	memcpy(cache + offset, udmabuf_window.memory + offset, half);
	block_wait_frames(late ? late_frames : 0);
	memcpy(cache + offset + half, udmabuf_window.memory + offset + half, size - half);
}

/* 1 takes its range from the other files; a larger number carries its own. */
static ssize_t synchronise(const char *text, size_t count, bool for_cpu)
{
	u64 command, offset = sync_offset, size = sync_size, direction = sync_direction;

	if (kstrtou64(text, 0, &command))
		return -EINVAL;
	if (command > 1) {
		offset = command >> 32;
		size = command & 0xfffffff0;
		direction = command >> 2 & 3;
	}
	if (offset + size > BUFFER_SIZE)
		return -EINVAL;
	if (!command)
		return count;
	if (for_cpu && direction != TO_DEVICE)
		fill_cache(offset, size);
	log_print(LOG_BLOCK, "sync_for_%s offset=%llu size=%llu direction=%llu\n",
		  for_cpu ? "cpu" : "device", offset, size, direction);
	return count;
}

static ssize_t set_number(const char *text, size_t count, u64 *number, u64 most)
{
	u64 value;

	if (kstrtou64(text, 0, &value) || value > most)
		return -EINVAL;
	*number = value;
	return count;
}

#define SHOW(name, ...)                                                                       \
	static ssize_t name##_show(struct device *device, struct device_attribute *a, char *text) \
	{                                                                                     \
		return sysfs_emit(text, __VA_ARGS__);                                         \
	}

#define READ_ONLY(name, ...)    \
	SHOW(name, __VA_ARGS__) \
	static DEVICE_ATTR_RO(name)

#define WRITABLE(name, on_write, ...)                                                   \
	SHOW(name, __VA_ARGS__)                                                         \
	static ssize_t name##_store(struct device *device, struct device_attribute *a, \
				    const char *text, size_t count)                     \
	{                                                                               \
		return on_write;                                                        \
	}                                                                               \
	static DEVICE_ATTR(name, 0664, name##_show, name##_store)

READ_ONLY(phys_addr, "0x%016llx\n", udmabuf_window.address);
READ_ONLY(size, "%d\n", BUFFER_SIZE);
READ_ONLY(dma_coherent, "%d\n", coherent);
WRITABLE(sync_offset, set_number(text, count, &sync_offset, U32_MAX), "0x%llx\n", sync_offset);
WRITABLE(sync_size, set_number(text, count, &sync_size, U32_MAX), "%llu\n", sync_size);
WRITABLE(sync_direction, set_number(text, count, &sync_direction, FROM_DEVICE), "%llu\n", sync_direction);
WRITABLE(sync_for_cpu, synchronise(text, count, true), "0\n");
WRITABLE(sync_for_device, synchronise(text, count, false), "0\n");

static struct attribute *udmabuf_attrs[] = {
	&dev_attr_phys_addr.attr,	&dev_attr_size.attr,
	&dev_attr_dma_coherent.attr,	&dev_attr_sync_offset.attr,
	&dev_attr_sync_size.attr,	&dev_attr_sync_direction.attr,
	&dev_attr_sync_for_cpu.attr,	&dev_attr_sync_for_device.attr,
	NULL,
};
ATTRIBUTE_GROUPS(udmabuf);

static void udmabuf_remove(void *unused)
{
	if (!IS_ERR(class)) {
		device_destroy(class, MKDEV(major, 0));
		class_destroy(class);
	}
	unregister_chrdev(major, "u-dma-buf");
}

int udmabuf_add(struct device *board)
{
	udmabuf_window.memory = board_memory(board, BUFFER_SIZE);
	udmabuf_window.size = BUFFER_SIZE;
	cache = board_memory(board, BUFFER_SIZE);
	if (!udmabuf_window.memory || !cache)
		return -ENOMEM;
	udmabuf_window.address = virt_to_phys(udmabuf_window.memory);
	major = register_chrdev(0, "u-dma-buf", &operations);
	if (major < 0)
		return major;
	class = class_create(THIS_MODULE, "u-dma-buf");
	return devm_add_action_or_reset(board, udmabuf_remove, NULL) ?: PTR_ERR_OR_ZERO(class) ?:
	       PTR_ERR_OR_ZERO(device_create_with_groups(class, board, MKDEV(major, 0), NULL,
							 udmabuf_groups, "udmabuf0"));
}
