//! Each gain and exposure law, both ways. The formulas are written here from the drivers and from
//! libcamera, apart from the descriptions.

use std::collections::HashMap;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::{Plan, Request, State};
use crate::base::error::Result;
use crate::base::testing::{refusal, seeded};
use crate::device::{BUILT_IN, Device, Devices, FrameRate, Model, Target, Wishes};

fn device(model: &str) -> Arc<Device> {
    let devices = Devices::new(Some(Model::new(model.as_ref())), Vec::new());
    devices.get(Target::Sensor).unwrap()
}

/// The simulator's mode, with these values on top, at 100 million pixels a second.
fn state(device: &Arc<Device>, equations: &str) -> State {
    let start = device
        .simulation
        .iter()
        .filter(|each| each.trigger.is_none());
    let given = equations.split_whitespace();
    let given = given.map(|text| device.map.equation(text, None).unwrap());
    let mut values = HashMap::new();
    for write in start.flat_map(|each| each.values.clone()).chain(given) {
        let value = values.entry(write.operand.location()).or_insert(0);
        *value = write.operand.bits.insert(*value, write.value);
    }
    let unread = State::unread(Arc::clone(device), Some(100_000_000));
    unread
        .filled(|at| Ok(values.get(&at).copied().unwrap_or(0)))
        .unwrap()
}

fn after(state: &State, wishes: &Wishes) -> Result<State> {
    Ok(Plan::new(&Request::new(wishes, state)?, state, false)?.state)
}

fn exposure(text: impl ToString) -> Wishes {
    let exposure = Some(text.to_string());
    Wishes {
        exposure,
        ..Wishes::default()
    }
}

fn gain(text: impl ToString) -> Wishes {
    let gain = Some(text.to_string());
    Wishes {
        gain,
        ..Wishes::default()
    }
}

fn raw(state: &State, operand: &str) -> u32 {
    let operand = state.device.map.operand(operand, None).unwrap();
    operand.bits.extract(state.readings[&operand.location()])
}

fn is_close(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 1e-9
}

fn ar0144(code: u32) -> f64 {
    let (coarse, fine) = (code >> 4 & 7, code & 15);
    let fine = fine & [15, 14, 15, 14, 12][coarse as usize];
    let boost = if coarse >= 2 { 1.153125 } else { 1.0 };
    boost * f64::from(1 << coarse) / (1.0 - f64::from(fine) / 32.0)
}

fn ov2640(code: u32) -> f64 {
    f64::from(1 << (code >> 4).count_ones()) * (1.0 + f64::from(code & 15) / 16.0)
}

fn mt9p031(code: u32) -> f64 {
    let digital = 1.0 + f64::from(code >> 8 & 0x7F) / 8.0;
    f64::from(code & 0x3F) / 8.0 * f64::from(1 + (code >> 6 & 1)) * digital
}

/// The model, its registers, its law, and the codes that its driver uses.
type Law = (&'static str, &'static str, fn(u32) -> f64, Vec<u32>);

fn laws() -> Vec<Law> {
    let run = |first: u32, last: u32| Vec::from_iter(first..=last);
    let thermometer = (0..256).filter(|code: &u32| ((code >> 4) + 1).is_power_of_two());
    let stages = (8..=32)
        .chain(0x51..=0x60)
        .chain((1..=120).map(|d| d << 8 | 0x60));
    let ccs = "0x0084/16=16 0x0086/16=224 0x0088/16=4 \
               0x008C/16=0 0x008E/16=512 0x0090/16=0xFFFE 0x0092/16=512";
    vec![
        ("imx219", "", |c| 256.0 / f64::from(256 - c), run(0, 232)),
        ("imx477", "", |c| 1024.0 / f64::from(1024 - c), run(0, 978)),
        (
            "imx708",
            "",
            |c| 1024.0 / f64::from(1024 - c),
            run(112, 960),
        ),
        (
            "imx290",
            "",
            |c| 10_f64.powf(f64::from(c) * 0.015),
            run(0, 100),
        ),
        (
            "imx327",
            "",
            |c| 10_f64.powf(f64::from(c) * 0.015),
            run(0, 98),
        ),
        (
            "imx296",
            "",
            |c| 10_f64.powf(f64::from(c) * 0.005),
            run(0, 480),
        ),
        ("ov5647", "", |c| f64::from(c) / 16.0, run(16, 1023)),
        ("ov5640", "", |c| f64::from(c) / 16.0, run(16, 1023)),
        ("ov9281", "", |c| f64::from(c) / 16.0, run(16, 255)),
        ("mt9m114", "", |c| f64::from(c) / 32.0, run(1, 511)),
        ("ar0144", "", ar0144, run(0x0D, 0x40)),
        ("ov2640", "", ov2640, thermometer.collect()),
        ("mt9p031", "", mt9p031, stages.collect()),
        (
            "ccs",
            ccs,
            |c| 256.0 / f64::from(256 - c),
            (16..=224).step_by(4).collect(),
        ),
    ]
}

