//! Each built-in model against the bytes that its driver sends. The simulator shares a description's
//! mistakes, so every value here was worked out from the driver that the comments name. Those are
//! Linux 6.12's, unless they say otherwise.
//!
//! A row is `COMMAND -> WRITES`, or `given WRITES` for the state that the next rows start from.
//! `given at ADDRESS WRITES` goes round the description, for what a chip sets by itself.
//!
//! | In `WRITES` | Means |
//! | --- | --- |
//! | `015A=0211`, `1:04=28` | These bytes, in the wire's order, from that index on; on a page. |
//! | `A B` | Both, in any order. |
//! | `A; B` | One after the other. |
//! | `A \| B` | Either. |
//! | `?A` | It may be left out. |
//!
//! Any other write must leave its register as it is known to be.

mod common;

use std::collections::HashMap;

use common::Lab;

/// A byte of a chip: its page, and its place there.
type Place = (u8, usize);
type Write = (Place, u8);

/// How a chip is reached.
#[derive(Clone, Copy)]
struct Chip {
    index_bytes: usize,
    data_bytes: usize,
    /// The bytes from one index to the next.
    stride: usize,
    page_register: Option<usize>,
    /// Whether the index is known to advance by itself.
    bursts: bool,
    /// Indexes on which the sources are silent or differ, so that a description may write them.
    unsettled: &'static [usize],
}

const WIDE_INDEX: Chip = Chip {
    index_bytes: 2,
    data_bytes: 1,
    stride: 1,
    page_register: None,
    bursts: true,
    unsettled: &[],
};

const SCCB: Chip = Chip {
    index_bytes: 1,
    bursts: false,
    ..WIDE_INDEX
};

const ONSEMI: Chip = Chip {
    data_bytes: 2,
    ..WIDE_INDEX
};

fn number(hex: &str) -> usize {
    usize::from_str_radix(hex, 16).unwrap()
}

fn bytes(hex: &str) -> Vec<u8> {
    let hex = hex.replace(' ', "");
    let pairs = (0..hex.len()).step_by(2);
    pairs.map(|at| number(&hex[at..at + 2]) as u8).collect()
}

fn big_endian(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |sum, &b| sum << 8 | usize::from(b))
}

impl Chip {
    fn spread(&self, page: u8, index: usize, data: &[u8]) -> Vec<Write> {
        let places = (index * self.stride..).map(|place| (page, place));
        places.zip(data.iter().copied()).collect()
    }

