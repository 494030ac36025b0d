//! How near each demosaic comes to photographs that are sampled as RGGB.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::Path;

use crate::peers::{Frames, Python};
use crate::{inner_rows, support};

const BORDER: usize = 10;
const OURS: [&str; 2] = ["bilinear", "fine"];
const PEERS: [&str; 3] = ["bilinear", "vng", "malvar"];

/// The picture's RGB, and frames whose input is its mosaic.
fn sample(path: &Path) -> (Vec<u8>, Frames) {
    let file = BufReader::new(File::open(path).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut rgb = vec![0; reader.output_buffer_size().unwrap()];
    let info = reader.next_frame(&mut rgb).unwrap();
    let mut frames = Frames::new(info.width as usize, info.height as usize);
    assert_eq!(rgb.len(), 3 * frames.pixels(), "{path:?} is not 8-bit RGB");
    for (place, pixel) in rgb.chunks(3).enumerate() {
        frames.input[place] = pixel[place % frames.width % 2 + place / frames.width % 2];
    }
    (rgb, frames)
}

fn psnr(original: &[u8], frames: &Frames) -> f64 {
    let [ours, theirs] = [original, &frames.output].map(|rgb| inner_rows(rgb, frames, 3, BORDER));
    let squares = ours
        .iter()
        .zip(theirs)
        .map(|(a, b)| f64::from(a.abs_diff(b)).powi(2));
    10.0 * (255.0 * 255.0 * ours.len() as f64 / squares.sum::<f64>()).log10()
}

/// Ours and then, where they are installed, the peers'.
fn scores(path: &Path) -> Vec<f64> {
    let (original, mut frames) = sample(path);
    let mut scores = Vec::new();
    for method in OURS {
        let (_, mut render) = crate::back_ends(&format!("rggb8 {method}"), &frames)
            .pop()
            .unwrap();
        render(&frames.input, &mut frames.output);
        scores.push(psnr(&original, &frames));
    }
    if let Some(mut python) = Python::start(&frames) {
        for method in PEERS {
            python.demosaic(method, 1, &mut frames);
            scores.push(psnr(&original, &frames));
        }
    }
    scores
}

pub fn run(folder: &str) {
    let entries = fs::read_dir(folder).expect("a folder of pictures");
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|end| end == "png"));
    paths.sort();
    assert!(!paths.is_empty(), "{folder} has no PNG files");
    println!("Colour PSNR in dB, without a border of {BORDER} pixels\n");
    println!(
        "{:20}  bilinear      fine    OpenCV       VNG    Malvar",
        ""
    );
    let print = |name: &str, scores: &[f64]| {
        let cells: String = scores.iter().map(|score| format!("{score:10.2}")).collect();
        println!("{name:20}{cells}");
    };
    let mut means = Vec::new();
    for path in &paths {
        let scores = scores(path);
        print(&path.file_name().unwrap().to_string_lossy(), &scores);
        means.resize(scores.len(), 0.0);
        for (mean, score) in means.iter_mut().zip(scores) {
            *mean += score / paths.len() as f64;
        }
    }
    print("mean", &means);
    let figure = format!("{:.2} dB on {} pictures", means[1], paths.len());
    support::report("\nfine", figure, "35.5 dB on Kodak's 24", means[1] >= 35.5);
}
