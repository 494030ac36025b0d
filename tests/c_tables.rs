//! Register tables and functions in C source. `common/cases.rs` explains the notation.

#[path = "common/cases.rs"]
mod cases;
mod common;

use cases::{expect, joined};
use common::Lab;

const BARE: &str = "--sensor 16/8";

#[track_caller]
fn check(cases: &str) {
    cases::check(BARE, cases);
}

#[test]
fn every_shape_of_table_gives_its_rows_in_order() {
    check(
        r#"
        static const struct regval t[] = { { 0x3008, 0x42 }, {0x3008,0x42}, { 0x3001, 7, }, };
        > => 0x3008=0x42 0x3008=0x42 0x3001=0x07

        struct r { u8 val; u16 reg; };
        struct r t[] = { { 0x42, 0x3008 }, { .reg = 0x3009, .val = 1 }, { .reg = 0x300A } };
        > => 0x3008=0x42 0x3009=0x01 0x300A=0x00

        static const DRAM_ATTR uint16_t t[][2] = { { 0x3008, 0x42 }, { 0x3009, 1 } };
        > => 0x3008=0x42 0x3009=0x01

        uint32_t t[] = { 0x3008, 0x42, 0x3009, 1 };
        > => warns --section => 0x3008=0x42 0x3009=0x01
        > --section t => 0x3008=0x42 0x3009=0x01

        const uint8_t init_regs[][3] = { { 0x30, 0x08, 0x42 }, { 0x30, 0x09, 0x01 } };
        > => 0x3008=0x42 0x3009=0x01

        { 0x3008, 0x42 }, // { 0x3009, 1 },
        /* { 0x300A, 2 },
        */ { 0x300B, /* 4 */ 3 }, // a comment that goes on \
        { 0x300C, 5 },
        > --section table => warns t:4 => 0x3008=0x42 0x300B=0x03

        struct regval t[] = { [1] = { 0x3001, 2 }, [0] = { 0x3000, 1 }, [2] = { 0x3002, 3 } };
        > => refused t:1 & order

        struct r { u16 reg; u8 val; }; struct list { int size; struct r regs[3]; };
        struct list m = { .size = 3, .regs[0] = { 0x3000, 1 }, .regs[1] = { 0x3001, 2 }, .regs[2] = { 0x3002, 3 } };
        > => 0x3000=0x01 0x3001=0x02 0x3002=0x03

        struct list m = { .regs[0] = { 0x3000, 1 }, .regs[1] = { 0x3001, 2 }, { 0x3002, 3 } };
        > => refused t:1 & no certain place

        struct mode modes[] = { { .width = 640, .regs = { { 0x3000, 1 }, { 0x3001, 2 } } },
        { .width = 320, .regs = { { 0x3000, 3 }, { 0x3001, 4 } } } };
        > --section modes[1].regs => 0x3000=0x03 0x3001=0x04
        > => refused modes[0].regs & modes[1].regs

        uint16_t t[] = { 0x3008, 0x42, 0x3009, 1, 0x300A };
        > --section t => refused t:1

        { 0x3008, 0x42 },
        { 0x13009, 1 },
        > => refused t:2

        struct regval t[] = { { 0x3008, 0x42 },
        { 0x3009, 1 },
        > => refused t:
    "#,
    );
}

#[test]
fn a_file_with_several_tables_lists_them_and_runs_those_named_in_order() {
    let lab = Lab::new();
    let tables = "struct regval a[] = { { 0x3000, 1 } };\nconst char *names[] = { \"x\", \"y\" };\n\
        struct regval b[] = { { 0x3001, 2 } };\nstruct regval c[] = { { 0x3002, LATER } };\n";
    lab.write("t", tables);
    assert_eq!(lab.ok("sensor decode t --sections"), "a\nb\nc\n");
    for (flags, outcome) in [
        ("", "refused a, b, c & --section"),
        ("--section b,a,b", "0x3001=0x02 0x3000=0x01 0x3001=0x02"),
        ("--section b --section a", "0x3001=0x02 0x3000=0x01"),
        ("--section a,c", "refused t:4 & LATER"),
        ("--section a,absent", "refused absent"),
    ] {
        expect(&lab, &format!("{BARE} {flags}"), outcome);
    }
}

#[test]
fn names_and_expressions_have_the_values_that_c_gives_them() {
    check(
        r#"
        #define BASE 0x3000
        #define SUM 1 + 2
        #define AT(n) (BASE + (n))
        #define WORD(r, v) { r, (v) >> 8 }, \
        { r + 1, (v) & 0xff }
        #define HEX(n) 0x##n
        enum { A = 4, B, C = B << 1 }; static const int K = C + 1;
        struct regval t[] = { { AT(1), SUM * 3 }, WORD(AT(2), 1763), { HEX(3004), K } };
        > => 0x3001=0x07 0x3002=0x06 0x3003=0xE3 0x3004=0x0B
        > -D BASE=0x4000 -D SUM=2 => 0x4001=0x06 0x4002=0x06 0x4003=0xE3 0x3004=0x0B

        { 1, 010 }, { 2, 0b101 }, { 3, 'A' }, { 4, 17UL }, { 5, 1 << 2 + 1 }, { 6, 6 & 3 | 8 ^ 1 }
        > => 0x0001=0x08 0x0002=0x05 0x0003=0x41 0x0004=0x11 0x0005=0x08 0x0006=0x0B

        { 1, (u8)0x1234 }, { 2, -1 < 1u }, { 3, -7 / 2 + 9 }, { 4, ~0u >> 28 }, { 5, 1 ? 2 : 1 / 0 }, { 6, -7 % 4 + 4 }
        > => 0x0001=0x34 0x0002=0x00 0x0003=0x06 0x0004=0x0F 0x0005=0x02 0x0006=0x01

        { 1, BIT(7) | BIT(0) }, { 2, GENMASK(5, 2) }
        > => 0x0001=0x81 0x0002=0x3C

        #define V 1
        struct regval t[] = { { 1, V },
        #undef V
        #define V 2
        { 2, V } };
        > => 0x0001=0x01 0x0002=0x02

        { 0x3000, 1 },
        { 0x3001, LANES - 1 },
        > => refused t:2 & LANES & --define
        > -D LANES=4 => 0x3000=0x01 0x3001=0x03

        struct regval t[] = { { 0x3000, 1 },
        MORE_ROWS(3),
        { 0x3002, 2 } };
        > => refused t:2 & MORE_ROWS
        > -D 'MORE_ROWS(n)={0x3001,n}' => 0x3000=0x01 0x3001=0x03 0x3002=0x02

        int gain = 3;
        void f(void) { sensor_write(0x3000, gain); }
        > --section f => refused t:2 & gain

        { 1, 1 / 0 }
        > => refused t:1

        { 1, 1 << 70 }
        > => refused t:1

        #define SELF (SELF + 1)
        struct regval t[] = { { 1, SELF } };
        > => refused SELF
    "#,
    );
}

#[test]
fn a_header_is_read_from_beside_the_file_or_where_a_flag_says() {
    let lab = Lab::new();
    std::fs::create_dir_all(lab.path("driver/inc")).unwrap();
    lab.write("driver/inc/regs.h", "#define MODE 0x3000\n");
    lab.write("top.h", "#define MODE 0x4000\n");
    let table = "\nstruct regval t[] = { { MODE, 1 } };\n";
    for (line, flags, outcome) in [
        ("#include \"driver/inc/regs.h\"", "", "0x3000=0x01"),
        ("#include \"regs.h\"", "", "refused t:2 & --include"),
        ("#include \"regs.h\"", "-I driver/inc", "0x3000=0x01"),
        ("#include <regs.h>", "-I driver/inc", "0x3000=0x01"),
        ("#include <linux/i2c.h>", "-I top.h", "0x4000=0x01"),
    ] {
        lab.write("t", format!("{line}{table}"));
        expect(&lab, &format!("{BARE} {flags}"), outcome);
    }
    for outside in ["../top.h".into(), lab.path("top.h")] {
        lab.write("driver/t", format!("#include {outside:?}{table}"));
        lab.refuses("--sensor 16/8 sensor decode driver/t", "MODE");
    }
}

#[test]
fn a_condition_that_could_go_either_way_refuses_only_the_table_that_it_changes() {
    check(
        r#"
        #define LANES 2
        struct regval t[] = {
        #if 0
        { 1, 0xEE }, it's no C
        #elif defined(LANES) && LANES > 1
        { 1, 2 },
        #else
        { 1, 3 },
        #endif
        };
        > => 0x0001=0x02
        > -D LANES=1 => 0x0001=0x03
        > -U LANES => 0x0001=0x03

        struct regval a[] = { { 1, 1 },
        #ifdef FLIP
        { 2, 3 },
        #endif
        };
        struct regval b[] = { { 4, 5 } };
        > --section a => refused t:2 & FLIP & --define & --undefine
        > --section a -D FLIP => 0x0001=0x01 0x0002=0x03
        > --section a -U FLIP => 0x0001=0x01
        > --section b => 0x0004=0x05

        #if CLOCK == 24
        #define DIV 3
        #else
        #define DIV 4
        #endif
        struct regval a[] = { { 1, DIV } }; struct regval b[] = { { 4, 5 } };
        > --section a => refused CLOCK
        > --section a -D CLOCK=24 => 0x0001=0x03
        > --section a -U CLOCK => 0x0001=0x04
        > --section b => 0x0004=0x05

        #ifdef FAST
        struct regval t[] = { { 1, 1 } };
        #else
        struct regval t[] = { { 1, 2 } };
        #endif
        > --section t => refused FAST
        > -D FAST => 0x0001=0x01
        > -U FAST => 0x0001=0x02

        enum { A = 1,
        #ifdef EXTRA
        B,
        #endif
        C }; struct regval t[] = { { 1, C } };
        > => refused EXTRA
        > -D EXTRA => 0x0001=0x03

        #ifndef TABLES_H
        #define TABLES_H
        #ifndef GAIN
        #define GAIN 8
        #endif
        struct regval t[] = { { 1, GAIN },
        #if 0 && ANYTHING
        { 2, 2 },
        #endif
        };
        #endif
        > => 0x0001=0x08
        > -D GAIN=9 => 0x0001=0x09
    "#,
    );
}

#[test]
fn the_same_number_is_a_wait_an_end_or_a_register_by_its_name() {
    check(
        r#"
        #define REG_DLY 0xFE
        struct regval t[] = { { 0x10, 1 }, { REG_DLY, 3 }, { 0x11, 2 } };
        > --sensor 8/8 => 0x10=0x01 sleep 3ms 0x11=0x02

        #define TABLE_END 0xFE
        struct regval t[] = { { 0x10, 1 }, { TABLE_END, 3 } };
        > --sensor 8/8 => 0x10=0x01

        #define PAGE_SELECT 0xFE
        struct regval t[] = { { 0x10, 1 }, { PAGE_SELECT, 3 }, { 0x11, 2 }, { 0xFE, 0 } };
        > --sensor 8/8 => 0x10=0x01 0xFE=0x03 0x11=0x02 0xFE=0x00

        enum { CAM_TABLE_END, CAM_TABLE_WAIT_MS, CAM_TABLE_WAIT_US };
        struct regval t[] = { { CAM_TABLE_WAIT_MS, 300 }, { 0x3000, 1 }, { CAM_TABLE_WAIT_US, 50 }, { CAM_TABLE_END, 0 } };
        > => sleep 300ms 0x3000=0x01 sleep 50us

        #define ENDMARKER { 0xff, 0xff }
        struct regval t[] = { { 0xff, 1 }, { 0x12, 0x80 }, ENDMARKER };
        > --sensor ov2640 => 0xFF=0x01 0x12=0x80
        > --sensor 8/8 => doubts --marker 0xFF => 0xFF=0x01 0x12=0x80
        > --sensor 8/8 --marker 0xFF=write => 0xFF=0x01 0x12=0x80

        struct regval t[] = { { 0x3000, 1 }, { } };
        > => 0x3000=0x01

        { 0x3000, 1 }, { REG_NULL, 0 },
        { 0x3001, 2 },
        > => warns t: => 0x3000=0x01

        #define REG_DELAY 0xFFFF
        struct regval t[] = { { 0x3000, 1 }, { REG_DELAY, 200 } };
        void apply(struct regval *row) { if (row->reg == REG_DELAY) udelay(row->val); }
        > --section t => 0x3000=0x01 sleep 200us

        #define REG_X_END 0x3804
        struct regval t[] = { { 0x3000, 1 }, { REG_X_END, 5 }, { 0x3001, 2 } };
        > => 0x3000=0x01 0x3804=0x05 0x3001=0x02

        #define REG_SLEEP 0
        struct regval t[] = { { 0x3000, 1 }, { REG_SLEEP, 5 } };
        > => refused t:2 & --marker REG_SLEEP
        > --marker REG_SLEEP=write => 0x3000=0x01 0x0000=0x05
        > --marker REG_SLEEP=wait-us => 0x3000=0x01 sleep 5us
    "#,
    );
}

#[test]
fn a_name_that_could_be_a_marker_or_a_register_is_never_taken_for_a_marker_in_silence() {
    check(
        r#"
        struct regval t[] = { { 0x10, 1 }, { REG_SLEEP, 5 }, { 0x11, 2 } };
        > --sensor 8/8 -D REG_SLEEP=0xFE => refused t:1 & --marker REG_SLEEP
        > -D REG_SLEEP=0x3010 => 0x0010=0x01 0x3010=0x05 0x0011=0x02

        struct regval t[] = { { 0x10, 1 }, { WINDOW_END, 5 }, { 0x11, 2 } };
        > --sensor 8/8 -D WINDOW_END=0xFE => refused t:1 & --marker WINDOW_END

        enum { STROBE_DELAY_REG = 0x3011, H_END_REG, TRIGGER_DELAY_US };
        struct regval t[] = { { STROBE_DELAY_REG, 2 }, { H_END_REG, 3 }, { TRIGGER_DELAY_US, 9 } };
        > => 0x3011=0x02 0x3012=0x03 0x3013=0x09

        struct regval t[] = { { 0x3000, 1 }, { REG_DELAY, 5 } };
        > -D REG_DELAY=0x3011 => doubts --marker REG_DELAY => 0x3000=0x01 sleep 5ms
    "#,
    );
}

#[test]
fn a_bare_number_that_looks_like_a_marker_is_a_doubt_until_a_flag_settles_it() {
    check(
        r#"
        { 0x3000, 1 },
        { 0xFFFE, 10 },
        { 0xFFFF, 0 },
        > => doubts t:2 & --marker 0xFFFE => 0x3000=0x01 0xFFFE=0x0A 0xFFFF=0x00
        > --marker 0xFFFE=wait => doubts t:3 => 0x3000=0x01 sleep 10ms 0xFFFF=0x00
        > --marker 0xFFFE=wait --marker 0xFFFF=end => 0x3000=0x01 sleep 10ms
        > --marker 0xFFFE=write --marker 0xFFFF=end => 0x3000=0x01 0xFFFE=0x0A
        > --marker 0xFFFE=perhaps => refused wait

        { 0xFF, 1 }, { 0x12, 0x80 }, { 0xFF, 0xFF }
        > --sensor 8/8 => doubts --marker => 0xFF=0x01 0x12=0x80 0xFF=0xFF
        > --sensor 8/8 --marker 0xFF:0xFF=end => 0xFF=0x01 0x12=0x80

        { 0, 0 }, { 0x12, 0x80 }
        > --sensor 8/8 => 0x00=0x00 0x12=0x80

        { 0x12, 0x80 }, { 0, 0 }
        > --sensor 8/8 => doubts --marker => 0x12=0x80 0x00=0x00
        > --sensor 8/8 --marker 0:0=end => 0x12=0x80

        #define TABLE_WAIT_MS 0x7F00
        struct regval t[] = { { TABLE_WAIT_MS, 1 }, { 0x3000, 1 },
        { 0x7F00, 5 }, { 0x3001, 2 } };
        > => doubts t:3 => sleep 1ms 0x3000=0x01 0x7F00=0x05 0x3001=0x02
        > --marker 0x7F00=wait => sleep 1ms 0x3000=0x01 sleep 5ms 0x3001=0x02
    "#,
    );
}

#[test]
fn a_wide_value_has_the_byte_order_of_its_macro_or_else_of_the_description() {
    check(
        r#"
        { CCI_REG8(0x4000), 1 }, { CCI_REG16(0x4002), 0x1234 }, { CCI_REG24(0x4010), 0x56789A }
        > => 0x4000=0x01 0x4002=0x12 0x4003=0x34 0x4010=0x56 0x4011=0x78 0x4012=0x9A
        > --sensor imx290 => 0x4000=0x01 0x4002=0x12 0x4003=0x34 0x4010=0x56 0x4011=0x78 0x4012=0x9A

        { CCI_REG16_LE(0x4002), 0x1234 }, { CCI_REG32_LE(0x4010), 0x56789ABC }
        > --sensor imx219 => 0x4002=0x34 0x4003=0x12 0x4010=0xBC 0x4011=0x9A 0x4012=0x78 0x4013=0x56

        { CCI_REG32(0x4000), 0x12345678 }, { CCI_REG8(0x4005), 9 }
        > --sensor ar0144 => 0x4000=0x1234 0x4002=0x5678 0x4005/8=0x09

        { CCI_REG8(0x4000), 0x100 }
        > => refused t:1

        { X_8BIT, 0x4000, 1 }, { X_TOK_DELAY, 0, 4 }, { X_16BIT, 0x4002, 0x1234 }, { X_TOK_TERM, 0, 0 }
        > => refused t:1 & --byte-order
        > --byte-order little => 0x4000=0x01 sleep 4ms 0x4002=0x34 0x4003=0x12
        > --sensor imx219 => 0x4000=0x01 sleep 4ms 0x4002=0x12 0x4003=0x34
        > --sensor imx290 => 0x4000=0x01 sleep 4ms 0x4002=0x34 0x4003=0x12

        struct r { u16 reg; u8 len; u32 val; } t[] = { { 0x4000, 2, 5 }, { 0x4002, 1, 6 } };
        > --byte-order big => 0x4000=0x00 0x4001=0x05 0x4002=0x06
    "#,
    );
}

#[test]
fn columns_go_by_their_names_or_by_the_flag() {
    check(
        r#"
        struct r { u16 reg_addr; u8 val; u8 mask; u32 delay_ms; };
        struct r t[] = { { 0x3000, 0x11, 0, 0 }, { 0x3001, 0x20, 0x30, 5 }, { 0x3002, 0xFF, 0x83, 0 } };
        > => 0x3000=0x11 0x3001[5:4]=0x2 sleep 5ms 0x3002[1:0]=0x3 0x3002[7]=0x1

        struct r { u16 addr; u16 delay_us; u8 data; } t[] = { { 0x3000, 250, 1 }, { 0x3001, 0, 2 } };
        > => 0x3000=0x01 sleep 250us 0x3001=0x02

        { 0x3000, 1, 0, 0 },
        { 0x3001, 2, 3, 4 },
        > => refused --columns
        > --columns index,value,mask,ms => 0x3000=0x01 0x3001[1:0]=0x2 sleep 4ms
        > --columns index,value,us,skip => 0x3000=0x01 0x3001=0x02 sleep 3us
        > --columns index,value => refused t:

        { 0x30, 0x12, 0xAB, 0xCD }
        > --sensor 16/16 --columns index,index,value,value => 0x3012=0xABCD

        struct r { u16 reg; u8 val; u8 other; };
        struct r a[] = { { 0x3000, 1, 0 } };
        struct r b[] = { { 0x3000, 1, 7 } };
        > --section a => 0x3000=0x01
        > --section b => refused t:3 & --columns

        struct r { u8 slave_addr; u16 reg; u8 val; };
        struct r a[] = { { 0x10, 0x3000, 1 }, { 0x10, 0x3001, 2 } };
        struct r b[] = { { 0x10, 0x3000, 1 }, { 0x0C, 0x3001, 2 } };
        > --section a => 0x3000=0x01 0x3001=0x02
        > --section b => refused t:3
    "#,
    );
}

#[test]
fn a_function_is_followed_on_the_path_where_no_write_fails() {
    check(
        r#"
        sensor_write(fd, 0x3000, 1); msleep(20); usleep(500);
        printf("write(%d, 2);\n", 1); sensor_write(fd, 0x3001, 2);
        > => 0x3000=0x01 sleep 20ms sleep 500us 0x3001=0x02

        ret = sensor_write(fd, 0x3000, 1);
        ret |= sensor_write(fd, 0x3001, 2);
        > => 0x3000=0x01 0x3001=0x02

        static const struct regval common[] = { { 0x3100, 7 }, { 0x3101, 8 } };
        static void set_gain(struct cam *c, int gain) { cam_write_reg(c, 0x3200, gain * 2); }
        int start(struct cam *c) {
        int ret = cam_write_reg(c, 0x3000, 1);
        if (ret < 0) { dev_err(c->dev, "failed"); return ret; }
        ret = cam_write_array(c, common, ARRAY_SIZE(common));
        if (ret) return ret;
        set_gain(c, 3); set_gain(c, 4);
        return cam_write_reg(c, 0x0100, 1);
        }
        > --section start => 0x3000=0x01 0x3100=0x07 0x3101=0x08 0x3200=0x06 0x3200=0x08 0x0100=0x01

        int cam_write(int fd, u8 val, u16 reg);
        void f(int fd) { cam_write(fd, 1, 0x3000); return; cam_write(fd, 2, 0x3001); }
        > --section f => 0x3000=0x01

        void f(struct cam *c) { int ret = 0; cci_write(c->map, CCI_REG16(0x3000), 0x0102, &ret); }
        > --section f => 0x3000=0x01 0x3001=0x02

        void f(int fd) { sensor_write(fd, 0x3000, 1);
        power_on(fd, 1);
        sensor_write(fd, 0x3001, 2); }
        > --section f => refused t:2 & power_on
        > --section f -D 'power_on(...)=0' => 0x3000=0x01 0x3001=0x02

        void f(int fd) { sensor_write(fd, 0x3000, 1);
        for (int i = 0; i < n; i++) sensor_write(fd, 0x3001, 2); }
        > --section f => refused t:2

        void f(int fd, int flip) { sensor_write(fd, 0x3000, 1);
        if (flip) sensor_write(fd, 0x3001, 2); }
        > --section f => refused t:2

        void f(int fd, int done) { sensor_write(fd, 0x3000, 1);
        if (done) return;
        sensor_write(fd, 0x3001, 2); }
        > --section f => refused t:2

        void f(int fd) { int v = 1; sensor_write(fd, 0x3000, 1);
        sensor_read(fd, 0x3001, &v); sensor_write(fd, 0x3001, v); }
        > --section f => refused t:2

        void f(void) { sensor_write(camera, 0x3000, 1);
        sensor_write(bridge, 0x3001, 2); }
        > --section f => refused t:2
    "#,
    );
}

#[test]
fn what_a_function_is_seen_to_do_beats_its_name() {
    check(
        r#"
        static void debug_pattern(void) { write_reg(0x0601, 2); }
        static void strobe_delay(int lines) { write_reg(0x3B05, lines); }
        static void cam_write_pair(int reg, int val) { write_reg(reg, val & 0xFF); write_reg(reg + 1, val >> 8); }
        void init(void) { debug_pattern(); strobe_delay(7); cam_write_pair(0x3018, 0x465); }
        > --section init => 0x0601=0x02 0x3B05=0x07 0x3018=0x65 0x3019=0x04

        void init(void) { write_reg(0x3000, 1); STREAM_ON; write_reg(0x3001, 2); }
        > => refused t:1 & STREAM_ON
        > -D 'STREAM_ON=write_reg(0x100,1)' => 0x3000=0x01 0x0100=0x01 0x3001=0x02

        void init(void) { write_reg(0x3000, 1); set_log_curve(2); }
        > => refused t:1 & set_log_curve

        void init(void) { Sensor_I2C_Write(0x3000, 1); delay_1us(10); }
        > => refused t:1 & delay_1us
        > -D 'delay_1us(t)=udelay(t)' => 0x3000=0x01 sleep 10us

        struct row { u16 reg; u8 val; u16 delay; } t[] = { { 0x3000, 1, 50 } };
        void send(struct row *row) { udelay(row->delay); }
        > => 0x3000=0x01 sleep 50us

        void init(void) {
            write_reg(0x3000, 1);
        #ifdef DEBUG
            printf("half way");
        #endif
            write_reg(0x3001, 2);
        }
        > => 0x3000=0x01 0x3001=0x02
    "#,
    );
}

#[test]
fn code_that_may_skip_a_write_or_send_it_elsewhere_is_refused() {
    check(
        r#"
        int has_hdr(struct cam *s) { return s->hdr; }
        int init(struct cam *s) { sensor_write(s, 0x3000, 1);
            if (!has_hdr(s)) return 0;
            return sensor_write(s, 0x3002, 3); }
        > => refused t:3 & either way

        int init(void) { int ret = write_reg(0x3000, 1);
            if (!ret) return 0;
            return write_reg(0x3002, 3); }
        > => refused t:2 & either way

        const struct regval a[] = { { 1, 1 } }, b[] = { { 2, 2 } };
        void both(struct cam *p) { write_regs(p->serializer, a); write_regs(p->sensor, b); }
        void half(struct cam *p) { write_regs(p, a, ARRAY_SIZE(a) / 2); }
        void whole(struct cam *p) { write_regs(p, b, ARRAY_SIZE(b)); write_regs(p, a); }
        > --section both => refused t:2 & another chip
        > --section half => refused t:3 & write_regs
        > --section whole => 0x0002=0x02 0x0001=0x01

        void init(void) { left.writeReg(0x3000, 1); right.writeReg(0x3000, 2); }
        > => refused t:1 & another chip

        struct regval regs[] = { { 0x3000, 1 }, { 0x3001, 0 } };
        void set(int gain) { struct regval *p; p = regs; p[1].val = gain; }
        > => refused t:2 & run time

        const int gain = 4;
        void set(int gain) { write_reg(0x3000, 1); write_reg(0x3001, gain); }
        > --section set => refused t:2 & gain

        u16 full[] = { 0x3000, 1, 0x3001, 2 }; u16 init[] = { 0x3002, 3 };
        > => refused 2 tables & --section
    "#,
    );
}

#[test]
fn source_that_would_grow_or_nest_without_end_is_refused() {
    let row = |value: &str| format!("struct regval t[] = {{ {{ 1, {value} }} }};\n");
    let chain = |count, line: fn(usize, usize) -> String| {
        (1..=count).map(|n| line(n, n - 1)).collect::<String>()
    };
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(50_000), close.repeat(50_000));
    let doubling = chain(40, |n, m| format!("#define M{n} M{m} + M{m}\n"));
    let calls = chain(40, |n, m| {
        format!("void f{n}(void) {{ f{m}(); f{m}(); }}\n")
    });
    let lab = Lab::new();
    for source in [
        format!("#define M0 1\n{doubling}{}", row("M40")),
        format!("#define M0\n{}{}", doubling.replace('+', ""), row("M40 1")),
        chain(5000, |n, m| format!("#define M{m} M{n}\n")) + &row("M0"),
        format!("#define F(x) x\n{}", row(&nested("F(", ")"))),
        row(&nested("(", ")")),
        row(&nested("{", "}")),
        row(&nested("- ", "")),
        row(&nested("1 ? ", " : 0")),
        "#if 1\n".repeat(65) + &row("1") + &"#endif\n".repeat(65),
        format!(
            "struct regval t[] = {{\n{}}};",
            "{ 1, 2 },\n".repeat(100_001)
        ),
        "void t(void) { sensor_write(1, 2); t(); }".into(),
        format!("void f0(void) {{}}\n{calls}void t(void) {{ sensor_write(1, 2); f40(); }}"),
    ] {
        lab.write("t", source);
        let run = lab.refuses("--sensor 16/8 sensor decode t --section t", "error: t");
        assert!(run.err.len() < 1000, "{}", run.err);
    }
    lab.write(
        "t",
        "#if 1\n".repeat(64) + &row("((((2))))") + &"#endif\n".repeat(64),
    );
    assert_eq!(
        joined(&lab.ok("--sensor 16/8 sensor decode t --writes")),
        "0x0001=0x02"
    );
}