    fn parse<'a>(&self, items: impl Iterator<Item = &'a str>) -> Vec<Write> {
        let parse_one = |item: &str| {
            let (address, data) = item.split_once('=').unwrap();
            let (page, index) = address.split_once(':').unwrap_or(("0", address));
            self.spread(number(page) as u8, number(index), &bytes(data))
        };
        items.flat_map(parse_one).collect()
    }

    /// The operands of a `poke` that makes these writes.
    fn operands(&self, writes: &[Write]) -> String {
        let operand = |unit: &[Write]| {
            let (page, place) = unit[0].0;
            let page = self.page_register.map(|_| format!("{page}:"));
            let data: Vec<_> = unit.iter().map(|write| write.1).collect();
            let (index, value) = (place / self.stride, big_endian(&data));
            format!("{}{index:#X}={value:#X}", page.unwrap_or_default())
        };
        let operands: Vec<_> = writes.chunks(self.data_bytes).map(operand).collect();
        operands.join(" ")
    }

    /// Where each byte of these transfers lands, starting on that page.
    fn follow(&self, mut page: u8, transfers: &[String]) -> Vec<Write> {
        let mut writes = Vec::new();
        for transfer in transfers {
            let sent = bytes(transfer);
            let (index, data) = sent.split_at(self.index_bytes);
            assert!(self.bursts || data.len() <= self.data_bytes, "{transfer}");
            let index = big_endian(index);
            let selects = self.page_register == Some(index);
            writes.extend(self.spread(if selects { 0 } else { page }, index, data));
            if selects {
                page = data.first().copied().unwrap_or(page);
            }
        }
        writes
    }

    fn agrees(&self, expected: &str, writes: &[Write], known: &HashMap<Place, u8>) -> bool {
        let items = expected.split([' ', ';']);
        let optional = self.parse(items.filter_map(|item| item.strip_prefix('?')));
        let mut groups = expected.split(';').map(|group| {
            let items = group.split_whitespace();
            self.parse(items.filter(|item| !item.starts_with('?')))
        });
        let mut known = known.clone();
        let mut group = groups.next().unwrap_or_default();
        for &(place, value) in writes {
            let index = place.1 / self.stride;
            let changes_nothing = known.insert(place, value) == Some(value);
            // A register may take several writes to get its value, as with one flip at a time.
            let is_allowed = group.iter().any(|write| write.0 == place)
                || optional.contains(&(place, value))
                || self.unsettled.contains(&index)
                || self.page_register == Some(index);
            if !is_allowed && !changes_nothing {
                return false;
            }
            group.retain(|&write| write != (place, value));
            if group.is_empty() {
                group = groups.next().unwrap_or_default();
            }
        }
        group.is_empty()
    }

    /// Runs the rows in order, and reports all that are wrong.
    #[track_caller]
    fn sends(&self, model: &str, rows: &str) {
        let lab = Lab::new();
        let sensor = |command: &str| format!("--sensor {model} sensor {command}");
        let page = self.page_register.map_or(0, |index| {
            bytes(&lab.ok(&sensor(&format!("peek {index:#X}"))).trim()[2..])[0]
        });
        let (mut known, mut wrong) = (HashMap::new(), String::new());
        let rows = rows
            .lines()
            .map(|row| row.split('#').next().unwrap().trim());
        for row in rows.filter(|row| !row.is_empty()) {
            if let Some(items) = row.strip_prefix("given ") {
                let bare = items
                    .strip_prefix("at ")
                    .and_then(|rest| rest.split_once(' '));
                let writes = self.parse(bare.map_or(items, |bare| bare.1).split_whitespace());
                let operands = self.operands(&writes);
                let poke = format!("poke --force --no-verify --width {}", 8 * self.data_bytes);
                match bare {
                    Some((at, _)) => {
                        lab.ok(&sensor("show"));
                        lab.ok(&format!(
                            "--sensor 16/8 --addr {at} sensor {poke} {operands}"
                        ))
                    }
                    None => lab.ok(&sensor(&format!("{poke} {operands}"))),
                };
                known.extend(writes);
                continue;
            }
            let (command, expected) = row.split_once("->").unwrap();
            let run = lab.run(&format!("-vv {}", sensor(command)));
            let transfers = run.transfers();
            let only_writes = transfers.iter().filter(|line| !line.contains(" R "));
            let sent: Vec<_> = only_writes
                .filter_map(|line| Some(line.split_once(" W ")?.1.to_owned()))
                .collect();
            let writes = self.follow(page, &sent);
            let agrees = |choice| self.agrees(choice, &writes, &known);
            if run.code != Some(0) {
                wrong += &format!("{row}\n{}\n", run.err);
            } else if !expected.split('|').any(agrees) {
                wrong += &format!("{row}\n    sent {}\n", sent.join(", "));
            }
            known.extend(writes);
        }
        assert!(wrong.is_empty(), "{model}:\n{wrong}");
    }
}

#[test]
fn the_comparison_tells_right_bytes_from_wrong() {
    let known = HashMap::from([((0, 0x30), 0x07)]);
    let agrees = |expected, sent: &str| {
        let sent: Vec<_> = sent.split_terminator(", ").map(String::from).collect();
        let chip = Chip {
            index_bytes: 1,
            page_register: Some(0xFE),
            ..WIDE_INDEX
        };
        chip.agrees(expected, &chip.follow(0, &sent), &known)
    };
    assert!(agrees("01=01; 10=1234", "01 01, 11 34, 30 07, 10 12"));
    assert!(agrees("1:10=12 ?20=01", "FE 01, 10 12, FE 00"));
    for (expected, sent) in [
        ("10=1234", "10 34 12"),
        ("10=1234", "10 12"),
        ("10=12", ""),
        ("10=12", "10 12, 10 13"),
        ("10=12", "10 12, 30 08"),
        ("10=12 ?20=01", "10 12, 20 02"),
        ("01=01; 10=12", "10 12, 01 01"),
        ("01=01; 10=12; 01=00", "01 01, 10 12"),
        ("1:10=12", "10 12"),
    ] {
        assert!(!agrees(expected, sent), "{expected}: {sent}");
    }
}

