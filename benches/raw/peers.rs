//! The memory that all contenders share, and the peers, none of which is needed to build.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use libloading::Library;
use memmap2::MmapMut;
use tempfile::TempDir;

use crate::support;

/// An input and an output, in files so that Python works on the very same pages.
pub struct Frames {
    pub width: usize,
    pub height: usize,
    pub input: MmapMut,
    pub output: MmapMut,
    folder: TempDir,
}

impl Frames {
    /// With room for any layout.
    pub fn new(width: usize, height: usize) -> Self {
        let folder = support::scratch();
        let [input, output] = [("input", 2), ("output", 6)].map(|(name, bytes)| {
            let file = std::fs::File::create_new(folder.path().join(name)).unwrap();
            file.set_len((width * height * bytes) as u64).unwrap();
            // SAFETY: only Python shares the file, and it runs while this process waits for it.
            unsafe { MmapMut::map_mut(&file) }.unwrap()
        });
        Self {
            width,
            height,
            input,
            output,
            folder,
        }
    }

    pub fn pixels(&self) -> usize {
        self.width * self.height
    }
}

/// A running `peers.py`.
pub struct Python {
    pub opencv_version: String,
    child: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Python {
    pub fn start(frames: &Frames) -> Option<Self> {
        let mut command = Command::new("python3");
        command.args(["-c", include_str!("peers.py")]);
        command.args(["input", "output"].map(|name| frames.folder.path().join(name)));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .ok()?;
        let answers = BufReader::new(child.stdout.take()?).lines();
        let mut python = Self {
            opencv_version: String::new(),
            child,
            answers,
        };
        python.opencv_version = python.answers.next()?.ok()?;
        Some(python)
    }

    pub fn demosaic(&mut self, method: &str, bytes: usize, frames: &mut Frames) -> Duration {
        let (width, height) = (frames.width, frames.height);
        let mut requests = self.child.stdin.as_ref().unwrap();
        writeln!(requests, "{method} {width} {height} {bytes}").unwrap();
        let answer = self.answers.next().expect("peers.py has failed").unwrap();
        Duration::from_secs_f64(answer.parse().unwrap())
    }
}

impl Drop for Python {
    /// Waiting closes its input, which ends it.
    fn drop(&mut self) {
        self.child.wait().ok();
    }
}

pub struct Libyuv(Library);

impl Libyuv {
    pub fn load() -> Option<Self> {
        // SAFETY: it runs nothing harmful when loaded.
        unsafe { Library::new("libyuv.so.0") }.ok().map(Self)
    }

    /// Runs a function from one plane to another. Each comes with its bytes a pixel.
    fn pass(&self, function: &str, width: usize, from: (&[u8], usize), to: (&mut [u8], usize)) {
        type Pass = unsafe extern "C" fn(*const u8, c_int, *mut u8, c_int, c_int, c_int);
        let height = (from.0.len() / from.1).min(to.0.len() / to.1) / width;
        let [from_stride, to_stride, width, height] =
            [from.1 * width, to.1 * width, width, height].map(|number| number as c_int);
        // SAFETY: that is the signature in convert_argb.h, and both sides have `height` rows.
        unsafe {
            let pass = self.0.get::<Pass>(function).unwrap();
            pass(
                from.0.as_ptr(),
                from_stride,
                to.0.as_mut_ptr(),
                to_stride,
                width,
                height,
            );
        }
    }

    /// From two bytes a pixel to four, which is all that one of its functions can do.
    pub fn to_bgra(&self, function: &str, frames: &mut Frames) {
        self.pass(
            function,
            frames.width,
            (&frames.input, 2),
            (&mut frames.output, 4),
        );
    }

    /// The same, and on to RGB, in strips that stay in the cache.
    pub fn to_rgb(&self, function: &str, frames: &mut Frames) {
        let (width, strip) = (frames.width, 16 * frames.width);
        let mut bgra = vec![0; 4 * strip];
        let output = frames.output[..3 * width * frames.height].chunks_mut(3 * strip);
        for (from, to) in frames.input.chunks(2 * strip).zip(output) {
            self.pass(function, width, (from, 2), (&mut bgra, 4));
            self.pass("ARGBToRAW", width, (&bgra, 4), (to, 3));
        }
    }

    /// As its own `NV12ToRAW` does, this swaps the colours on both sides to put red first.
    pub fn nv12_to_rgb(&self, constants: &str, frames: &mut Frames) {
        type Plane = *const u8;
        type Convert = unsafe extern "C" fn(
            Plane,
            c_int,
            Plane,
            c_int,
            *mut u8,
            c_int,
            *const c_void,
            c_int,
            c_int,
        );
        let (width, height) = (frames.width as c_int, frames.height as c_int);
        let (luma, chroma) = (
            frames.input.as_ptr(),
            frames.input[frames.pixels()..].as_ptr(),
        );
        let to = frames.output.as_mut_ptr();
        // SAFETY: that is the signature in convert_argb.h, and `frames` has room for both sides.
        // A symbol's value is the address of what it names.
        unsafe {
            let constants = *self.0.get::<*const c_void>(constants).unwrap();
            let convert = self.0.get::<Convert>("NV21ToRGB24Matrix").unwrap();
            convert(
                luma,
                width,
                chroma,
                width,
                to,
                3 * width,
                constants,
                width,
                height,
            );
        }
    }
}
