//! libyuv and FFmpeg's swscale, loaded at run time so that neither is needed to build.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null;

use libloading::Library;
use sensorctl::pixel::{Layout, Output};

use crate::{HEIGHT, PIXELS, WIDTH};

/// Converts one frame.
pub type Convert<'a> = Box<dyn FnMut(&[u8], &mut [u8]) + 'a>;

const W: c_int = WIDTH as c_int;
const H: c_int = HEIGHT as c_int;

fn open(names: impl IntoIterator<Item = String>) -> Option<Library> {
    // SAFETY: these libraries run nothing harmful when loaded.
    names
        .into_iter()
        .find_map(|name| unsafe { Library::new(name) }.ok())
}

/// # Safety
///
/// `F` is the function's type, and the result is used only while `library` lives.
unsafe fn function<F: Copy>(library: &Library, name: &str) -> F {
    // SAFETY: by the contract above.
    *unsafe { library.get::<F>(name) }.unwrap_or_else(|error| panic!("{name}: {error}"))
}

pub struct Libyuv(Library);

impl Libyuv {
    pub fn load() -> Option<Self> {
        open(["libyuv.so.0", "libyuv.so"].map(String::from)).map(Self)
    }

    /// libyuv names a word from its top byte down: its `RAW` is our `rgb24`.
    pub fn converter(&self, layout: Layout, output: Output) -> Option<Convert<'_>> {
        if output != Output::Rgb8 {
            return None;
        }
        let mut last = match layout {
            Layout::Rgb24 => self.pass("CopyPlane", 3, 3, 3 * W),
            Layout::Bgr24 => self.pass("RAWToRGB24", 3, 3, W),
            Layout::Rgbx32 | Layout::Rgb30 => self.pass("ARGBToRGB24", 4, 3, W),
            Layout::Bgrx32 | Layout::Bgr30 => self.pass("ARGBToRAW", 4, 3, W),
            _ => return None,
        };
        if !layout.is_ten_bit() {
            return Some(last);
        }
        let mut first = self.pass("AR30ToARGB", 4, 4, W);
        let mut between = crate::Buffer::new(4 * PIXELS);
        Some(Box::new(move |source, destination| {
            first(source, &mut between);
            last(&between, destination);
        }))
    }

    fn pass(&self, name: &str, from: c_int, to: c_int, width: c_int) -> Convert<'_> {
        type Pass = unsafe extern "C" fn(*const u8, c_int, *mut u8, c_int, c_int, c_int);
        // SAFETY: these functions all take such arguments. The closure borrows the library.
        let pass: Pass = unsafe { function(&self.0, name) };
        Box::new(move |source, destination| {
            assert_eq!(source.len(), from as usize * PIXELS);
            assert_eq!(destination.len(), to as usize * PIXELS);
            // SAFETY: both buffers hold a frame with these strides.
            unsafe {
                pass(
                    source.as_ptr(),
                    from * W,
                    destination.as_mut_ptr(),
                    to * W,
                    width,
                    H,
                )
            };
        })
    }
}

pub struct Swscale(Library);

impl Swscale {
    pub fn load() -> Option<Self> {
        open((6..=10).rev().map(|major| format!("libswscale.so.{major}"))).map(Self)
    }

    pub fn converter(&self, layout: Layout, output: Output) -> Option<Convert<'_>> {
        type Pointer = *const c_void;
        type Format = unsafe extern "C" fn(*const c_char) -> c_int;
        type Create = unsafe extern "C" fn(
            c_int,
            c_int,
            c_int,
            c_int,
            c_int,
            c_int,
            c_int,
            Pointer,
            Pointer,
            Pointer,
        ) -> Pointer;
        type Scale = unsafe extern "C" fn(
            Pointer,
            &[*const u8; 4],
            &[c_int; 4],
            c_int,
            c_int,
            &[*mut u8; 4],
            &[c_int; 4],
        ) -> c_int;
        const SWS_POINT: c_int = 0x10;

        let (from_name, to_name) = ffmpeg_names(layout, output)?;
        let (from, to) = (layout.bytes_per_pixel(), output.bytes_per_pixel(layout));
        // SAFETY: these are the signatures in swscale.h and pixdesc.h, and the closure borrows
        // the library. The context is left for the process's exit to free.
        let (context, scale) = unsafe {
            let format: Format = function(&self.0, "av_get_pix_fmt");
            let create: Create = function(&self.0, "sws_getContext");
            let (from, to) = (format(from_name.as_ptr()), format(to_name.as_ptr()));
            if from < 0 || to < 0 {
                return None;
            }
            let context = create(W, H, from, W, H, to, SWS_POINT, null(), null(), null());
            (context, function::<Scale>(&self.0, "sws_scale"))
        };
        if context.is_null() {
            return None;
        }
        Some(Box::new(move |source, destination| {
            assert_eq!(
                (source.len(), destination.len()),
                (from * PIXELS, to * PIXELS)
            );
            let strides = |bytes: usize| [bytes as c_int * W, 0, 0, 0];
            let (source, destination) = ([source.as_ptr(); 4], [destination.as_mut_ptr(); 4]);
            // SAFETY: both buffers hold a frame, and a `Buffer` has the slack that swscale needs.
            let rows = unsafe {
                scale(
                    context,
                    &source,
                    &strides(from),
                    0,
                    H,
                    &destination,
                    &strides(to),
                )
            };
            assert_eq!(rows, H);
        }))
    }
}

fn ffmpeg_names(layout: Layout, output: Output) -> Option<(&'static CStr, &'static CStr)> {
    let from = match layout {
        Layout::Rgb24 => c"rgb24",
        Layout::Bgr24 => c"bgr24",
        Layout::Rgbx32 => c"rgb0",
        Layout::Bgrx32 => c"bgr0",
        Layout::Rgb30 => c"x2bgr10le",
        Layout::Bgr30 => c"x2rgb10le",
        _ => return None,
    };
    match output {
        Output::Rgb8 => Some((from, c"rgb24")),
        Output::Rgb16 => Some((from, c"rgb48be")),
        _ => None,
    }
}
