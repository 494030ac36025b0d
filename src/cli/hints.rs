//! What to try after an error. The layers below give its cause, and know no flags.

use crate::base::error::{Cause, Error};
use crate::linux::spi::Polarity;

/// The error's own hint, then the flags that bear on its cause.
pub fn of(error: &Error) -> Option<String> {
    let flags = flags_for(error.cause());
    let mut parts: Vec<&str> = error.hint().into_iter().chain(flags.as_deref()).collect();
    if matches!(error.cause(), Cause::BrokenPipeline(_)) {
        // Its own hint ends in a command, which nothing may follow.
        parts.reverse();
    }
    (!parts.is_empty()).then(|| parts.join("; "))
}

/// The message and its hints on one line.
pub fn in_full(error: &Error) -> String {
    of(error).map_or_else(|| error.to_string(), |hint| format!("{error}; {hint}"))
}

fn flags_for(cause: &Cause) -> Option<String> {
    let advice: &str = match cause {
        Cause::NoAcknowledge => {
            "check --bus and --addr, the wiring and power, and that the chip's clock is running"
        }
        Cause::KernelDriver => {
            "unbind the driver under /sys/bus/i2c/drivers, or give --force to share the chip"
        }
        Cause::WrongChip => "check --bus and --addr; --force uses the chip anyway",
        Cause::Undescribed => {
            "give --sensor FILE or a model that `sensor models` lists, or set `model` under [sensor] in the config"
        }
        Cause::UnknownModel => {
            "`sensorctl sensor models` lists all, and bare widths such as 16/8 reach any other"
        }
        Cause::NoPixelRate => "give --pixel-rate HZ, or set `pixel_rate` under [sensor]",
        Cause::FrameTooShort(Some(rate)) => {
            &format!("add --fps {rate} or less, which lengthens it")
        }
        Cause::FrameTooShort(None) => "lengthen the frame first, with a poke or a lower --fps",
        Cause::UnknownSize => {
            "name its bus and give its description a @size line, or vouch for the size with --size"
        }
        Cause::NoSensor => {
            "the usual causes, in order:\n\
             1. power: one of the sensor's supplies is off\n\
             2. reset and clock: its reset or power-down pin is active, or its master clock is not running\n\
             3. runtime power management: a kernel driver powers it only while it streams\n\
             4. a mux: it is behind a channel that is not selected, and that may have a bus of its own\n\
             5. the wrong bus: `sensorctl detect` lists them all"
        }
        Cause::Unplaced => "--sim uses the simulated board",
        Cause::NoAddress => "give --addr, or add addr= to the description's @bus line",
        Cause::Unconfigured { key, table } => {
            &format!("give --{key}, or set `{key}` under [{table}] in /etc/sensorctl/config.toml")
        }
        Cause::Asleep(_) => "wake it with `sensorctl xdma wake`",
        Cause::NoShadow => {
            "write the whole register first, for example with `sensorctl cmos preset liveview`"
        }
        Cause::OutOfRange => "--force writes it anyway",
        Cause::Hazard => "give --force if you are sure",
        Cause::ReadBack => "--no-verify skips the read-back",
        Cause::FixedSize => "drop --size, or `size` in the config file, to follow the sensor",
        Cause::SweptReadOnly => "--read records it at each step",
        Cause::SweptCommand => "--exec can poke the command at each step",
        Cause::NoSweepToResume => "check -o, or drop --resume to begin one",
        Cause::SweepIncomplete => "put it back, or give -o another folder",
        Cause::SweepExists { is_restored: true } => {
            "give -o another folder, or repeat the first command with --resume"
        }
        Cause::SweepExists { is_restored: false } => {
            "that sweep has not restored its registers: repeat its command with --resume, \
             or poke the old values that sweep.json lists"
        }
        Cause::Unrestored(commands) => {
            &format!("mend the fault, then repeat the command with --resume, or run:{commands}")
        }
        Cause::RateOutOfReach => {
            "a smaller --roi runs faster, and --interval saves frames less often"
        }
        Cause::ExposureTooLong { longest } => &format!("give --exposure {longest} or less"),
        Cause::SameChannel(flags) => &format!("check {flags}"),
        Cause::AmbiguousChannel(role) => {
            &format!("give the whole name with --{role}, or rename one")
        }
        Cause::NoSuchChannel(role, present) => &format!("give --{role} one of: {present}"),
        Cause::SeveralSelects => "give the sensor's with --cs",
        Cause::OutsideSection => "move it below the heading, or skip it by giving --section",
        Cause::SeveralSections => "pick one with --section NAME",
        Cause::WhichChip => "pick the sensor with --addr, and with --bus if that is on several",
        Cause::UnknownAddressBits => "say which with --address-bits 7 or 8",
        Cause::OtherWidths => {
            "check that the file is for this chip, and the widths that --sensor gives"
        }
        Cause::WaitInDump => "--sequence writes the lines in order, with their waits",
        Cause::UnknownName(name) => {
            &format!("give its header with --include FILE, or its value with --define {name}=VALUE")
        }
        Cause::UnknownVariable(name) => &format!("give its value with --define {name}=VALUE"),
        Cause::UnknownCall(name) => &format!(
            "if it writes no register, give --define '{name}(...)=0'; else define it, with its own \
             parameters, as a known call: --define '{name}(c,r,v)=cci_write(c,CCI_REG16(r),v,0)'"
        ),
        Cause::OpenCondition(name) => {
            &format!("settle it with --define {name}[=VALUE], --undefine {name}, or --include FILE")
        }
        Cause::MissingHeader => "give its folder with --include DIR",
        Cause::NotConstant => {
            "copy the writes to a file of their own with plain numbers, or decode a trace of the running code"
        }
        Cause::UnknownColumns => {
            "name each column or argument with --columns, from index, value, mask, ms, us, size, type, chip and skip"
        }
        Cause::UnknownByteOrder => {
            "give --byte-order big or little, or a --sensor with a description"
        }
        Cause::MaybeMarker(key) => {
            &format!("say what it is with --marker {key}=end, =wait or =write")
        }
        Cause::OutputExists => "choose another name, or give --overwrite",
        Cause::OneFrameOnly => {
            "write to a directory, as in -o frames/, or use the format ppm, rgb or raw"
        }
        Cause::SelectActiveLow => Polarity::LowInTree.remedy(),
        Cause::SelectFixedLow => Polarity::LowInController.remedy(),
        Cause::NoUioMap => {
            "give its device-tree node `reg = <REGISTERS 0x1000>, <RESERVED-MEMORY 0x400000>;`, \
             or use --buffer udmabuf0"
        }
        Cause::OtherUio(names, None) => &format!("give --uio one of: {names}"),
        Cause::OtherUio(names, Some(remedy)) => {
            &format!("give --uio one of: {names}; or {remedy}; --sim uses the simulated board")
        }
        Cause::NotTheBlock => "check that --uio names the capture block",
        Cause::FolderUsed => "give -o another folder",
        Cause::FolderMoved => "give that folder to -o, with --resume",
        Cause::FolderLocked => "give -o another folder, or wait for that sweep to end",
        Cause::UnusableTable => {
            "save it as UTF-8 with commas, decimal points, and its columns and rows in their \
             first order; or give -o another folder"
        }
        Cause::RowsLost => {
            "--resume goes on from its last row; edit only a copy while a sweep runs"
        }
        Cause::CommandFailed => {
            "--resume tries this step again; a command that ends in `|| true` never fails"
        }
        Cause::LinkDown => {
            "the serial link is down: check --input and the cable, and run `sensorctl mt9v032 lvds`"
        }
        Cause::SilentInput => {
            "check --input, the sensor's clock and CHIP_CONTROL; a long exposure needs a longer --timeout"
        }
        Cause::SilentNode => "a long exposure or a trigger needs a longer --timeout",
        Cause::BrokenPipeline(Some((size, layout))) => {
            let layout = layout.as_ref().map(|name| format!(" --layout {name}"));
            &format!(
                "the node suits its pad with --size {size}{}",
                layout.unwrap_or_default()
            )
        }
        Cause::NotGranted => "choose with --layout and --size, or leave both out",
        Cause::UnreadableFormat => {
            "choose with --layout, or say with --read-as what the data really is"
        }
        Cause::NoFourcc => "give --layout the driver's name for the format, and --read-as this one",
        Cause::DriverStride => "say what the data really is with --read-as and --stride",
        Cause::BeyondBuffer => "check --stride, --offset and --read-as",
        Cause::AlwaysTorn => {
            "lower --fps, use a smaller --roi or --buffer udmabuf0; see `sensorctl bench`"
        }
        Cause::WrongSize => {
            "--roi crops, and --size does not: give the true size, which `sensorctl probe` measures, \
             or none with --bus"
        }
        Cause::WrongPixelCount => {
            "check the sensor's clock and cable, and that nothing changes its window"
        }
        Cause::PixelCountBeyondWindow => {
            "check --input, and that --bus names the sensor that feeds the block"
        }
        Cause::SizeBeyondWindow => {
            "leave out --size or the config's `size`, and it follows the window"
        }
        Cause::FrameMemoryTooSmall => {
            "reserve 4 MiB, or give --bus and a smaller --roi; --size does not limit DMA"
        }
        Cause::PartialFrame => {
            "check --size and --layout; `sensorctl inspect` finds them, with any --stride and --offset"
        }
        Cause::UnknownLayout => "give --layout and --size, which `sensorctl inspect` can work out",
        Cause::NoRawFrames => "only what `capture --format raw` saves can be converted",
        Cause::NeedsVideo => "--video N takes frames from a V4L2 device",
        Cause::ShortStride => "--stride counts bytes, not pixels: check it, --size and --layout",
        Cause::TooLargeForJpeg => "use --format png",
        Cause::Busy
        | Cause::Stalled
        | Cause::Unplugged
        | Cause::BrokenPipeline(None)
        | Cause::AlwaysFlagged
        | Cause::AlwaysShort
        | Cause::DiskFull
        | Cause::Reshaped
        | Cause::NotSending(..)
        | Cause::Other(..) => {
            return None;
        }
    };
    Some(advice.into())
}
