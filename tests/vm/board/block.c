/*
 * The capture block. Its registers are plain memory, which a thread polls while it follows
 * the sensor's timing and writes frames a few rows at a time. It logs each start, frame and stop.
 *
 * As the specification says, nothing aborts a snapshot: not a stop, and not another start. Where
 * it is silent, this takes the harder case: a stop lets the frame under way end, and the colour
 * factors start at zero.
 */
#include <asm/unaligned.h>
#include <linux/delay.h>
#include <linux/io.h>
#include <linux/kthread.h>
#include <linux/math64.h>

#include "board.h"
#include "pattern.h"

enum { STATUS, CONTROL, ADDRESS1, ADDRESS2, LAST_ADDRESS, PIXEL_COUNT, FACTORS, REGISTER_COUNT };

enum {
	VIDEO = BIT(1),
	STOP = BIT(2),
	FINISHED = BIT(2),
	START = BIT(3),
	RUNNING = BIT(3),
	INTERRUPT = BIT(4),
	INPUT = GENMASK(9, 8),
	SERIAL = BIT(8),
	FEEDBACK = BIT(10),
};

enum { POLL_US = 1000, MOST_ROWS_A_POLL = 64 };

static bool stall;
module_param(stall, bool, 0644);
MODULE_PARM_DESC(stall, "The block gets no more frames from the sensor");

static bool lose_interrupts;
module_param(lose_interrupts, bool, 0644);
MODULE_PARM_DESC(lose_interrupts, "The block's interrupts never arrive");

static bool unloaded;
module_param(unloaded, bool, 0444);
MODULE_PARM_DESC(unloaded, "The FPGA is not loaded: the registers read as all ones, and writes are logged");

static bool running;
module_param(running, bool, 0444);
MODULE_PARM_DESC(running, "Result: the block is running");

static uint frames;
module_param(frames, uint, 0444);
MODULE_PARM_DESC(frames, "Result: frames stored, which is the number of the next");

static ulong stray_bytes;
module_param(stray_bytes, ulong, 0444);
MODULE_PARM_DESC(stray_bytes, "Result: bytes of DMA aimed outside the buffers, and not written");

u32 *block_registers;

static u32 mode, target;
static bool stopping, storing, finished, second_buffer;
static struct readout readout;

static u32 get(int index)
{
	return READ_ONCE(block_registers[index]);
}

/* A reader that sees the value also sees the pixels written before it. */
static void set(int index, u32 value)
{
	smp_store_release(&block_registers[index], value);
}

static void show_status(void)
{
	bool feedback = mode & SERIAL ? readout.lvds : storing;

	set(STATUS, mode | (finished ? FINISHED : 0) | (running ? RUNNING : 0) | (feedback ? FEEDBACK : 0));
}

static void obey_control(void)
{
	u32 control = get(CONTROL);

	/* Commands clear, so that the same one can be noticed twice. */
	if (control & (START | STOP) &&
	    cmpxchg(&block_registers[CONTROL], control, control & ~(START | STOP)) != control)
		return;
	if (control & STOP) {
		stopping = running && mode & VIDEO;
	} else if (control & START && running && !(mode & VIDEO)) {
		log_print(LOG_BLOCK, "restart ignored in a snapshot\n");
	} else if (control & START) {
		log_print(LOG_BLOCK, "%s control=0x%03X factors=0x%08X\n",
			  running ? "restart" : "start", control, get(FACTORS));
		mode = control & GENMASK(9, 0) & ~START;
		running = true;
		stopping = storing = finished = second_buffer = false;
	}
	if (stopping && !storing) {
		log_print(LOG_BLOCK, "stop\n");
		running = stopping = false;
	}
	show_status();
}

static u8 *reach(struct window *window, u64 address, size_t length)
{
	if (address < window->address || address + length > window->address + window->size)
		return NULL;
	return window->memory + (address - window->address);
}

static struct pixel sensor_pixel(u32 x, u32 y)
{
	struct pixel pixel = pattern_pixel(frames, x, y);
	u32 test = readout.test_pattern;

	if (test & BIT(13)) {
		u32 shade = (test & BIT(11) ? x : 0) + (test & BIT(12) ? y : 0);

		pixel.red = pixel.green = pixel.blue = (test & BIT(10) ? test : shade) & 1023;
	}
	return pixel;
}