/// The gain laws of the Sony and OmniVision chips are libcamera's, in camera_sensor_helper.cpp.
#[test]
fn imx219() {
    let rows = "
        # Two lanes, 1080 rows, 2500 lines of 3448 pixels.
        given 0114=01 0160=09C40D78 0168=02B406EB 016E=0438 0174=0000 015A=0100
        given 0100=00 0157=00 0172=00 0600=0000
        # imx219_set_ctrl, at IMX219_PIXEL_RATE: a line is 3448 / 182.4 MHz.
        set --exposure 10ms     -> 015A=0211    # 529 lines
        set --gain 3x           -> 0157=AB      # 256 / (256 - 171)
        set --fps 30            -> 0160=06E3    # 1763 lines
        set --flip horizontal   -> 0172=01
        set --flip vertical     -> 0172=02
        set --flip both         -> 0172=03
        set --flip none         -> 0172=00
        set --test-pattern bars -> 0600=0002    # imx219_test_pattern_val
        set --test-pattern off  -> 0600=0000
        stream on               -> 0100=01      # imx219_start_streaming
        stream off              -> 0100=00
        reset                   -> 0103=01      # NVIDIA's imx219_mode_tbls.h
    ";
    WIDE_INDEX.sends("imx219", rows);
}

/// What the chips share that follow MIPI CCS's layout.
const CCS_LAYOUT: &str = "
    given 0100=00 0101=00 0600=0000
    set --flip horizontal   -> 0101=01
    set --flip vertical     -> 0101=02
    set --flip both         -> 0101=03
    set --flip none         -> 0101=00
    set --test-pattern bars -> 0600=0002
    set --test-pattern off  -> 0600=0000
    stream on               -> 0100=01
    stream off              -> 0100=00
";

/// Raspberry Pi's imx477.c. The hold and the reset are from NVIDIA's driver.
#[test]
fn imx477() {
    let rows = "
        # 3040 rows, 4000 lines of 24000 pixels at 840 MHz, and no long-exposure shift.
        given 0340=0FA05DC0 034E=0BE0 3100=00 0202=0200 0204=0000 0104=00
        set --exposure 10ms -> 0104=01; 0202=015E; 0104=00  # 350 lines
        set --gain 3x       -> 0104=01; 0204=02AB; 0104=00  # 1024 / (1024 - 683)
        set --fps 10        -> 0104=01; 0340=0DAC; 0104=00  # 3500 lines
        reset               -> 0103=01
    ";
    WIDE_INDEX.sends("imx477", &[CCS_LAYOUT, rows].concat());
}

/// Raspberry Pi's imx708.c, which has no hold and no reset.
#[test]
fn imx708() {
    let rows = "
        # 2592 rows, 2649 lines of 15648 pixels, and no long-exposure shift.
        given 0340=0A593D20 034E=0A20 3100=00 0202=0200 0204=0070
        set --exposure 10ms --pixel-rate 595200000 -> 0202=017C  # 380 lines
        set --gain 3x                              -> 0204=02AB  # 1024 / (1024 - 683)
        set --fps 9 --pixel-rate 595200000         -> 0340=1082  # 4226 lines
    ";
    let unsettled = &[0x0104];
    Chip {
        unsettled,
        ..WIDE_INDEX
    }
    .sends("imx708", &[CCS_LAYOUT, rows].concat());
}

/// The indexes are those of ccs-regs.h.
#[test]
fn ccs() {
    let rows = "
        # The chip's own limits: of the exposure, of the frame's length, and of the gain's code.
        given at 0x10 1004=00010008 1140=0100FFFF 0084=001000E00001
        # 1080 rows, 2000 lines of 4000 pixels.
        given at 0x10 0340=07D00FA0 034E=0438 0202=0200 0204=0010 0104=00
        set --exposure 10ms --pixel-rate 120000000 -> 0104=01; 0202=012C; 0104=00  # 300 lines
        set --fps 10 --pixel-rate 120000000        -> 0104=01; 0340=0BB8; 0104=00  # 3000 lines
        # The gain is (m0 code + c0) / (m1 code + c1): 256 / (256 - code), and then code / 16.
        given at 0x10 008C=0000 008E=0100 0090=FFFF 0092=0100
        set --gain 4x -> 0104=01; 0204=00C0; 0104=00
        given at 0x10 008C=0001 008E=0000 0090=0000 0092=0010
        set --gain 4x -> 0104=01; 0204=0040; 0104=00
        reset         -> 0103=01                # ccs_power_on
    ";
    WIDE_INDEX.sends("ccs --addr 0x10", &[CCS_LAYOUT, rows].concat());
}

