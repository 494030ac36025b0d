//! What drivers' names mean: of a column, a marker, a width, a type and a function.

use std::time::Duration;

use super::expression::Integer;
use crate::base::names::{is_among, named_enum};

const MILLISECOND: Duration = Duration::from_millis(1);
const MICROSECOND: Duration = Duration::from_micros(1);

/// The words of `regAddr` or `REG_ADDR`, in lower case. Digits stay with the letters before them.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        let is_mixed = name.contains(|c: char| c.is_ascii_lowercase()) && !spaced.ends_with("i2");
        let follows_number = before.is_ascii_digit() && is_mixed || spaced.ends_with("i2c");
        if letter.is_ascii_uppercase() && (before.is_ascii_lowercase() || follows_number) {
            spaced.push('_');
        }
        spaced.push(letter.to_ascii_lowercase());
    }
    let words = spaced
        .split(['_', '.', '[', ']'])
        .filter(|word| !word.is_empty());
    words.map(String::from).collect()
}

fn has(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_among(word, list))
}

const MICROSECONDS: &str = "us usec usecs usleep udelay micros microseconds delayus";

named_enum! {
    /// What a column of a table, or an argument of a call, holds.
    pub enum Role("column") {
        Index = "index" | "reg",
        Value = "value" | "val",
        Mask = "mask",
        Milliseconds = "ms" | "delay",
        Microseconds = "us",
        Size = "size",
        Type = "type",
        Chip = "chip",
        Skip = "skip",
    }
}

/// Of a struct's member or a function's parameter.
pub fn role(name: &str) -> Option<Role> {
    let words = words(name);
    let has = |list| has(&words, list);
    let is_address = has("addr address adr regaddr subaddr subaddress");
    let is_size = has("len length size width bytes nbytes");
    Some(
        if has("delay dly wait sleep msleep mdelay udelay usleep ms us delayms delayus") {
            if has(MICROSECONDS) {
                Role::Microseconds
            } else {
                Role::Milliseconds
            }
        } else if has("mask bitmask") && !has("keep inv") {
            Role::Mask
        } else if is_size || has("type token tok op cmd flag flags kind") {
            if is_address {
                return None;
            }
            if is_size { Role::Size } else { Role::Type }
        } else if has("slave slv sid dev device chip i2c")
            && (is_address || has("id sid slave"))
            && !has("reg sub")
        {
            Role::Chip
        } else if has("val value data dat def regval regvalue regdata para") {
            Role::Value
        } else if is_address || has("reg register regnum idx index offset command") {
            Role::Index
        } else {
            return None;
        },
    )
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Marker {
    End,
    /// With what the row's value counts.
    Wait(Duration),
}

/// How far a name alone shows that it is a marker's, and no register's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Certainty {
    /// As `X_ADDR_END`, or `REG_SLEEP`.
    Faint,
    /// As `FOO_DELAY`, or `HSYNC_DELAY`.
    Likely,
    /// As `FOO_WAIT_MS`, or `STROBE_DELAY_US`.
    Probable,
    /// As `REG_DLY` or `OV5640_REG_END`.
    Plain,
    /// As `IMX219_TABLE_END`.
    Sure,
}

