//! What the user asked for, and the checks of it that need no hardware.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use super::{Axis, Place, exec, limits};
use crate::base::error::{Error, Result};
use crate::board::Setup;
use crate::device::Target;
use crate::device::mt9v032::reg;
use crate::register::Verify;
use crate::source::Settings;

const MOST_STEPS: u64 = 10_000_000;
const MOST_AXES: usize = 16;
const MOST_READS: usize = 256;

pub struct Request {
    pub axes: Vec<Axis>,
    pub bits: Option<Place>,
    pub reads: Vec<Place>,
    pub capture: Option<Settings>,
    pub exec: Option<String>,
    pub settle: Duration,
    pub refresh: bool,
    pub verify: Verify,
    pub folder: PathBuf,
    pub resume: bool,
    /// For the commands that messages suggest.
    pub map_files: Vec<PathBuf>,
}

impl Request {
    /// Refuses too long a command before any of its operands is looked up.
    pub fn check_counts(axes: usize, reads: usize) -> Result<()> {
        for (count, most, what) in [(axes, MOST_AXES, "axes"), (reads, MOST_READS, "reads")] {
            if count > most {
                return Err(Error::input(format!(
                    "a sweep takes at most {most} {what}, not {count}"
                )));
            }
        }
        Ok(())
    }

    pub fn swept(&self) -> impl Iterator<Item = &Place> {
        self.axes.iter().map(|axis| &axis.place).chain(&self.bits)
    }

    pub fn sweeps(&self, target: Target) -> bool {
        self.swept().any(|place| place.target == target)
    }

    pub fn check(&self, force: bool) -> Result<()> {
        let counts = self.axes.iter().map(|axis| axis.values.count());
        let flips = self.bits.iter().map(|p| p.operand.bits.width().into());
        if counts.chain(flips).fold(1, u64::saturating_mul) > MOST_STEPS {
            return Err(Error::input("the sweep has more than ten million steps")
                .with_hint("take a larger step, as in 0..65535:256, or fewer axes"));
        }
        for (index, place) in self.swept().enumerate() {
            limits::check_place(place, self.capture.as_ref())?;
            place.operand.warn_of_overrun();
            for earlier in self.swept().take(index) {
                self.check_pair(earlier, place)?;
            }
        }
        limits::check_values(&self.axes, force)?;
        for place in self.reads.iter().chain(&self.bits) {
            place.operand.check_readable()?;
        }
        if self.refresh && !self.sweeps(Target::Xdma) {
            return Err(Error::input(
                "--refresh needs an xdma axis: only xdma has a sequencer to refresh",
            ));
        }
        if self.exec.as_ref().is_some_and(|c| c.trim().is_empty()) {
            return Err(Error::input("--exec has an empty command"));
        }
        Ok(())
    }

    /// The flags whose whole setting an axis writes over, each with that axis.
    pub fn overridden_flags(&self) -> Vec<(&'static str, &str)> {
        let Some(settings) = &self.capture else {
            return Vec::new();
        };
        let controls = settings.controls;
        let flags = [
            ("--exposure", controls.exposure.is_some(), reg::EXPOSURE),
            ("--gain", controls.gain.is_some(), reg::ANALOG_GAIN),
            (
                "--test-pattern",
                controls.test_pattern.is_some(),
                reg::TEST_PATTERN,
            ),
        ];
        let overridden = |(flag, is_given, register): (_, bool, u8)| {
            let place = self.axes.iter().map(|axis| &axis.place).find(|place| {
                let address = place.operand.location().address;
                (place.target, address) == (Target::Mt9v032, register.into())
                    && place.operand.is_whole()
            })?;
            is_given.then_some((flag, place.name.as_str()))
        };
        flags.into_iter().filter_map(overridden).collect()
    }

    fn check_pair(&self, first: &Place, second: &Place) -> Result<()> {
        let clash = if first.overlaps(second) {
            "overlap, so one would undo the other".to_owned()
        } else if self.exec.is_some() && exec::variable(&first.name) == exec::variable(&second.name)
        {
            format!("would share SENSORCTL_{}", exec::variable(&first.name))
        } else {
            return Ok(());
        };
        Err(Error::input(format!(
            "the axes {} and {} {clash}",
            first.name, second.name
        )))
    }

    /// All that a resumed sweep must have in common with the one that began the folder.
    pub fn identity(&self, setup: &Setup) -> BTreeMap<String, String> {
        let axes: Vec<_> = self.axes.iter().map(Axis::to_string).collect();
        let reads: Vec<_> = self.reads.iter().map(|p| p.name.as_str()).collect();
        let used = Target::ALL.into_iter().filter(|&t| self.sweeps(t));
        let mut devices: Vec<_> = used.map(|target| device_flags(setup, target)).collect();
        devices.dedup();
        let settle = (!self.settle.is_zero()).then(|| humantime::format_duration(self.settle));
        let entries = [
            ("axes", Some(axes.join(" "))),
            ("bits", self.bits.as_ref().map(|place| place.name.clone())),
            ("read", Some(reads.join(" "))),
            ("capture", self.capture.as_ref().map(capture_identity)),
            ("exec", self.exec.clone()),
            ("settle", settle.map(|time| time.to_string())),
            ("refresh", self.refresh.then(|| "yes".to_owned())),
            ("devices", Some(devices.join(" "))),
        ];
        entries
            .into_iter()
            .filter_map(|(key, value)| Some((key.to_owned(), value.filter(|v| !v.is_empty())?)))
            .collect()
    }
}

fn capture_identity(settings: &Settings) -> String {
    let (storage, controls) = (settings.storage, settings.controls);
    let [red, green, blue] = settings.white_balance.0;
    let words = [
        Some(format!("{} {}", storage.layout, settings.input)),
        Some(format!("wb={red},{green},{blue}")),
        storage.mono.then(|| "mono".to_owned()),
        settings.size.map(|size| format!("size={size}")),
        controls.exposure.map(|v| format!("exposure={v}")),
        controls.gain.map(|v| format!("gain={v}")),
        controls.fps.map(|rate| format!("fps={}", rate.0)),
        controls
            .roi
            .map(|r| format!("roi={}+{}+{}", r.size, r.x, r.y)),
        controls.bin.map(|bin| format!("bin={bin}")),
        controls.flip.map(|flip| format!("flip={flip}")),
        controls.test_pattern.map(|p| format!("test-pattern={p}")),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// The flags that lead another command to the same device.
pub fn device_flags(setup: &Setup, target: Target) -> String {
    let config = &setup.config;
    let node = |path: &Option<PathBuf>| quoted(&path.clone().unwrap_or_default().to_string_lossy());
    let i2c = |bus, address: u8| format!("--bus {} --addr {address:#04x}", node(bus));
    match target {
        _ if setup.sim => "--sim".to_owned(),
        Target::Xdma => i2c(&config.xdma.bus, config.xdma.address),
        Target::Mt9v032 => i2c(&config.mt9v032.bus, config.mt9v032.address),
        Target::Cmos => format!("--spi {}", node(&config.cmos.node)),
        Target::Block => format!("--uio {}", quoted(setup.uio())),
    }
}

/// One word for a shell.
pub fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into_owned()
}
