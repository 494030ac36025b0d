//! Every parser, as a function that must not panic on any bytes.
//!
//! The targets in `fuzz/` call these, and so do the seeded tests below.

use std::sync::{Arc, LazyLock};

use crate::base::number;
use crate::base::text::Text;
use crate::board::Setup;
use crate::board::config::{self, Config};
use crate::device::block::{Input, WhiteBalance};
use crate::device::mt9v032::{self, Controls, FULL_FRAME, reg};
use crate::device::{Device, Target, cmos};
use crate::device::{Flip, FrameRate, SensorPlan, SensorState, Wishes, sensor};
use crate::import::{self, devware};
use crate::pixel::PixelFormat;
use crate::register::dump::Dump;
use crate::register::{Assignment, Location, Map, Origin, Sequence, Verify};
use crate::{linux, source};

/// A parser's name, and its entry point.
pub type Parser = (&'static str, fn(&[u8]));

/// All of them.
pub const PARSERS: [Parser; 16] = [
    ("text", crate::base::text::fuzz),
    ("trace", import::spi::fuzz),
    ("script", crate::job::script::fuzz),
    ("sweep", crate::job::sweep::fuzz),
    ("preset", preset),
    ("c", import::fuzzing::table),
    ("shell", import::fuzzing::table),
    ("table", import::fuzzing::table),
    ("i2c", import::fuzzing::capture),
    ("map", map),
    ("description", description),
    ("dump", dump),
    ("config", config),
    ("log", crate::job::convert::fuzz),
    ("values", values),
    ("inspect", crate::job::inspect::fuzz),
];

pub(crate) static SETUP: LazyLock<Setup> = LazyLock::new(Setup::default);

fn with_each_device(bytes: &[u8], check: impl Fn(&Text, &Device)) {
    if let Ok(text) = Text::from_reader("fuzz", bytes) {
        let devices = Target::each().filter_map(|target| SETUP.devices.get(target).ok());
        devices.for_each(|device| check(&text, &device));
    }
}

/// What is shown of a write must read back as the same write.
fn check_round_trip(map: &Map, write: &Assignment) {
    let facts = |write: &Assignment| (write.operand.location(), write.operand.bits, write.value);
    let again = map.equation(&write.to_string(), None);
    assert_eq!(facts(&again.expect("its own text")), facts(write));
}

fn preset(bytes: &[u8]) {
    devware::fuzz(bytes);
    with_each_device(bytes, |text, device| {
        let steps = devware::steps(text, None)
            .and_then(|all| import::preset::resolve(text, all, None, device));
        let sequence = steps.map(|all| {
            Sequence::new(
                Origin::User,
                Verify::Skip,
                all.into_iter().map(|(_, step)| step),
            )
        });
        let some = sequence.iter().flat_map(Sequence::writes).take(100);
        some.for_each(|write| check_round_trip(&device.map, write));
    });
}

/// As a user's map for each built-in chip, and as a description.
fn map(bytes: &[u8]) {
    let Ok(text) = Text::from_reader("fuzz", bytes) else {
        return;
    };
    for device in Target::each().filter_map(|target| target.device(&[&text]).ok()) {
        for whole in device.map.everything() {
            let width = whole.location().width;
            assert!(whole.fields_in(0).all(|(field, _)| field.bits.high < width));
            check_round_trip(&device.map, &Assignment::unchecked(whole, 0));
        }
    }
}

/// Whatever its registers hold, a sensor shows its settings, and a change writes values that fit.
fn description(bytes: &[u8]) {
    let text = Text::from_reader("fuzz", bytes);
    let Ok(device) = text
        .and_then(|text| Target::Sensor.device(&[&text]))
        .map(Arc::new)
    else {
        return;
    };
    let wishes = [
        (Some("10ms"), Some("2x"), None, None),
        (Some("100"), None, Some(FrameRate(30.0)), Some("off")),
        (None, Some("32"), Some(FrameRate(1.0)), None),
        (Some("auto"), None, None, None),
        (None, None, None, Some("bars")),
    ];
    for fill in [0, 1, 0x0654_0654, u32::MAX] {
        let value_at = |at: Location| Ok(fill & u32::MAX >> (32 - at.width));
        let state = sensor::State::unread(Arc::clone(&device), None).filled(value_at);
        let state = SensorState::Described(state.expect("no bus to fail"));
        assert!(!state.describe().is_empty());
        drop(state.feed(Input::Parallel, None));
        for (exposure, gain, fps, pattern) in wishes {
            let wishes = Wishes {
                exposure: exposure.map(Into::into),
                gain: gain.map(Into::into),
                flip: pattern.and(Some(Flip::Both)),
                test_pattern: pattern.map(Into::into),
                fps,
                ..Wishes::default()
            };
            let plan = state.plan(&wishes, Some(Input::Parallel));
            for write in plan.iter().flat_map(SensorPlan::writes).take(100) {
                check_round_trip(&device.map, &write);
            }
        }
    }
}

fn dump(bytes: &[u8]) {
    with_each_device(bytes, |text, Device { map, .. }| {
        let lines = text.lines().take(4);
        for selection in lines.filter_map(|(_, line)| map.select(line, None).ok()) {
            let some = selection.operands().iter().take(100).cloned();
            some.for_each(|each| check_round_trip(map, &Assignment::unchecked(each, 0)));
        }
        if let Ok(dump) = Dump::parse(text, map) {
            assert!(dump.against(&dump, map).is_empty());
            for write in dump.sequence(true).iter().flat_map(Sequence::writes) {
                check_round_trip(map, write);
            }
        }
    });
}

fn config(bytes: &[u8]) {
    if let Ok(config) =
        Text::from_reader("fuzz", bytes).and_then(|text| Config::parse(&text, false))
    {
        config.capture.controls.for_mt9v032().iter().for_each(plan);
    }
}

/// No settings may lead to a window that is larger than the sensor, or empty.
fn plan(controls: &Controls) {
    let default = |register| reg::write(register, 0).operand.register.default;
    let reset_value = |register| Ok(default(register).unwrap_or(480) as u16);
    for is_v034 in [false, true] {
        let before = mt9v032::SensorState::from_registers(is_v034, 26_666_667, reset_value)
            .expect("no bus to fail");
        if let Ok(plan) = controls.plan(&before) {
            assert!((1..=FULL_FRAME.pixels()).contains(&plan.state.size().pixels()));
            assert!(!plan.state.describe().is_empty());
        }
    }
}

/// The values of flags, one a line.
fn values(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut controls = Controls::default();
    for value in text.lines() {
        if let Ok(number) = number::parse(value) {
            assert_eq!(number::parse(&number::hex(number, 32)).ok(), Some(number));
        }
        for word in cmos::words_in(value).into_iter().flatten() {
            assert_eq!(word.to_string().parse().ok(), Some(word));
        }
        if let Ok(layout) = value.parse::<PixelFormat>() {
            assert!(layout.to_string().parse::<PixelFormat>().is_ok());
        }
        let factors = value.parse().and_then(|wb: WhiteBalance| wb.register(256));
        assert!(factors.unwrap_or(0) < 1 << 30);
        assert!(number::parse_address(value).unwrap_or(0) < 0x78);
        drop((number::parse_hertz(value), number::parse_decimal(value)));
        drop((number::parse_time(value), config::parse_bus(value)));
        drop((
            value.parse::<source::Buffer>(),
            value.parse::<linux::spi::GpioLine>(),
        ));
        controls = Controls {
            exposure: controls.exposure.or(value.parse().ok()),
            gain: value.parse().ok(),
            fps: value.parse().ok().or(controls.fps),
            roi: value.parse().ok().or(controls.roi),
            bin: value.parse().ok().or(controls.bin),
            flip: value.parse().ok(),
            test_pattern: value.parse().ok(),
        };
    }
    plan(&controls);
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::{Config, TestRunner};

    /// The seeds hold samples of each format, and every input that has ever found a fault.
    #[test]
    fn every_parser_survives_its_seeds_and_changes_to_them() {
        for (name, parse) in super::PARSERS {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("tests/seeds")
                .join(name);
            let files = fs::read_dir(folder).unwrap();
            let mut seeds: Vec<Vec<u8>> = files
                .map(|file| fs::read(file.unwrap().path()).unwrap())
                .collect();
            seeds.sort();
            seeds.iter().for_each(|seed| parse(seed));

            let piece = prop_oneof![
                prop::collection::vec(any::<u8>(), 0..3),
                "[0-9a-fxhX.:,=+ \n\\[\\]]{0,9}".prop_map(String::into_bytes),
            ];
            let edits = prop::collection::vec((any::<Index>(), 0..6_usize, piece), 1..4);
            let config = Config {
                cases: 1000,
                ..crate::base::testing::seeded(7)
            };
            let outcome = TestRunner::new(config).run(
                &(prop::sample::select(seeds), edits),
                |(mut bytes, edits)| {
                    for (place, cut, piece) in edits {
                        let start = place.index(bytes.len() + 1);
                        bytes.splice(start..bytes.len().min(start + cut), piece);
                    }
                    parse(&bytes);
                    Ok(())
                },
            );
            outcome.unwrap_or_else(|failure| panic!("{name}: {failure}"));
        }
    }
}