pub fn marker(name: &str) -> Option<(Marker, Certainty)> {
    const ENDS: &str = "end null term terminator tail eot eof endmarker sentinel";
    const WAITS: &str = "delay dly wait msleep mdelay usleep udelay delayms delayus";
    const UNITS: &str = "ms msec msecs us usec usecs";
    const OF_TABLES: &str =
        "table tbl tok token list reglist regs seq sequence array marker mark script";
    const NEUTRAL: &str = "reg register sensor cam camera i2c sccb of flag cmd op type cfg config init setting settings entry";
    let words = words(name);
    let of_table = has(&words, OF_TABLES);
    // These also name real registers.
    let (ends, waits) = (format!("{ENDS} last stop"), format!("{WAITS} sleep pause"));
    let key = words
        .iter()
        .rposition(|w| is_among(w, &ends) || is_among(w, &waits))?;
    let unit = if has(&words, MICROSECONDS) {
        MICROSECOND
    } else {
        MILLISECOND
    };
    let marker = if is_among(&words[key], &ends) {
        Marker::End
    } else {
        Marker::Wait(unit)
    };
    let is_plain = |word: &String| {
        [UNITS, OF_TABLES, NEUTRAL]
            .iter()
            .any(|list| is_among(word, list))
    };
    let mut others = words
        .iter()
        .enumerate()
        .filter(|&(at, word)| at != key && !is_plain(word));
    let has_prefix = match (others.next(), others.next()) {
        (None, _) => false,
        (Some((0, _)), None) => true,
        _ if of_table
            && words[key.saturating_sub(1)..]
                .iter()
                .filter(|w| !is_plain(w))
                .count()
                == 1 =>
        {
            true
        }
        _ => return Some((marker, Certainty::Faint)),
    };
    let is_strong = is_among(&words[key], ENDS) || is_among(&words[key], WAITS);
    let is_chips = words[0].contains(|letter: char| letter.is_ascii_digit())
        || key == 2 && is_plain(&words[1]);
    let is_plain =
        (is_strong || has(&words, UNITS)) && (!has_prefix || is_chips && words.len() > 2);
    Some((
        marker,
        match () {
            () if of_table => Certainty::Sure,
            () if is_plain => Certainty::Plain,
            () if has(&words, UNITS) => Certainty::Probable,
            () if is_strong => Certainty::Likely,
            () => Certainty::Faint,
        },
    ))
}

/// The bits that a name such as `CCI_REG16`, `REG_08BIT` or `WORD_LEN` gives a value.
pub fn width(name: &str) -> Option<u8> {
    let words = words(name);
    let of_word = |(at, word): (usize, &String)| {
        let digits = word
            .trim_start_matches("reg")
            .trim_end_matches("bits")
            .trim_end_matches("bit");
        let is_marked = digits.len() < word.len()
            || words
                .get(at + 1)
                .is_some_and(|next| is_among(next, "bit bits"));
        match (digits.parse(), &**word) {
            (Ok(bits @ (8 | 16 | 24 | 32 | 64)), _) if is_marked => Some(bits),
            (_, "byte") => Some(8),
            (_, "word") => Some(16),
            (_, "dword") => Some(32),
            _ => None,
        }
    };
    words.iter().enumerate().rev().find_map(of_word)
}

/// Whether a name in a type column leaves its row a plain write.
pub fn is_plain_write(name: &str) -> bool {
    let words = words(name);
    let does_more = has(
        &words,
        "read rd poll rmw mask set clr clear or and skip verify check",
    );
    !does_more && (has(&words, "write wr") || width(name).is_some())
}

/// The integer type of a name such as `u8`, `uint16_t` or `HI_S32`.
pub fn integer(name: &str) -> Option<Integer> {
    let lower = name.to_ascii_lowercase();
    let last = lower.trim_end_matches("_t").rsplit('_').next()?;
    let letters = last.trim_end_matches(|each: char| each.is_ascii_digit());
    let bits = match (letters, last[letters.len()..].parse()) {
        ("byte" | "uchar" | "bool", Err(_)) => 8,
        ("word" | "ushort", Err(_)) => 16,
        ("dword" | "uint", Err(_)) => 32,
        ("u" | "s" | "uint" | "int" | "sint" | "muint", Ok(bits @ (8 | 16 | 32 | 64))) => bits,
        _ => return None,
    };
    Some(Integer::new(bits, matches!(letters, "s" | "int" | "sint")))
}

/// Whether an array of plain numbers has the name of a register table.
pub fn suits_table(name: &str) -> bool {
    let list = "reg regs register registers init setting settings cfg config conf seq sequence script mode sensor";
    has(&words(name), list)
}

