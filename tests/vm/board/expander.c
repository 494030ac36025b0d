/* A PCF8574 GPIO expander. It has no registers: any byte that it gets, an index too, sets its pins. */
#include "wires.h"

ushort expander_at = 0x20;
module_param(expander_at, ushort, 0644);
MODULE_PARM_DESC(expander_at, "The expander's address");

static uint expander_writes;
module_param(expander_writes, uint, 0444);
MODULE_PARM_DESC(expander_writes, "The bytes that have reached the expander's pins");

static u8 pins = 0xff;

bool expander_message(struct i2c_msg *message)
{
	if (is_read(message)) {
		memset(message->buf, pins, message->len);
	} else if (message->len) {
		pins = message->buf[message->len - 1];
		expander_writes += message->len;
	}
	return true;
}