static u32 corrected(u32 value, u32 factor)
{
	return min(value * (factor & 1023) >> 8, 1023u);
}

static void store_row(u32 y)
{
	u32 format = mode, factors = get(FACTORS), step = pixel_bytes(format);
	size_t length = readout.width * step;
	u64 address = target + (u64)y * length;
	u8 *to = reach(&uio_window, address, length) ?: reach(&udmabuf_window, address, length);

	if (!to) {
		stray_bytes += length;
		return;
	}
	for (u32 x = 0; x < readout.width; x++, to += step) {
		struct pixel pixel = sensor_pixel(x, y);

		if (!(format & MONO)) {
			pixel.red = corrected(pixel.red, factors);
			pixel.green = corrected(pixel.green, factors >> 10);
			pixel.blue = corrected(pixel.blue, factors >> 20);
		}
		if (step == 3)
			put_unaligned_le24(stored_word(pixel, format), to);
		else
			put_unaligned_le32(stored_word(pixel, format), to);
	}
}

static void begin_frame(void)
{
	u32 input = mode & INPUT;

	mt9v032_start_frame(&readout);
	if (input == SERIAL)
		readout.width = readout.serial_width;
	storing = running && !stall && readout.free_running &&
		  (input ? input == SERIAL && readout.lvds : readout.parallel);
	target = get(second_buffer ? ADDRESS2 : ADDRESS1);
}

static void end_frame(void)
{
	log_print(LOG_BLOCK, "frame %u size=%ux%u exposure=%u gain=%u address=0x%08X\n", frames,
		  readout.width, readout.height, readout.exposure, readout.gain, target);
	frames++;
	storing = false;
	finished = true;
	running = mode & VIDEO;
	second_buffer = !second_buffer;
	set(PIXEL_COUNT, readout.width * readout.height);
	set(LAST_ADDRESS, target);
	show_status();
	if (mode & INTERRUPT && !lose_interrupts)
		in_tree ? tree_raise_interrupt() : uio_raise_interrupt();
}

void block_wait_frames(uint count)
{
	uint last = READ_ONCE(frames) + count;

	while (READ_ONCE(running) && !READ_ONCE(stall) && READ_ONCE(frames) < last)
		usleep_range(POLL_US, POLL_US + 100);
}

static void pause_and_poll(void)
{
	usleep_range(POLL_US, POLL_US + 100);
	obey_control();
}

static void follow_frame(void)
{
	ktime_t began = ktime_get(), next;
	u32 row = 0;

	begin_frame();
	while (storing && row < readout.height) {
		u64 due;

		pause_and_poll();
		due = div64_u64((ktime_get() - began) * readout.height, readout.active_ns);
		for (due = min_t(u64, due, min(row + MOST_ROWS_A_POLL, readout.height)); storing && row < due; row++)
			store_row(row);
	}
	if (storing)
		end_frame();

	/* When emulation runs late, the frame takes longer: the blank is never cut to catch up. */
	next = max_t(ktime_t, ktime_get(), began + readout.active_ns) + readout.blank_ns;
	do
		pause_and_poll();
	while (ktime_get() < next && !kthread_should_stop());
}

static void read_as_ones(void)
{
	for (int index = 0; index < REGISTER_COUNT; index++)
		if (xchg(&block_registers[index], U32_MAX) != U32_MAX)
			log_print(LOG_BLOCK, "write to register %d\n", index);
	usleep_range(POLL_US, POLL_US + 100);
}

static int block_thread(void *unused)
{
	/* Hardware does not wait for a busy processor. */
	sched_set_fifo(current);
	while (!kthread_should_stop())
		unloaded ? read_as_ones() : follow_frame();
	return 0;
}

static void block_remove(void *thread)
{
	kthread_stop(thread);
}

int block_add(struct device *board)
{
	struct task_struct *thread;

	memset(block_registers, unloaded ? 0xff : 0, REGISTER_COUNT * sizeof(u32));
	thread = kthread_run(block_thread, NULL, "board-block");
	return PTR_ERR_OR_ZERO(thread) ?: devm_add_action_or_reset(board, block_remove, thread);
}
