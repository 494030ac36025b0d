//! The live picture: encoded once for all who watch, on a thread of its own.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::base::error::Result;
use crate::picture::{Encoding, Format, Picture};
use crate::pixel::Output;

const SHORTEST_PERIOD: Duration = Duration::from_millis(66);
/// The encoder rests for this many times as long as it worked, which leaves the processor to capture.
const REST: u32 = 2;

/// What passes between the capture, the encoder and the watchers.
#[derive(Default)]
struct Exchange {
    watchers: usize,
    /// The encoder's buffer, while the encoder waits for a picture.
    empty: Option<Vec<u8>>,
    filled: Option<Picture>,
    has_encoder: bool,
    jpeg: Arc<Vec<u8>>,
    jpegs: u64,
}

/// The lock is never held while pixels are read, encoded or sent.
#[derive(Default)]
pub struct Preview {
    state: Mutex<Exchange>,
    for_encoder: Condvar,
    for_watchers: Condvar,
}

/// Pictures are encoded while at least one of these exists.
pub struct Watcher {
    preview: Arc<Preview>,
    jpegs: u64,
}

impl Preview {
    fn state(&self) -> MutexGuard<'_, Exchange> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn watchers(&self) -> usize {
        self.state().watchers
    }

    /// Calls `fill` if the encoder is waiting for a picture. It returns whether it gave one.
    pub fn offer(&self, encoding: Encoding, fill: impl FnOnce(&mut Vec<u8>) -> bool) {
        let Some(mut pixels) = self.state().empty.take() else {
            return;
        };
        let is_filled = fill(&mut pixels);
        let mut state = self.state();
        if state.has_encoder && is_filled {
            state.filled = Some(Picture { encoding, pixels });
        } else if state.has_encoder {
            state.empty = Some(pixels);
        }
        self.for_encoder.notify_one();
    }

    pub fn watch(self: &Arc<Self>) -> std::io::Result<Watcher> {
        let mut state = self.state();
        if !state.has_encoder {
            let preview = Arc::clone(self);
            std::thread::Builder::new()
                .name("preview".into())
                .spawn(move || preview.encode_while_watched())?;
            state.has_encoder = true;
        }
        state.watchers += 1;
        Ok(Watcher {
            preview: Arc::clone(self),
            jpegs: state.jpegs,
        })
    }

    fn encode_while_watched(&self) {
        let (mut buffer, mut bytes) = (Vec::new(), Vec::new());
        while let Some(picture) = self.next_picture(buffer) {
            let start = Instant::now();
            match to_jpeg(&picture, &mut bytes) {
                Ok(jpeg) => {
                    let mut state = self.state();
                    (state.jpeg, state.jpegs) = (Arc::new(jpeg), state.jpegs + 1);
                    self.for_watchers.notify_all();
                }
                Err(error) => tracing::warn!("no preview: {error}"),
            }
            buffer = picture.pixels;
            let work = start.elapsed();
            std::thread::sleep((work * REST).max(SHORTEST_PERIOD.saturating_sub(work)));
        }
    }

    /// `None` once nobody watches.
    fn next_picture(&self, buffer: Vec<u8>) -> Option<Picture> {
        let mut state = self.state();
        state.empty = Some(buffer);
        let waited = self
            .for_encoder
            .wait_while(state, |state| state.watchers > 0 && state.filled.is_none());
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        state.empty = None;
        state.has_encoder = state.watchers > 0;
        state.filled.take().filter(|_| state.has_encoder)
    }
}

impl Watcher {
    /// The newest JPEG that this watcher has not had, if one comes in time.
    pub fn next(&mut self, patience: Duration) -> Option<Arc<Vec<u8>>> {
        let preview = &self.preview;
        let waited = preview
            .for_watchers
            .wait_timeout_while(preview.state(), patience, |state| state.jpegs == self.jpegs);
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let is_new = std::mem::replace(&mut self.jpegs, state.jpegs) != state.jpegs;
        is_new.then(|| Arc::clone(&state.jpeg))
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.preview.state().watchers -= 1;
        self.preview.for_encoder.notify_one();
    }
}