#[test]
fn each_code_shows_as_its_factor_and_that_factor_sets_it() {
    for (model, registers, law, codes) in laws() {
        let start = state(&device(model), registers);
        for code in codes {
            let by_code = after(&start, &gain(code)).unwrap();
            assert_eq!(by_code.describe()["gain"], code, "{model}");
            assert!(
                is_close(by_code.gain_factor().unwrap(), law(code)),
                "{model} {code}"
            );
            let by_factor = after(&start, &gain(format!("{}x", law(code)))).unwrap();
            let found = by_factor.describe()["gain"].as_u64().unwrap() as u32;
            assert!(is_close(law(found), law(code)), "{model} {code}: {found}");
        }
    }
}

#[test]
fn any_factor_in_range_gets_the_nearest_code_and_none_beyond_it_gets_any() {
    for (model, registers, law, codes) in laws() {
        let start = state(&device(model), registers);
        let factors: Vec<f64> = codes.into_iter().map(law).collect();
        let [low, high] =
            [f64::min, f64::max].map(|pick| factors.iter().copied().reduce(pick).unwrap());
        let outcome =
            TestRunner::new(seeded(3)).run(&(low..=high, any::<bool>()), |(wanted, in_db)| {
                let decibels = format!("{}dB", 20.0 * wanted.log10());
                let text = if in_db {
                    decibels
                } else {
                    format!("{wanted}x")
                };
                let got = after(&start, &gain(text)).unwrap().gain_factor().unwrap();
                let distance = |factor: f64| (factor / wanted).ln().abs();
                prop_assert!(
                    factors
                        .iter()
                        .all(|&other| distance(got) <= distance(other) + 1e-9)
                );
                Ok(())
            });
        outcome.unwrap_or_else(|failure| panic!("{model}: {failure}"));
        for beyond in [low * 0.99, high * 1.01] {
            assert!(refusal(after(&start, &gain(format!("{beyond}x")))).contains("the gain is"));
        }
    }
}

/// The model, its margin below the frame's length, and the exposure's registers for lines in a frame.
type Form = (&'static str, u32, fn(u32, u32) -> Vec<(&'static str, u32)>);

const FORMS: [Form; 11] = [
    ("imx219", 4, |lines, _| vec![("0x015A/16", lines)]),
    ("imx477", 22, |lines, _| vec![("0x0202/16", lines)]),
    ("imx290", 2, |lines, frame| {
        vec![("0x3020/24", frame - lines - 1)]
    }),
    ("imx296", 0, |lines, frame| {
        vec![("0x308D/24", frame - lines)]
    }),
    ("ov5647", 4, |lines, _| vec![("0x3500/24", lines << 4)]),
    ("ov5640", 4, |lines, _| vec![("0x3500/24", lines << 4)]),
    ("ov9281", 25, |lines, _| vec![("0x3500/24", lines << 4)]),
    ("ar0234", 1, |lines, _| vec![("0x3012", lines)]),
    ("mt9p031", 0, |lines, _| vec![("0x08/32", lines)]),
    ("ov7670", 0, |n, _| {
        vec![
            ("0x07[5:0]", n >> 10),
            ("0x10", n >> 2 & 255),
            ("0x04[1:0]", n & 3),
        ]
    }),
    ("ov2640", 0, |n, _| {
        vec![
            ("1:0x45[5:0]", n >> 10),
            ("1:0x10", n >> 2 & 255),
            ("1:0x04[1:0]", n & 3),
        ]
    }),
];

