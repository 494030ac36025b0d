//! The most memory that `sensorctl convert` holds for frames of twelve megapixels.

use std::fs::File;

use crate::support;

/// An IMX477's.
const SIZE: &str = "4056x3040";
const FRAME_BYTES: u64 = 4056 * 3040 * 12 / 8;
const MIB: f64 = (1 << 20) as f64;

fn peak_mib(frames: u64, flags: &str) -> f64 {
    let folder = support::scratch();
    // A hole takes no room, and the memory for a frame does not depend on its samples.
    let input = File::create(folder.path().join("frames.raw")).unwrap();
    input.set_len(frames * FRAME_BYTES).unwrap();
    let arguments = format!("convert frames.raw --layout rggb12p --size {SIZE} {flags}");
    support::peak_mib(&mut support::sensorctl(folder.path(), &arguments))
}

pub fn run() {
    let frame_mib = FRAME_BYTES as f64 / MIB;
    println!("\nMemory for {SIZE} of rggb12p, which is {frame_mib:.1} MiB a frame\n");
    for flags in [
        "--format png -o out/",
        "--format jpeg -o out/",
        "--format ppm -o -",
    ] {
        let [few, many] = [8, 40].map(|frames| peak_mib(frames, flags));
        let figure = format!("{few:.0} MiB for 8 frames and {many:.0} MiB for 40");
        support::report(flags, figure, "flat", many < few + frame_mib);
    }
}
