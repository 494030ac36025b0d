use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc::channel;
use std::thread;

use rustix::fs::{CWD, Mode};
use tempfile::tempdir;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::testing::failure;
use crate::picture::Format;
use crate::picture::tests::{decode_png, encoding};
use crate::pixel::Size;
use crate::store::queue::Budget;
use crate::store::testing::{names, record};
use crate::store::{Destination, Saved, Store};

fn open(path: &Path, format: Format, on_saved: impl FnMut(Saved<'_>) + Send + 'static) -> Store {
    let encoding = encoding(format, "rgb24", false);
    Store::open(
        Destination::parse(path, false),
        encoding,
        Box::new(on_saved),
    )
    .unwrap()
}

fn submit(store: &mut Store, pixels: &[u8]) -> Result<()> {
    let mut buffer = store.buffer()?;
    buffer.clear();
    buffer.extend(pixels);
    store.submit(buffer, record(0))
}

/// A store that writes into a FIFO, and the FIFO's reading end.
fn piped(folder: &Path) -> (Store, File) {
    let path = folder.join("fifo");
    rustix::fs::mkfifoat(CWD, &path, Mode::RWXU).unwrap();
    thread::scope(|scope| {
        let reader = scope.spawn(|| File::open(&path).unwrap());
        (open(&path, Format::Raw, |_| {}), reader.join().unwrap())
    })
}

fn signalled() -> Result<()> {
    Err(Error::new(ErrorKind::Interrupted, "signal"))
}

#[test]
fn encoded_frames_keep_their_order() {
    let root = tempdir().unwrap();
    let (sender, reports) = channel::<(PathBuf, u64)>();
    let mut store = open(root.path(), Format::Png, move |saved| {
        sender
            .send((saved.path.unwrap().into(), saved.bytes))
            .unwrap();
    });
    for level in 0..200 {
        submit(&mut store, &[level; 6]).unwrap();
    }
    store.finish().unwrap();
    assert_eq!(store.saved(), 200);
    for level in 0..200 {
        let (path, bytes) = reports.try_recv().unwrap();
        assert_eq!(path, root.path().join(format!("frame-{level:06}.png")));
        let file = fs::read(path).unwrap();
        assert_eq!(
            (decode_png(&file), file.len() as u64),
            (vec![level; 6], bytes)
        );
    }
    assert!(submit(&mut store, &[0; 6]).is_err());
}

#[test]
fn dropping_the_store_keeps_its_frames() {
    let root = tempdir().unwrap();
    let path = root.path().join("both.ppm");
    let mut store = open(&path, Format::Ppm, |_| {});
    submit(&mut store, b"abcdef").unwrap();
    assert_eq!(failure(submit(&mut store, b"short")), ErrorKind::Input);
    submit(&mut store, b"ghijkl").unwrap();
    drop(store);
    assert_eq!(
        fs::read(path).unwrap(),
        b"P6\n2 1\n255\nabcdefP6\n2 1\n255\nghijkl"
    );
    assert_eq!(names(root.path()), ["both.ppm"]);
}

#[test]
fn the_pool_is_bounded_and_lends_the_latest_buffer_first() {
    let mut store = open(Path::new("/dev/null"), Format::Raw, |_| {});
    let lent: Vec<_> = std::iter::from_fn(|| store.try_buffer().unwrap())
        .take(1000)
        .collect();
    assert_eq!(lent.len(), 32);
    assert!(lent.iter().all(|buffer| buffer.capacity() == 0));
    store.recycle(vec![1]);
    store.recycle(vec![2]);
    assert_eq!(store.try_buffer().unwrap(), Some(vec![2]));
    store.submit(vec![3], record(0)).unwrap();
    store.finish().unwrap();
    assert_eq!(store.buffer().unwrap(), [3]);
}

#[test]
fn the_budget_fits_memory_and_covers_a_hiccup() {
    for &format in Format::ALL {
        for (layout, mono) in [
            ("rgb24", false),
            ("rgb24", true),
            ("rgb30", false),
            ("rgb30", true),
        ] {
            let mut encoding = encoding(format, layout, mono);
            encoding.size = Size::new(752, 480);
            if encoding.check().is_err() {
                continue;
            }
            let frame = encoding.frame_bytes();
            for cores in [1, 2, 4, 256] {
                let Budget { buffers, encoders } = Budget::new(&encoding, cores);
                assert!(buffers * frame + encoders * frame * 3 / 2 < 36 << 20);
                // Six frames come in 100 ms, while one is written and one is filled.
                assert!(buffers >= 8);
                assert!(encoders >= cores.min(4) || encoding.plain_header().is_some());
            }
        }
    }
}

#[test]
fn a_failed_write_reaches_every_later_call() {
    let mut store = open(Path::new("/dev/full"), Format::Png, |_| {});
    let error = (0..1000)
        .find_map(|_| submit(&mut store, &[0; 6]).err())
        .unwrap();
    assert!(error.hint().unwrap().contains("disk is full"));
    assert!(store.try_buffer().is_err() && store.check().is_err() && store.finish().is_err());
    assert_eq!(store.saved(), 0);
}

#[test]
fn a_fifo_gets_every_byte() {
    let root = tempdir().unwrap();
    let (mut store, mut reader) = piped(root.path());
    let frame: Vec<u8> = (0..=250).cycle().take(3 << 20).collect();
    submit(&mut store, &frame).unwrap();
    let mut received = vec![0; frame.len()];
    reader.read_exact(&mut received).unwrap();
    store.finish().unwrap();
    assert!(received == frame);
}

#[test]
fn a_reader_that_leaves_is_a_closed_pipe() {
    let root = tempdir().unwrap();
    let (mut store, reader) = piped(root.path());
    drop(reader);
    submit(&mut store, &vec![0; 3 << 20]).unwrap();
    assert_eq!(failure(store.finish()), ErrorKind::ClosedPipe);
}

#[test]
fn a_signal_ends_the_wait_for_a_stuck_reader() {
    let root = tempdir().unwrap();
    let (mut store, _reader) = piped(root.path());
    submit(&mut store, &vec![0; 3 << 20]).unwrap();
    assert_eq!(
        failure(store.finish_unless(signalled)),
        ErrorKind::Interrupted
    );
    assert_eq!(store.saved(), 0);
}

#[test]
fn a_signal_ends_the_wait_for_a_stuck_report() {
    let root = tempdir().unwrap();
    let (_release, stuck) = channel::<()>();
    let mut store = open(root.path(), Format::Raw, move |_| {
        stuck.recv().unwrap_or_default()
    });
    submit(&mut store, b"frame").unwrap();
    assert_eq!(
        failure(store.finish_unless(signalled)),
        ErrorKind::Interrupted
    );
}
