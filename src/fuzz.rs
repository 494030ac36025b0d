//! Every parser, as a function that must not panic on any bytes.
//!
//! The targets in `fuzz/` call these, and so do the seeded tests below.

use std::sync::{Arc, LazyLock};

use crate::base::number;
use crate::base::text::Text;
use crate::board::config::{self, Config};
use crate::device::block::WhiteBalance;
use crate::device::mt9v032::{Controls, FULL_FRAME, State, reg};
use crate::device::{Device, Devices, Target, cmos};
use crate::import::preset;
use crate::register::dump::Dump;
use crate::register::{Assignment, Map};
use crate::{linux, source};

/// A parser's name, and its entry point.
pub type Parser = (&'static str, fn(&[u8]));

/// All of them.
pub const PARSERS: [Parser; 9] = [
    ("text", crate::base::text::fuzz),
    ("trace", crate::import::trace::fuzz),
    ("script", crate::job::script::fuzz),
    ("sweep", crate::job::sweep::fuzz),
    ("preset", preset),
    ("map", map),
    ("dump", dump),
    ("config", config),
    ("values", values),
];

pub(crate) static DEVICES: LazyLock<Devices> = LazyLock::new(Devices::default);

fn built_in() -> impl Iterator<Item = Arc<Device>> {
    Target::each().filter_map(|target| DEVICES.get(target).ok())
}

fn with_text(bytes: &[u8], check: impl FnOnce(Text)) {
    if let Ok(text) = Text::from_bytes("fuzz", bytes) {
        check(text);
    }
}

/// What is shown of a write must read back as the same write.
fn check_round_trip(map: &Map, write: &Assignment) {
    let Assignment { operand, value, .. } = map
        .equation(&write.to_string(), None)
        .expect("its own text");
    let original = &write.operand;
    assert_eq!(
        (operand.location(), operand.bits, value),
        (original.location(), original.bits, write.value)
    );
}

fn preset(bytes: &[u8]) {
    crate::import::devware::fuzz(bytes);
    with_text(bytes, |text| {
        for device in built_in() {
            let writes = preset::sequence(&text, None, &device, true).map(|each| each.writes());
            writes
                .iter()
                .flatten()
                .take(100)
                .for_each(|write| check_round_trip(&device.map, write));
        }
    });
}

/// As a user's map for each built-in chip, and as a description.
fn map(bytes: &[u8]) {
    with_text(bytes, |text| {
        let devices = Devices::new(None, vec![text.clone()]);
        let extended = Target::each().filter_map(|target| devices.get(target).ok());
        for device in extended.chain(Target::Sensor.device(&[&text]).map(Arc::new)) {
            for whole in device.map.everything() {
                assert!(
                    whole
                        .fields_in(0)
                        .all(|(field, _)| field.bits.high < whole.location().width)
                );
                check_round_trip(&device.map, &Assignment::unchecked(whole, 0));
            }
        }
    });
}

fn dump(bytes: &[u8]) {
    with_text(bytes, |text| {
        for device in built_in() {
            let map = &device.map;
            for (_, line) in text.lines().take(4) {
                let Ok(selection) = map.select(line, None) else {
                    continue;
                };
                let some = selection.operands().iter().take(100).cloned();
                some.for_each(|each| check_round_trip(map, &Assignment::unchecked(each, 0)));
            }
            let Ok(dump) = Dump::parse(&text, map) else {
                continue;
            };
            assert!(dump.against(&dump, map).is_empty());
            let writes = dump.sequence(true).map(|sequence| sequence.writes());
            writes
                .iter()
                .flatten()
                .for_each(|write| check_round_trip(map, write));
        }
    });
}

fn config(bytes: &[u8]) {
    with_text(bytes, |text| {
        Config::parse(&text)
            .iter()
            .for_each(|config| plan(&config.capture.controls))
    });
}

/// No settings may lead to a window that is larger than the sensor, or empty.
fn plan(controls: &Controls) {
    let reset_value = |register: u8| {
        Ok(reg::write(register, 0)
            .operand
            .register
            .default
            .unwrap_or(480) as u16)
    };
    for is_v034 in [false, true] {
        let before =
            State::from_registers(is_v034, 26_666_667, reset_value).expect("no bus to fail");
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
        if let Ok(Ok(factors)) = value
            .parse::<WhiteBalance>()
            .map(|factors| factors.register(256))
        {
            assert!(factors < 1 << 30);
        }
        assert!(number::parse_address(value).unwrap_or(0) < 0x78);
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
    use proptest::test_runner::{Config, RngSeed, TestRunner};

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
                rng_seed: RngSeed::Fixed(7),
                failure_persistence: None,
                ..Config::with_cases(1000)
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