#[test]
fn imx290_and_imx327() {
    let rows = "
        # The 720p window in 12 bits, and 1125 lines of 2200 counts at IMX290_PIXEL_RATE.
        given 3000=010001 3005=01 3007=10 3009=02 300A=F000 3014=00 3018=650400 301C=9808
        given 3020=0A0000 3046=01 308C=00 3418=D002 3441=0C0C
        # imx290_set_ctrl, within IMX290_REGHOLD. SHS1 is VMAX - lines - 1.
        set --exposure 10ms     -> 3001=01; 3020=C10100; 3001=00              # 675 lines
        set --gain 4x           -> 3001=01; 3014=28; 3001=00                  # 40 steps of 0.3 dB
        set --fps 25            -> 3001=01; 3018=8C0A00 3020=E80700; 3001=00  # 2700 lines
        set --flip horizontal   -> 3007=12
        set --flip vertical     -> 3007=11
        set --flip both         -> 3007=13
        set --flip none         -> 3007=10
        # imx290_test_pattern_menu has two charts of bars.
        set --test-pattern bars -> 300A=0000; 308C=23 | 300A=0000; 308C=33
        set --test-pattern off  -> 308C=00; 300A=F000
        stream on               -> 3000=00; 3002=00     # imx290_start_streaming
        stream off              -> 3000=01; 3002=01     # imx290_stop_streaming
    ";
    WIDE_INDEX.sends("imx290", rows);
    WIDE_INDEX.sends("imx327", rows);
}

#[test]
fn imx296() {
    let rows = "
        # 1118 lines of 1100 counts at 74.25 MHz.
        given 3008=00 300E=00 3010=5E0400 3014=4C04 308D=0E0000 3204=0000 300A=01 3000=01
        # imx296_identify_model leaves standby for the id and goes back. Then imx296_stream_on.
        stream on              -> 3000=00; 3000=01; 3000=00; 300A=00
        # imx296_s_ctrl, within IMX296_CTRL08_REGHOLD. SHS1 is VMAX - lines.
        set --exposure 10ms    -> 3008=01; 308D=BB0100; 3008=00              # 675 lines
        set --gain 20x         -> 3008=01; 3204=0401; 3008=00                # 260 steps of 0.1 dB
        set --fps 30           -> 3008=01; 3010=CA0800 308D=270600; 3008=00  # 2250 lines
        set --flip horizontal  -> 300E=02               # IMX296_CTRL0E_HREVERSE
        set --flip vertical    -> 300E=01
        set --flip both        -> 300E=03
        set --flip none        -> 300E=00
        # imx296_test_pattern_menu has no bars.
        given 3238=05 3254=0000 3022=F0
        set --test-pattern off -> 3238=04; 3254=3C00 3022=01
        stream off             -> 300A=01; 3000=01      # imx296_stream_off
    ";
    WIDE_INDEX.sends("imx296", rows);
}

#[test]
fn ov5647() {
    let rows = "
        # 1944 rows, 1968 lines of 2844 pixels, and both automatic controls on.
        given 380A=0798 380C=0B1C07B0 3500=00040000 350A=0010 3820=0006 503D=00
        given 0100=00 4800=25 4202=0F 300D=01
        # ov5647_s_exposure_auto and ov5647_s_exposure: 308 lines, in sixteenths.
        set --exposure 10ms --pixel-rate 87500000 -> 3503=01; 3500=001340
        set --fps 10 --pixel-rate 87500000        -> 380E=0C05  # 3077 lines
        set --gain 20x          -> 3503=03; 350A=0140   # ov5647_s_analogue_gain: 320 / 16
        # Raspberry Pi's ov5647_s_flip. The chip mirrors by itself, so that bit is inverted.
        set --flip horizontal   -> 3821=04
        set --flip vertical     -> 3820=02 3821=06
        set --flip both         -> 3821=04
        set --flip none         -> 3820=00 3821=06
        set --test-pattern bars -> 503D=80              # ov5647_test_pattern_val
        set --test-pattern off  -> 503D=00
        # ov5647_set_mode and ov5647_stream_on, with either kind of clock; ov5647_stream_off.
        stream on               -> 0100=01 4800=04 4202=00 300D=00 | 0100=01 4800=34 4202=00 300D=00
        stream off              -> 4800=25; 4202=0F; 300D=01 ?0100=00
        reset                   -> 0103=01 ?0103=00     # ov5647_detect
    ";
    // The driver has no group hold.
    let unsettled = &[0x3208, 0x3212];
    Chip {
        unsettled,
        ..WIDE_INDEX
    }
    .sends("ov5647", rows);
}

