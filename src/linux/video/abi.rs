//! The structures and calls of `videodev2.h`, `v4l2-subdev.h` and `media.h` that hold no address.
//!
//! A structure's size is part of its call's number, so each is asserted.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::os::fd::AsRawFd;

use bytemuck::{Pod, Zeroable};
use rustix::ioctl::{Opcode, opcode};

/// Picks by the size of a pointer.
pub const fn by_width(narrow: usize, wide: usize) -> usize {
    if size_of::<usize>() == 4 {
        narrow
    } else {
        wide
    }
}

/// Declares C structures, each with its size in bytes.
macro_rules! structures {
    ($($(#[$doc:meta])* $name:ident[$size:expr] { $($field:ident: $type:ty),+ $(,)? })+) => {$(
        $(#[$doc])*
        #[repr(C)]
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name {
            $(pub $field: $type),+
        }
        const _: () = assert!(size_of::<$name>() == $size);
    )+};
}
pub(super) use structures;

structures! {
    Capability[104] {
        driver: [u8; 16], card: [u8; 32], bus: [u8; 32], version: u32,
        of_all_nodes: u32, of_this_node: u32, reserved: [u32; 3],
    }
    FormatDescription[64] {
        index: u32, kind: u32, flags: u32, description: [u8; 32], fourcc: u32, bus_code: u32,
        reserved: [u32; 3],
    }
    /// `bounds` is a width and a height, or the least, the most and the step of each.
    FrameSizes[44] { index: u32, fourcc: u32, kind: u32, bounds: [u32; 6], reserved: [u32; 2] }
    /// `content` is a union that is aligned as a pointer.
    Format[by_width(204, 208)] { kind: u32, gap: [u32; by_width(0, 1)], content: [u8; 200] }
    SinglePlanar[48] {
        width: u32, height: u32, fourcc: u32, field: u32, stride: u32, bytes: u32,
        colorspace: u32, magic: u32, flags: u32, encoding: u32, quantization: u32, transfer: u32,
    }
    PlaneFormat[20] { bytes: u32, stride: u32, reserved: [u16; 6] }
    MultiPlanar[192] {
        width: u32, height: u32, fourcc: u32, field: u32, colorspace: u32,
        planes: [PlaneFormat; MOST_PLANES], plane_count: u8,
        flags: u8, encoding: u8, quantization: u8, transfer: u8, reserved: [u8; 7],
    }
    StreamParameters[204] {
        kind: u32, capability: u32, mode: u32, seconds: u32, frames: u32, rest: [u32; 46],
    }
    BufferRequest[20] { count: u32, kind: u32, memory: u32, capabilities: u32, flags: u32 }
    ControlQuery[232] {
        id: u32, kind: u32, name: [u8; 32], minimum: i64, maximum: i64, step: u64, default: i64,
        flags: u32, element_size: u32, elements: u32, dimensions: u32, rest: [u32; 36],
    }
    /// `item` is a name, or begins with a 64-bit number.
    MenuQuery[44] { id: u32, index: u32, item: [u8; 32], reserved: u32 }
    PadFormat[88] {
        which: u32, pad: u32, width: u32, height: u32, code: u32, field: u32, colorspace: u32,
        encoding: u16, quantization: u16, transfer: u16, flags: u16, rest: [u32; 13],
    }
    PadCode[48] { pad: u32, index: u32, code: u32, which: u32, rest: [u32; 8] }
    /// `bounds` is the least and the most of the width, and then of the height.
    PadSizes[64] { index: u32, pad: u32, code: u32, bounds: [u32; 4], which: u32, rest: [u32; 8] }
    PadSelection[64] { which: u32, pad: u32, target: u32, rest: [u32; 13] }
}

pub const MOST_PLANES: usize = 8;
pub const MEMORY_MAPPED: u32 = 1;
/// A pad's format in use, as opposed to one on trial.
pub const ACTIVE: u32 = 1;

pub const QUERYCAP: Call<Capability> = Call::new(opcode::read::<Capability>(b'V', 0));
pub const ENUM_FMT: Call<FormatDescription> = Call::both_ways(2);
pub const G_FMT: Call<Format> = Call::both_ways(4);
pub const S_FMT: Call<Format> = Call::both_ways(5);
pub const REQBUFS: Call<BufferRequest> = Call::both_ways(8);
pub const STREAMON: Call<u32> = Call::new(opcode::write::<u32>(b'V', 18));
pub const STREAMOFF: Call<u32> = Call::new(opcode::write::<u32>(b'V', 19));
pub const G_PARM: Call<StreamParameters> = Call::both_ways(21);
pub const S_PARM: Call<StreamParameters> = Call::both_ways(22);
pub const QUERYMENU: Call<MenuQuery> = Call::both_ways(37);
pub const TRY_FMT: Call<Format> = Call::both_ways(64);
pub const ENUM_FRAMESIZES: Call<FrameSizes> = Call::both_ways(74);
pub const QUERY_EXT_CTRL: Call<ControlQuery> = Call::both_ways(103);
pub const SUBDEV_ENUM_MBUS_CODE: Call<PadCode> = Call::both_ways(2);
pub const SUBDEV_G_FMT: Call<PadFormat> = Call::both_ways(4);
pub const SUBDEV_G_SELECTION: Call<PadSelection> = Call::both_ways(61);
pub const SUBDEV_ENUM_FRAME_SIZE: Call<PadSizes> = Call::both_ways(74);

/// An ioctl that touches no memory but its argument.
pub struct Call<T>(Opcode, PhantomData<T>);

impl<T: Pod> Call<T> {
    const fn new(opcode: Opcode) -> Self {
        Self(opcode, PhantomData)
    }

    const fn both_ways(number: u8) -> Self {
        Self::new(opcode::read_write::<T>(b'V', number))
    }

    /// Gives the kernel a structure of zeros that `fill` has completed, and returns its answer.
    pub fn ask(&self, file: &File, fill: impl FnOnce(&mut T)) -> io::Result<T> {
        let mut argument = Zeroable::zeroed();
        fill(&mut argument);
        // SAFETY: each `Call` above has `T`'s size in its number and holds no address: the formats
        // are of capture queues, and only an overlay's has pointers. Any bytes make a valid `T`.
        unsafe { ioctl(file, self.0, &mut argument) }.map(|()| argument)
    }

    /// The answers for the indexes from 0, up to the first that is refused.
    pub fn list(&self, file: &File, fill: impl Fn(&mut T, u32)) -> Vec<T> {
        // A driver that ignores the index would never end the list.
        const LONGEST: u32 = 512;
        let answer = |index| self.ask(file, |argument| fill(argument, index)).ok();
        (0..LONGEST).map_while(answer).collect()
    }
}

/// # Safety
///
/// The call takes a `T`, and every address in `argument` is valid for what the call does with it.
pub unsafe fn ioctl<T>(file: &File, opcode: Opcode, argument: &mut T) -> io::Result<()> {
    let argument: *mut c_void = std::ptr::from_mut(argument).cast();
    // SAFETY: by the contract above.
    while unsafe { libc::ioctl(file.as_raw_fd(), opcode as _, argument) } < 0 {
        let cause = io::Error::last_os_error();
        if cause.kind() != io::ErrorKind::Interrupted {
            return Err(cause);
        }
    }
    Ok(())
}

/// A name in a field of fixed length.
pub fn text(field: &[u8]) -> String {
    let name = field.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(name).into_owned()
}
