/* What drivers take from headers that are seldom at hand. A file's own definition beats these. */
#define NULL 0
#define true 1
#define false 0
#define BIT(n) (1UL << (n))
#define BIT_ULL(n) BIT(n)
#define _BV(n) (1 << (n))
#define GENMASK(high, low) ((2UL << (high)) - BIT(low))
#define FIELD_PREP(mask, value) ((value) * ((mask) & -(mask)) & (mask))
#define DIV_ROUND_UP(a, b) (((a) + (b) - 1) / (b))
#define IS_ENABLED(option) (option)
#define likely(condition) (condition)
#define unlikely(condition) (condition)
#define __attribute__(list)
#define __aligned(bytes)
#define __packed
#define __maybe_unused
#define PROGMEM

/* Linux's CCI keeps a register's bytes in bits 19:16, and sets bit 20 for low byte first. */
#define CCI_REG8(index) (0x10000 | (index))
#define CCI_REG16(index) (0x20000 | (index))
#define CCI_REG24(index) (0x30000 | (index))
#define CCI_REG32(index) (0x40000 | (index))
#define CCI_REG64(index) (0x80000 | (index))
#define CCI_REG16_LE(index) (0x120000 | (index))
#define CCI_REG24_LE(index) (0x130000 | (index))
#define CCI_REG32_LE(index) (0x140000 | (index))
#define CCI_REG64_LE(index) (0x180000 | (index))
struct cci_reg_sequence { u32 reg; u64 val; };
int cci_write(void *map, u32 reg, u64 val, int *err);
int cci_update_bits(void *map, u32 reg, u64 mask, u64 val, int *err);

#define REG_SEQ(reg, value, delay) { reg, value, delay }
#define REG_SEQ0(reg, value) { reg, value, 0 }
struct reg_sequence { u32 reg; u32 val; u32 delay_us; };
struct reg_default { u32 reg; u32 val; };
int regmap_update_bits(void *map, u32 reg, u32 mask, u32 val);

/* SMBus sends a word's low byte first. */
#define i2c_smbus_write_byte_data(client, reg, value) cci_write(client, CCI_REG8(reg), value, 0)
#define i2c_smbus_write_word_data(client, reg, value) cci_write(client, CCI_REG16_LE(reg), value, 0)
#define i2c_smbus_write_word_swapped(client, reg, value) cci_write(client, CCI_REG16(reg), value, 0)
