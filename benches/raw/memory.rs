//! The most memory that `sensorctl convert` holds for frames of twelve megapixels.

use std::process::Stdio;

use crate::support;

/// An IMX477's.
const SIZE: &str = "4056x3040";
const FRAME_BYTES: usize = 4056 * 3040 * 12 / 8;

/// The frames are noise, which makes the largest pictures.
pub fn run() {
    let folder = support::scratch();
    let frame = Vec::from_iter(std::iter::repeat_with(support::noise()).take(FRAME_BYTES));
    std::fs::write(folder.path().join("frame.raw"), frame).unwrap();
    let frame_mib = FRAME_BYTES as f64 / f64::from(1 << 20);
    println!("\nMemory for {SIZE} of rggb12p, which is {frame_mib:.1} MiB a frame\n");
    for format in ["dng", "jpeg", "png", "ppm"] {
        let [few, many] = [6, 18].map(|frames| {
            let files = "frame.raw ".repeat(frames);
            let arguments =
                format!("convert {files} --layout rggb12p --size {SIZE} --format {format} -o -");
            support::peak_mib(support::sensorctl(folder.path(), &arguments).stderr(Stdio::null()))
        });
        let figure = format!("{few:.0} MiB for 6 frames and {many:.0} MiB for 18");
        support::report(format, figure, "flat", many < few + frame_mib);
    }
}