#[test]
fn ov5640() {
    let rows = "
        # 480 rows, 984 lines of 1896 pixels, and both automatic controls on.
        given 380A=01E0 380C=076803D8 3500=00040000 350A=00100000 3820=4107 503D=00
        # ov5640_set_autoexposure and ov5640_set_exposure: 295 lines, in sixteenths.
        set --exposure 10ms --pixel-rate 56000000 -> 3503=01; 3500=001270
        set --fps 15 --pixel-rate 56000000        -> 380E=07B1  # 1969 lines
        set --gain 20x          -> 3503=03; 350A=0140   # ov5640_set_gain: 320 / 16
        set --flip horizontal   -> 3821=01              # ov5640_set_ctrl_hflip is inverted
        set --flip vertical     -> 3820=47 3821=07      # ov5640_set_ctrl_vflip
        set --flip both         -> 3821=01
        set --flip none         -> 3820=41 3821=07
        set --test-pattern bars -> 503D=84 | 503D=80    # test_pattern_val, or OV5640_TEST_BAR_STANDARD
        set --test-pattern off  -> 503D=00
        # ov5640_set_stream_dvp
        given 300E=18 3008=42 4202=00
        stream on               -> 3008=02
        stream off              -> 3008=42 ?4202=0F
        # ov5640_set_stream_mipi
        given 300E=40 3008=02 4202=0F
        stream on               -> 300E=45; 4202=00
        stream off              -> 300E=40; 4202=0F ?3008=42
        reset                   -> 3008=82 ?3008=42     # ov5640_powerup_sequence
    ";
    // The driver has no group hold, and moves one byte a transfer.
    let (unsettled, bursts) = (&[0x3212], false);
    Chip {
        unsettled,
        bursts,
        ..WIDE_INDEX
    }
    .sends("ov5640", rows);
}

#[test]
fn ov9281_and_ov9282() {
    let rows = "
        # 800 rows in 10 bits, and 1822 lines of 728 pairs of pixels at OV9282_PIXEL_RATE_10BIT.
        given 030D=50 3662=05 380A=0320 380C=02D8071E 3500=000400 3509=10 3820=4000 0100=00
        set --exposure 5ms    -> 3500=002250    # ov9282_update_exp_gain: 549 lines, in sixteenths
        set --gain 3x         -> 3509=30        # 48 / 16
        set --fps 30          -> 380E=0E4F      # ov9282_set_ctrl: 3663 lines
        set --flip horizontal -> 3821=04        # ov9282_set_ctrl_hflip
        set --flip vertical   -> 3820=44 3821=00
        set --flip both       -> 3821=04
        set --flip none       -> 3820=40 3821=00
        stream on             -> 0100=01        # ov9282_start_streaming
        stream off            -> 0100=00
        reset                 -> 0103=01
    ";
    // The driver holds with 0x3308, where OmniVision's others use 0x3208.
    let unsettled = &[0x3208, 0x3308];
    for model in ["ov9281", "ov9282"] {
        Chip {
            unsettled,
            ..WIDE_INDEX
        }
        .sends(model, rows);
    }
}

/// The driver knows no line length and no gain law.
#[test]
fn ov7670() {
    let rows = "
        given 13=E7 00=00 04=40 07=C0 10=00 1E=01 70=3A35 42=00 09=01 12=00
        set --exposure 4661     -> 13=E6; 07=C4 10=8D 04=41     # ov7670_s_exp, of 0x1235
        set --gain 53           -> 13=E2; 00=35                 # ov7670_s_gain
        set --flip horizontal   -> 1E=21        # ov7670_s_hflip
        set --flip vertical     -> 1E=11        # ov7670_s_vflip
        set --flip both         -> 1E=31
        set --flip none         -> 1E=01
        set --test-pattern bars -> 71=B5        # ov7670_s_test_pattern
        set --test-pattern off  -> 71=35
        stream off              -> 09=11        # COM2_SSLEEP
        stream on               -> 09=01
        reset                   -> 12=80        # ov7670_reset
    ";
    SCCB.sends("ov7670", rows);
}