#[test]
fn an_exposure_is_written_as_its_driver_does_and_shown_as_it_was_given() {
    for (model, margin, registers) in FORMS {
        let device = device(model);
        let has_frame = device.facts.frame.is_some();
        let cases = (2000..30_000_u32).prop_flat_map(|frame| (Just(frame), 8..=frame - 32));
        let outcome = TestRunner::new(seeded(5)).run(&cases, |(frame, lines)| {
            let length = has_frame.then(|| format!("FRAME_LENGTH={frame}"));
            let start = state(&device, &length.unwrap_or_default());
            let set = after(&start, &exposure(lines)).unwrap();
            for (operand, value) in registers(lines, frame) {
                prop_assert_eq!(raw(&set, operand), value);
            }
            prop_assert_eq!(&set.describe()["exposure"], lines);
            if has_frame {
                prop_assert!(after(&start, &exposure(frame - margin + 1)).is_err());
            }
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{model}: {failure}"));
    }
}

#[test]
fn a_time_and_a_rate_come_back_within_a_step_and_a_new_rate_keeps_the_exposure() {
    let timed = BUILT_IN.map(|(name, _)| device(name));
    let timed: Vec<_> = timed
        .iter()
        .filter(|each| each.facts.frame.is_some())
        .collect();
    assert_eq!(timed.len(), 14);
    for device in timed {
        let start = state(device, "");
        let line = start.line_time().unwrap();
        let (shortest, step) = (
            start.frame_lines().unwrap(),
            start.exposure_limits().unwrap()[2],
        );
        let rates = 1.0 / (30_000.0 * line)..1.0 / (shortest * line);
        let cases = (rates.clone(), rates, 10.0..shortest - 60.0);
        let outcome = TestRunner::new(seeded(9)).run(&cases, |(first, second, lines)| {
            let nanoseconds = (lines * line * 1e9).round();
            let wishes = Wishes {
                fps: Some(FrameRate(first)),
                ..exposure(format!("{nanoseconds}ns"))
            };
            let set = after(&start, &wishes).unwrap();
            prop_assert!(
                (set.exposure_time().unwrap() - nanoseconds / 1e9).abs() <= step * line * 0.5001
            );
            prop_assert!((1.0 / set.frame_rate().unwrap() - 1.0 / first).abs() <= line * 0.5001);
            let fps = Some(FrameRate(second));
            let later = after(
                &set,
                &Wishes {
                    fps,
                    ..Wishes::default()
                },
            )
            .unwrap();
            prop_assert_eq!(later.exposure_lines(), set.exposure_lines());
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{}: {failure}", device.name));
    }
}

#[test]
fn a_long_exposure_shift_scales_both_the_exposure_and_the_frame() {
    let start = state(
        &device("imx477"),
        "0x3100=3 FRAME_LENGTH=50000 EXPOSURE=100",
    );
    assert_eq!(
        (start.exposure_lines(), start.frame_lines()),
        (Some(800.0), Some(400_000.0))
    );
    assert_eq!(
        raw(&after(&start, &exposure(300_003)).unwrap(), "EXPOSURE"),
        37_500
    );
}

#[test]
fn a_flip_shifts_the_bayer_order_as_the_driver_says() {
    // imx219_mbus_formats: no flip, horizontal, vertical, both.
    for (bits, order) in ["rggb", "grbg", "gbrg", "bggr"].into_iter().enumerate() {
        let state = state(&device("imx219"), &format!("0x0172={bits}"));
        assert_eq!(state.describe()["bayer"], order);
    }
}