/// Whether a type from a header that is not at hand is one of a kernel's that holds no writes.
pub fn is_foreign_type(name: &str) -> bool {
    let words = words(name);
    let list = "v4l2 media regmap acpi of msg range id ops fract gpio regulator clk pixfmt fmt format formats size sizes";
    has(&words, list) && !has(&words, "reg regs regval")
}

#[derive(Clone, Debug, PartialEq)]
pub enum Purpose {
    /// Of one register. With the bits that the name gives its value, if any.
    Write(Option<u8>),
    /// Of an array.
    WriteTable,
    Wait(Duration),
    /// If it is given text.
    Log,
}

pub fn purpose(function: &str) -> Option<Purpose> {
    const OF_WRITES: &str = "ov imx hal write wr wreg wrreg writereg set setreg reg register i2c iic sccb cci cmos sensor cam camera regmap smbus data byte word value val bit u single";
    const OF_TABLES: &str = "array table regs registers list multi seq sequence load";
    const OTHER_CHIPS: &str = "gpio gpiod spi fpga isp csi mipi pmic dma vdma phy lcd eeprom otp flash digital analog uart serial mem mcu var axi xil wire";
    let full = words(function);
    let stem = |word: &String| {
        word.trim_end_matches(|c: char| c.is_ascii_digit())
            .to_owned()
    };
    let plain = |word: &String| {
        is_among(word, OF_WRITES)
            || is_among(&stem(word), OF_WRITES)
            || width(word).is_some()
            || stem(word).is_empty()
    };
    let stems: Vec<String> = full.iter().map(stem).collect();
    if has(
        &stems,
        "printf printk print println puts log logd logi logw loge dbg debug trace perror fprintf",
    ) || full.len() > 1
        && is_among(&full[0], "pr dev v4l2")
        && has(&full[1..], "info err warn notice")
    {
        return Some(Purpose::Log);
    }
    if has(
        &full,
        "delay delayms delayus msleep mdelay usleep udelay fsleep ssleep sleep wait",
    ) && !has(&full, "set get read write mode enter exit for until task")
    {
        let last = full.last().map_or("", String::as_str);
        return match function {
            "sleep" | "ssleep" => Some(Purpose::Wait(Duration::from_secs(1))),
            // As `delay_10ms`, which counts something else.
            _ if full[1..]
                .iter()
                .any(|word| word.starts_with(|c: char| c.is_ascii_digit()))
                || stem(&full[0]) == "delay" && full[0] != "delay" =>
            {
                None
            }
            _ if has(&full, MICROSECONDS) || has(&full, "fsleep") => {
                Some(Purpose::Wait(MICROSECOND))
            }
            _ if has(&full, "ms msec msleep mdelay delayms")
                || last == "delay" && full.len() <= 2 =>
            {
                Some(Purpose::Wait(MILLISECOND))
            }
            _ => None,
        };
    }
    let writes = has(&stems, "write wr wreg wrreg writereg setreg")
        || has(&stems, "set") && has(&stems, "reg register");
    if function.ends_with("_update_bits") && is_among(&full[0], "cci regmap") {
        return Some(Purpose::Write(None));
    }
    if has(&full, OTHER_CHIPS) || !writes {
        return None;
    }
    if has(&stems, OF_TABLES) {
        return Some(Purpose::WriteTable);
    }
    let bits = full.iter().rev().find_map(|word| {
        let number = word[stem(word).len()..]
            .parse()
            .ok()
            .filter(|_| plain(word) && word != "i2c");
        width(word).or(number.filter(|bits| matches!(bits, 8 | 16 | 24 | 32)))
    });
    // A word with a digit is taken for part of the chip's name, and so is the first if none has one.
    let has_digit = |word: &String| word.contains(|letter: char| letter.is_ascii_digit());
    let is_numbered = full.iter().any(|word| !plain(word) && has_digit(word));
    let mut rest = full.iter().skip(usize::from(!is_numbered));
    rest.all(|word| plain(word) || has_digit(word))
        .then_some(Purpose::Write(bits))
}