#[test]
fn ov2640() {
    let rows = "
        given 1:13=E5 1:00=00 1:04=28 1:45=C0 1:10=00 1:12=40 1:09=02
        set --exposure 1077     -> 1:13=E4; 1:45=C1 1:10=0D 1:04=29  # esp32-camera's, of 0x0435
        set --gain 5x           -> 1:13=E0; 1:00=34                  # OpenMV's: 2 x 2 x (1 + 4 / 16)
        # ov2640_s_ctrl. REG04_VREF_EN goes with the vertical flip.
        set --flip horizontal   -> 1:04=A9
        set --flip vertical     -> 1:04=79
        set --flip both         -> 1:04=F9
        set --flip none         -> 1:04=29
        set --test-pattern bars -> 1:12=42
        set --test-pattern off  -> 1:12=40
        stream off              -> 1:09=12      # COM2_SOFT_SLEEP_MODE
        stream on               -> 1:09=02
        given 1:12=00
        reset                   -> 1:12=80      # ov2640_reset
    ";
    let page_register = Some(0xFF);
    Chip {
        page_register,
        ..SCCB
    }
    .sends("ov2640", rows);
}

/// The driver knows only the blanking, and no gain law.
#[test]
fn gc2145() {
    let rows = "
        # 1216 rows, and the automatic exposure off.
        given 03=04E2 05=01560010 0D=04C00650 17=14 8C=0048 B0=55 B6=00 3:10=05
        set --exposure 1000     -> 03=03E8      # GC2145_REG_EXPOSURE
        set --gain 96           -> B0=60        # GC2145_REG_GLOBAL_GAIN
        set --flip horizontal   -> 17=15        # gc2145_s_ctrl
        set --flip vertical     -> 17=16
        set --flip both         -> 17=17
        set --flip none         -> 17=14
        set --test-pattern bars -> 8C=09 8D=00  # gc2145_set_ctrl_test_pattern
        set --test-pattern off  -> 8C=00
        stream on               -> 3:10=95      # gc2145_config_mipi_mode
        stream off              -> 3:10=05      # gc2145_stop_streaming
    ";
    let (page_register, bursts) = (Some(0xFE), true);
    Chip {
        page_register,
        bursts,
        ..SCCB
    }
    .sends("gc2145", rows);
}

/// Kurokesu's ar0234.c, which has no gain law.
#[test]
fn ar0234() {
    let rows = "
        # 1200 rows, and 1216 + 5 lines of 612 times four pixels.
        given 3002=0008 3006=04B7 30A6=0001 300A=04C00264 3012=0100 3060=000D 3070=0000
        given 301A=2058 301C=0000 3022=0000 3100=0000
        # ar0234_set_ctrl, within AR0234_REG_GROUPED_PARAMETER_HOLD.
        set --exposure 5ms --pixel-rate 360000000 -> 3022=01; 3012=02DF; 3022=00  # 735 lines
        set --fps 30 --pixel-rate 360000000       -> 3022=01; 300A=1321; 3022=00  # 4902 - 5 lines
        set --gain 32           -> 3022=01; 3060=0020; 3022=00
        set --flip horizontal   -> 301D=01
        set --flip vertical     -> 301D=02
        set --flip both         -> 301D=03
        set --flip none         -> 301D=00
        set --test-pattern bars -> 3070=0002
        set --test-pattern off  -> 3070=0000
        stream on               -> 301C=01 | 301A=205C      # ar0234_mode_select, or its alias
        stream off              -> 301C=00 | 301A=2058
        reset                   -> 301A=0001; 301A=2058
    ";
    // ar0234_set_analog_gain changes this with the gain, by a rule that depends on the clock.
    let unsettled = &[0x30BA, 0x30BB];
    Chip {
        unsettled,
        ..ONSEMI
    }
    .sends("ar0234", rows);
}

