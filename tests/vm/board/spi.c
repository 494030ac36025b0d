/*
 * An SPI controller that takes only 8-bit words, with a spidev node, and a GPIO chip.
 * It logs a line for each run of bytes between two changes of the sensor's select line:
 * `cs=high mode=0 msb-first 1000000Hz 0203`.
 */
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/spi/spi.h>

#include "board.h"

static int cs_gpio = -1;
module_param(cs_gpio, int, 0444);
MODULE_PARM_DESC(cs_gpio, "The GPIO line wired to the sensor's select; -1 for the controller's own");

static bool kernel_drives_gpio;
module_param(kernel_drives_gpio, bool, 0444);
MODULE_PARM_DESC(kernel_drives_gpio, "cs_gpio is the controller's active-high select, as cs-gpios makes it");

static bool select_high, logging_pulse;
static unsigned long gpio_levels;

static void drive_select(bool high)
{
	if (high != select_high && logging_pulse) {
		log_print(LOG_SPI, "\n");
		logging_pulse = false;
	}
	select_high = high;
}

static void set_cs(struct spi_device *device, bool high)
{
	if (cs_gpio < 0)
		drive_select(high);
}

static int transfer_one(struct spi_controller *controller, struct spi_device *device,
			struct spi_transfer *transfer)
{
	const u8 *bytes = transfer->tx_buf;

	if (!logging_pulse)
		log_print(LOG_SPI, "cs=%s mode=%lu %s-first %uHz ", select_high ? "high" : "low",
			  device->mode & SPI_MODE_X_MASK, device->mode & SPI_LSB_FIRST ? "lsb" : "msb",
			  transfer->speed_hz);
	logging_pulse = true;
	for (int i = 0; i < transfer->len; i++)
		log_print(LOG_SPI, "%02X", bytes ? bytes[i] : 0);
	return 0;
}

static int gpio_get(struct gpio_chip *chip, unsigned int line)
{
	return test_bit(line, &gpio_levels);
}

static void gpio_set(struct gpio_chip *chip, unsigned int line, int level)
{
	assign_bit(line, &gpio_levels, level);
	if (line == cs_gpio)
		drive_select(level);
}

static int gpio_direction_output(struct gpio_chip *chip, unsigned int line, int level)
{
	gpio_set(chip, line, level);
	return 0;
}

/* With an owner or a parent, the controller holding a line would pin this module. */
static struct gpio_chip gpio = {
	.label = "board",
	.base = -1,
	.ngpio = 8,
	.can_sleep = true,
	.get = gpio_get,
	.set = gpio_set,
	.direction_output = gpio_direction_output,
};

static struct gpiod_lookup_table wiring = { .dev_id = "spi0", .table = { {}, {} } };

static void remove_wiring(void *table)
{
	gpiod_remove_lookup_table(table);
}

static int add_wiring(struct device *board)
{
	wiring.table[0] = GPIO_LOOKUP(gpio.label, cs_gpio, "cs", GPIO_ACTIVE_HIGH);
	gpiod_add_lookup_table(&wiring);
	return devm_add_action_or_reset(board, remove_wiring, &wiring);
}

int spi_add(struct device *board)
{
	/* The wrong mode in every way, as another program might have left it. */
	struct spi_board_info sensor = {
		.modalias = "dh2228fv",
		.max_speed_hz = 50000000,
		.mode = SPI_MODE_3 | SPI_LSB_FIRST,
	};
	struct spi_controller *controller = devm_spi_alloc_master(board, 0);

	if (!controller)
		return -ENOMEM;
	controller->bus_num = 0;
	controller->num_chipselect = 1;
	controller->mode_bits = SPI_MODE_X_MASK | SPI_CS_HIGH | SPI_NO_CS | SPI_LSB_FIRST;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->set_cs = set_cs;
	controller->transfer_one = transfer_one;
	controller->use_gpio_descriptors = kernel_drives_gpio;
	return devm_gpiochip_add_data(board, &gpio, NULL) ?: add_wiring(board) ?:
	       devm_spi_register_controller(board, controller) ?:
	       spi_new_device(controller, &sensor) ? 0 : -ENODEV;
}
