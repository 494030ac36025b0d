//! The entry points for a fuzzer. Each panics if any input gives a fault other than bad input, or a
//! sequence that does not read back from what is written of it.

use std::io::Cursor;
use std::sync::{Arc, LazyLock};

use super::export::{self, Destination, Format};
use super::i2c::{self, Channels};
use super::{Image, Input, Options, Steps, Wanted, Widths, parts};
use crate::base::error::{ErrorKind, Result};
use crate::device::{Device, Devices, Model, Target};

/// One of each kind: with wide registers, with pages, with words, and with a window.
static DEVICES: LazyLock<[Arc<Device>; 4]> = LazyLock::new(|| {
    let sensor =
        |name: &str| Devices::new(Some(Model::new(name.as_ref())), Vec::new()).get(Target::Sensor);
    [
        sensor("imx290"),
        sensor("gc2145"),
        sensor("16/16"),
        Devices::default().get(Target::Xdma),
    ]
    .map(Result::unwrap)
});

fn steps(bytes: &[u8], device: &Arc<Device>, section: Option<&String>) -> Result<Steps> {
    let mut options = Options::default();
    options.sections.extend(section.cloned());
    options.reading.widths = Widths::new(device.framing.index, device.framing.data);
    options.reading.is_described = true;
    let input = Input::from_text("fuzz", bytes, bytes, &Channels::default())?;
    Steps::new(
        input.table(&options, &Wanted::default())?,
        Arc::clone(device),
    )
}

fn lines(steps: &mut Steps) -> Result<Vec<String>> {
    let (device, mut lines) = (Arc::clone(&steps.device), Vec::new());
    parts::each_part(steps, |part| {
        lines.push(part.line(&device));
        Ok(())
    })?;
    Ok(lines)
}

fn follow(bytes: &[u8], device: &Arc<Device>, section: Option<&String>) -> Result<()> {
    let mut read = steps(bytes, device, section)?;
    let image = Image::after(&mut read)?;
    assert!(image.against(&image)?.is_empty());
    image.entries()?;
    let expected = lines(&mut read)?;
    let writes = |lines: &[String]| {
        Vec::from_iter(
            lines
                .iter()
                .filter(|line| line.contains("=0x") && !line.starts_with("poll"))
                .cloned(),
        )
    };
    if (1..200).contains(&writes(&expected).len()) {
        let forms = Format::ALL
            .iter()
            .filter_map(|&format| export::text(&mut read, format, Destination::default()).ok());
        for text in forms.chain([expected.join("\n")]) {
            let again =
                steps(text.as_bytes(), device, None).and_then(|mut again| lines(&mut again));
            assert_eq!(writes(&again.expect(&text)), writes(&expected), "{text}");
        }
    }
    read.sequence(true).map(drop)
}

fn check(outcome: Result<()>) {
    if let Err(error) = outcome {
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    }
}

/// Text of any form. The seeds decide which forms a run dwells on.
pub fn table(bytes: &[u8]) {
    let input = Input::from_text("fuzz", bytes, bytes, &Channels::default());
    let sections = input
        .and_then(|input| input.sections(&Options::default()))
        .unwrap_or_default();
    let device = &DEVICES[bytes.len() % DEVICES.len()];
    for section in sections.iter().take(3).map(Some).chain([None]) {
        check(follow(bytes, device, section));
    }
}

/// Input with a NUL is also packed as a sigrok session, as for an SPI capture.
pub fn capture(bytes: &[u8]) {
    table(bytes);
    if let Some(session) = super::spi::packed(bytes) {
        let traffic = i2c::read_session("fuzz", Cursor::new(session), &Channels::default());
        check(traffic.and_then(|mut traffic| traffic.each(|_| Ok(()))));
    }
}