/// NXP's driver, with libcamera's gain law.
#[test]
fn ar0144() {
    let rows = "
        # 800 rows, and 827 lines of 1488 pixels.
        given 3002=0000 3006=031F 30A6=0001 300A=033B05D0 3012=0100 3060=000D 3070=0000
        given 301A=2058 3040=0000 3100=0000
        set --exposure 10ms --pixel-rate 74250000 -> 3012=01F3  # 499 lines
        set --fps 30 --pixel-rate 74250000        -> 300A=067F  # 1663 lines
        set --gain 3.2x         -> 3060=001C    # 2 / (1 - 12 / 32)
        set --gain 9.225x       -> 3060=0030    # 1.153125 x 8
        # AR0144_HORZ_MIRROR and AR0144_VERT_FLIP, in the driver that was proposed for Linux.
        set --flip horizontal   -> 3040=4000
        set --flip vertical     -> 3040=8000
        set --flip both         -> 3040=C000
        set --flip none         -> 3040=0000
        set --test-pattern bars -> 3070=0002
        set --test-pattern off  -> 3070=0000
        stream on               -> 301A=205C
        stream off              -> 301A=2058
    ";
    // The AR0234's hold may be here too.
    let (unsettled, bursts) = (&[0x3022, 0x3023], false);
    Chip {
        unsettled,
        bursts,
        ..ONSEMI
    }
    .sends("ar0144", rows);
}

#[test]
fn mt9m114() {
    let rows = "
        # 968 rows, and 1006 lines of 1590 pixels at 48 MHz.
        given C800=0004 C804=03CB C808=02DC6C00 C812=03EE0636 C834=00000020 C83C=0010
        given A804=0001 C84C=0001 001A=0000
        # Suspended, where the driver sends no change of configuration: that would start the stream.
        given at 0x48 DC00=4041
        # mt9m114_pa_s_ctrl, after V4L2_CID_EXPOSURE_AUTO in mt9m114_ifp_s_ctrl.
        set --exposure 10ms --pixel-rate 48000000 -> A804=0000; C83C=012E  # 302 lines
        set --fps 15 --pixel-rate 48000000        -> C812=07DD             # 2013 lines
        set --gain 3x           -> C836=0060    # 96 / 32
        set --flip horizontal   -> C834=0001
        set --flip vertical     -> C834=0002
        set --flip both         -> C834=0003
        set --flip none         -> C834=0000
        # mt9m114_start_streaming, or MT9M114_SYS_STATE_START_STREAMING; each by mt9m114_set_state.
        stream on               -> DC00=28; 0080=8002 | DC00=34; 0080=8002
        # mt9m114_ifp_s_ctrl, while streaming.
        given at 0x48 DC01=31
        set --test-pattern bars -> C84C=02 C84D=04; DC00=28; 0080=8002
        set --test-pattern off  -> C84C=00; DC00=28; 0080=8002
        stream off              -> DC00=40; 0080=8002       # mt9m114_stop_streaming
        reset                   -> 001A=0001; 001A=0000     # mt9m114_power_on
    ";
    WIDE_INDEX.sends("mt9m114", rows);
}

/// The driver knows only the blanking.
#[test]
fn mt9p031() {
    let rows = "
        given 03=07970A1F 06=00191F82 08=00000797 0B=0000 20=0040 35=0008 4B=0028 A0=0000
        # mt9p031_s_ctrl. The exposure's range there does not end with the frame.
        set --exposure 70000    -> 08=0001 09=1170
        set --exposure 1000     -> 08=0000 09=03E8
        # Each stage of the gain is used up before the next.
        set --gain 3x           -> 35=0018
        set --gain 6x           -> 35=0058
        set --gain 16x          -> 35=0860
        set --flip horizontal   -> 20=4040
        set --flip vertical     -> 20=8040
        set --flip both         -> 20=C040
        set --flip none         -> 20=0040
        # Vertical Color Bars, with the black level's calibration off meanwhile.
        set --test-pattern bars -> 20=0000 4B=0000; A0=0041 ?A1=05A00A500AA0
        set --test-pattern off  -> A0=0000 20=0040 ?4B=0028
        stream off              -> 0B=0002; 0B=0003; 07=1F80    # mt9p031_s_stream
        stream on               -> 07=1F82; 0B=0001
        reset                   -> 0D=0001; 0D=0000 ?07=1F80    # mt9p031_reset
    ";
    let (data_bytes, stride) = (2, 2);
    Chip {
        data_bytes,
        stride,
        ..SCCB
    }
    .sends("mt9p031", rows);
}