fn to_jpeg(picture: &Picture, bytes: &mut Vec<u8>) -> Result<Vec<u8>> {
    let (mut jpeg, mut encoding) = (Vec::new(), picture.encoding);
    encoding.format = Format::Jpeg;
    // The page is for the eye, whatever the archive is for.
    let is_bayer = encoding.stored.order().is_some();
    encoding.treatment.mosaic = false;
    encoding.treatment.develop.take_if(|_| is_bayer);
    let pixels = match encoding.output() {
        Output::Raw => &picture.pixels,
        output => eight_bit(picture, output, bytes)?,
    };
    encoding.encode(pixels, &Default::default(), &mut jpeg)?;
    Ok(jpeg)
}

/// The pixels as `output`, which has one byte a sample: in `bytes` if they have to be converted.
fn eight_bit<'a>(picture: &'a Picture, output: Output, bytes: &'a mut Vec<u8>) -> Result<&'a [u8]> {
    let Picture { encoding, pixels } = picture;
    let spare_bits = match encoding.output() {
        Output::Rgb8 | Output::Grey8 => return Ok(pixels),
        Output::Rgb10 | Output::Grey10 => 2,
        Output::Rgb16 | Output::Grey16 => 8,
        Output::Raw => {
            let format = encoding.frame();
            bytes.resize(format.unpacked_bytes(output), 0);
            format.unpack(output, pixels[..].into(), bytes, &mut Vec::new())?;
            return Ok(bytes);
        }
    };
    let samples = pixels.as_chunks().0.iter();
    bytes.clear();
    bytes.extend(samples.map(|&sample| (u16::from_be_bytes(sample) >> spare_bits) as u8));
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::picture::tests::encoding;

    #[test]
    fn every_saved_form_of_a_pixel_gives_the_same_preview() {
        // Red 0x3FF, green 0x200 and blue 0x004.
        for (format, pixels) in [
            (Format::Raw, &[0xFF, 0x03, 0x48, 0x00][..]),
            (Format::Ppm, &[0x03, 0xFF, 0x02, 0x00, 0x00, 0x04]),
            (Format::Png, &[0xFF, 0xFF, 0x80, 0x20, 0x01, 0x00]),
            (Format::Rgb, &[0xFF, 0x80, 0x01]),
        ] {
            let (encoding, pixels) = (encoding(format, "rgb30", false), pixels.repeat(2));
            let (picture, mut bytes) = (Picture { encoding, pixels }, Vec::new());
            let shown = eight_bit(&picture, Output::Rgb8, &mut bytes).unwrap();
            assert_eq!(shown, [0xFF, 0x80, 0x01].repeat(2), "{format}");
        }
    }

    #[test]
    fn no_pixels_are_asked_for_while_nobody_watches() {
        let encoding = encoding(Format::Png, "rgb24", false);
        let preview = Arc::<Preview>::default();
        let is_asked = || {
            let mut is_asked = false;
            preview.offer(encoding, |pixels| {
                (*pixels, is_asked) = (vec![1; 6], true);
                true
            });
            is_asked
        };
        assert!(!is_asked());
        let mut watchers = [preview.watch().unwrap(), preview.watch().unwrap()];
        assert!((0..60_000).any(|_| {
            std::thread::sleep(Duration::from_millis(1));
            is_asked()
        }));
        let [first, second] = watchers
            .each_mut()
            .map(|each| each.next(Duration::from_secs(60)).unwrap());
        assert!(Arc::ptr_eq(&first, &second));
        drop(watchers);
        assert!((0..60_000).any(|_| {
            std::thread::sleep(Duration::from_millis(1));
            !preview.state().has_encoder
        }));
        assert!(!is_asked());
    }
}
