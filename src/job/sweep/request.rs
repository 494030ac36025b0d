//! What the user asked for, and the checks of it that need no hardware.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::{Axis, Place, camera, exec, limits};
use crate::base::error::{Error, Result};
use crate::board::Setup;
use crate::device::mt9v032::Controls;
use crate::device::{Bus, Model, Target};
use crate::register::{Sequence, Verify};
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
                refuse!("a sweep takes at most {most} {what}, not {count}");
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

    /// Whether it reaches a sensor beside that sensor's driver, which powers it only while it streams.
    pub fn needs_stream(&self, setup: &Setup) -> bool {
        let is_of_sensor = |place: &Place| place.target == Target::Sensor;
        self.capture.is_some()
            && setup.takes_video()
            && self.swept().chain(&self.reads).any(is_of_sensor)
    }

    /// The sequences that have the swept chips take up their values, if that is asked for.
    pub fn refreshes(&self, setup: &Setup) -> Vec<(Target, Sequence)> {
        let refresh = |target: Target| {
            let sequence = setup.device(target).ok()?.sequence("refresh").ok()?.clone();
            Some((target, sequence))
        };
        let swept = Target::each().filter(|&target| self.refresh && self.sweeps(target));
        swept.filter_map(refresh).collect()
    }

    pub fn check(&self, setup: &Setup) -> Result<()> {
        let counts = self.axes.iter().map(|axis| axis.values.count());
        let flips = self.bits.iter().map(|p| p.operand.bits.width().into());
        if counts.chain(flips).fold(1, u64::saturating_mul) > MOST_STEPS {
            return Err(Error::input("the sweep has more than ten million steps")
                .with_hint("take a larger step, as in 0..65535:256, or fewer axes"));
        }
        for (index, place) in self.swept().enumerate() {
            limits::check_place(place, self.capture.as_ref(), setup)?;
            place.operand.warn_of_overrun();
            for earlier in self.swept().take(index) {
                self.check_pair(earlier, place)?;
            }
        }
        let restarts = self
            .swept()
            .find(|place| camera::needs_stopped_block(&place.operand));
        if let Some(Place { name, .. }) = restarts.filter(|_| self.needs_stream(setup)) {
            refuse!(
                "{name} restarts the stream, and the driver then writes over the sensor's registers"
            );
        }
        limits::check_values(&self.axes, setup.force)?;
        for place in self.reads.iter().chain(&self.bits) {
            place.operand.check_readable()?;
        }
        if self.refresh && self.refreshes(setup).is_empty() {
            refuse!("--refresh needs an axis on a chip with a sequencer to refresh, such as xdma");
        }
        if self.exec.as_ref().is_some_and(|c| c.trim().is_empty()) {
            refuse!("--exec has an empty command");
        }
        Ok(())
    }

    /// The camera's settings that an axis writes over whole, each with that axis.
    pub fn replaced_settings(&self, setup: &Setup) -> impl Iterator<Item = (&'static str, &str)> {
        let controls =
            (self.capture.as_ref()).and_then(|settings| mt9v032_controls(settings, setup));
        self.axes.iter().filter_map(move |Axis { place, .. }| {
            let setting = controls?.replaced_by(&place.operand)?;
            (place.target == Target::Mt9v032).then_some((setting, &*place.name))
        })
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
        Err(input_error!(
            "the axes {} and {} {clash}",
            first.name,
            second.name
        ))
    }

    /// All that a resumed sweep must have in common with the one that began the folder.
    pub fn identity(&self, setup: &Setup) -> BTreeMap<String, String> {
        let axes: Vec<_> = self.axes.iter().map(Axis::to_string).collect();
        let reads: Vec<_> = self.reads.iter().map(|p| p.name.as_str()).collect();
        let used = Target::each().filter(|&t| self.sweeps(t));
        let mut devices: Vec<_> = used.map(|target| device_flags(setup, target)).collect();
        devices.dedup();
        let settle = (!self.settle.is_zero()).then(|| humantime::format_duration(self.settle));
        let entries = [
            ("axes", Some(axes.join(" "))),
            ("bits", self.bits.as_ref().map(|place| place.name.clone())),
            ("read", Some(reads.join(" "))),
            (
                "capture",
                self.capture
                    .as_ref()
                    .map(|own| capture_identity(own, setup)),
            ),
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

fn mt9v032_controls(settings: &Settings, setup: &Setup) -> Option<Controls> {
    (settings.controls.for_mt9v032().ok()).filter(|_| setup.camera() == Target::Mt9v032)
}

fn capture_identity(settings: &Settings, setup: &Setup) -> String {
    let (pixels, mut controls) = (settings.pixels, settings.controls.clone());
    let own = mt9v032_controls(settings, setup);
    // Spelled in one way, so that `2x` resumes a sweep that began with `32`.
    if let Some(own) = own {
        controls.exposure = own.exposure.map(|exposure| exposure.to_string());
        controls.gain = own.gain.map(|gain| gain.to_string());
        controls.test_pattern = own.test_pattern.map(|pattern| pattern.to_string());
    }
    let [red, green, blue] = settings.white_balance.0;
    let source = match setup.takes_video() {
        true => video_identity(settings, setup),
        false => {
            let mono = if pixels.mono { " mono" } else { "" };
            format!(
                "{} {} wb={red},{green},{blue}{mono}",
                pixels.layout, settings.input
            )
        }
    };
    let words = [
        Some(source),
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
        own.is_none().then(|| device_flags(setup, setup.camera())),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn video_identity(settings: &Settings, setup: &Setup) -> String {
    let (reading, treatment) = (settings.reading, setup.config.treatment);
    let words = [
        Some("video".to_owned()),
        settings.layout.map(|layout| layout.to_string()),
        reading.read_as.map(|layout| format!("read-as={layout}")),
        reading.stride.map(|bytes| format!("stride={bytes}")),
        (reading.offset > 0).then(|| format!("offset={}", reading.offset)),
        reading.shift.map(|bits| format!("shift={bits}")),
        reading.swap_bytes.then(|| "swap-bytes".to_owned()),
        reading.matrix.map(|matrix| format!("matrix={matrix}")),
        reading
            .is_full_range
            .map(|is_full| format!("full-range={is_full}")),
        treatment.mosaic.then(|| "mosaic".to_owned()),
        treatment
            .demosaic
            .map(|method| format!("demosaic={method}")),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// The flags that lead another command to the same device.
pub fn device_flags(setup: &Setup, target: Target) -> String {
    let path = |path: Option<&Path>| quoted(&path.unwrap_or(Path::new("")).to_string_lossy());
    let node = path(setup.node(target));
    let mut flags = match target.bus() {
        _ if setup.sim => "--sim".to_owned(),
        Bus::I2c => format!(
            "--bus {node} --addr {:#04x}",
            setup.address(target).unwrap_or(0)
        ),
        Bus::Spi => format!("--spi {node}"),
        Bus::Uio => format!("--uio {}", quoted(setup.uio())),
        Bus::Video => format!("--video {node}"),
    };
    if !target.is_built_in() {
        flags += &format!(
            " --sensor {}",
            path(setup.config.description.as_ref().map(Model::word))
        );
    }
    flags
}

/// One word for a shell.
pub fn quoted(word: &str) -> String {
    shlex::try_quote(word).unwrap_or_default().into_owned()
}
