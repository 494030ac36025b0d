/* /proc/board/{i2c,spi,block}: what the hardware saw. Any write empties a log. */
#include <linux/fs.h>
#include <linux/mutex.h>
#include <linux/proc_fs.h>

#include "board.h"

static struct text {
	size_t length;
	char bytes[SZ_512K];
} logs[LOG_COUNT];

static DEFINE_MUTEX(lock);

/* A full log keeps its beginning. */
void log_print(enum log log, const char *format, ...)
{
	struct text *text = &logs[log];
	va_list arguments;

	va_start(arguments, format);
	mutex_lock(&lock);
	text->length += vscnprintf(text->bytes + text->length, sizeof(text->bytes) - text->length,
				   format, arguments);
	mutex_unlock(&lock);
	va_end(arguments);
}

static ssize_t log_read(struct file *file, char __user *to, size_t count, loff_t *position)
{
	struct text *text = pde_data(file_inode(file));
	ssize_t result;

	mutex_lock(&lock);
	result = simple_read_from_buffer(to, count, position, text->bytes, text->length);
	mutex_unlock(&lock);
	return result;
}

static ssize_t log_clear(struct file *file, const char __user *from, size_t count, loff_t *position)
{
	struct text *text = pde_data(file_inode(file));

	mutex_lock(&lock);
	text->length = 0;
	mutex_unlock(&lock);
	return count;
}

static const struct proc_ops operations = {
	.proc_read = log_read,
	.proc_write = log_clear,
	.proc_lseek = default_llseek,
};

static void log_remove(void *folder)
{
	proc_remove(folder);
}

int log_add(struct device *board)
{
	static const char *const names[LOG_COUNT] = { "i2c", "spi", "block" };
	struct proc_dir_entry *folder = proc_mkdir("board", NULL);

	if (!folder)
		return -ENOMEM;
	for (int log = 0; log < LOG_COUNT; log++)
		proc_create_data(names[log], 0644, folder, &operations, &logs[log]);
	return devm_add_action_or_reset(board, log_remove, folder);
}
