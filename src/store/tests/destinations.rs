use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use tempfile::tempdir;

use crate::base::error::ErrorKind;
use crate::base::testing::failure;
use crate::store::Destination::{Directory, File, Stdout};
use crate::store::sink::Sink;
use crate::store::testing::{SmallDisk, logged, names, put, record};
use crate::store::{Destination, Format, files, write_atomically};

fn open(path: &Path, overwrite: bool, format: Format) -> Box<dyn Sink> {
    Destination::parse(path, overwrite).open(format).unwrap()
}

#[test]
fn an_operand_is_a_stream_a_directory_or_a_file() {
    let root = tempdir().unwrap();
    fs::create_dir(root.path().join("folder.png")).unwrap();
    fs::write(root.path().join("notes"), "").unwrap();
    let parse = |name: &str| Destination::parse(&root.path().join(name), true);
    assert!(matches!(Destination::parse("-".as_ref(), false), Stdout));
    for name in ["folder.png", "new.png/", "new", "run.1"] {
        assert!(matches!(parse(name), Directory(path) if path == root.path().join(name)));
    }
    for name in ["new.JPG", "notes", "/dev/null"] {
        assert!(matches!(parse(name), File { path, overwrite: true } if path.ends_with(name)));
    }
}

#[test]
fn check_finds_input_errors_and_touches_nothing() {
    let root = tempdir().unwrap();
    fs::write(root.path().join("old.ppm"), "").unwrap();
    let refused = Err(ErrorKind::Input);
    for (name, overwrite, format, several, expected) in [
        ("old.ppm", false, Format::Ppm, false, refused),
        ("old.ppm", true, Format::Ppm, true, Ok(())),
        ("old.ppm/", true, Format::Ppm, false, refused),
        ("old.ppm/below/", true, Format::Ppm, false, refused),
        ("new.png", true, Format::Png, true, refused),
        ("new.jpg", true, Format::Jpeg, true, refused),
        ("new.png", false, Format::Png, false, Ok(())),
        ("new/below/", false, Format::Png, true, Ok(())),
        ("/dev/null", false, Format::Png, true, Ok(())),
    ] {
        let outcome = Destination::parse(&root.path().join(name), overwrite).check(format, several);
        assert_eq!(outcome.map_err(|error| error.kind()), expected, "{name}");
    }
    assert_eq!(names(root.path()), ["old.ppm"]);
}

#[test]
fn a_log_line_has_its_fields_in_order() {
    let mut record = record(7);
    record.dropped = 2;
    let settings = json!({"layout": "rgb24", "file": "not this", "note": "a\"\nb"});
    record.settings = Arc::new(settings.as_object().unwrap().clone());
    assert_eq!(
        record.log_line(Some("a.png")),
        r#"{"file":"a.png","sequence":7,"time":"2023-11-14T22:13:20.000250Z","dropped":2,"layout":"rgb24","note":"a\"\nb"}"#
    );
    for (time, shown) in [
        (UNIX_EPOCH - Duration::from_secs(1), "1970-01-01T00:00:00"),
        (
            UNIX_EPOCH + Duration::from_secs(1 << 40),
            "9999-12-31T23:59:59",
        ),
    ] {
        record.time = time;
        assert!(record.log_line(None).contains(&format!("{shown}.000000Z")));
    }
}

#[test]
fn a_directory_numbers_after_any_format_and_mends_a_cut_log() {
    let root = tempdir().unwrap();
    fs::write(root.path().join("frame-000041.jpg"), "old").unwrap();
    fs::write(root.path().join("frames.jsonl"), r#"{"file":"#).unwrap();
    put(open(root.path(), false, Format::Raw).as_mut(), b"new").unwrap();
    assert_eq!(
        names(root.path()),
        ["frame-000041.jpg", "frame-000042.raw", "frames.jsonl"]
    );
    let log = fs::read_to_string(root.path().join("frames.jsonl")).unwrap();
    assert!(
        log.starts_with("{\"file\":\n{\"file\":\"frame-000042.raw\","),
        "{log}"
    );
    let mode = |name| fs::metadata(root.path().join(name)).unwrap().mode();
    assert_eq!(mode("frame-000042.raw"), mode("frame-000041.jpg"));
}

#[test]
fn two_writers_in_one_directory_replace_nothing() {
    let root = tempdir().unwrap();
    let folder = root.path().join("made/as/needed");
    let sinks = [b'a', b'b'].map(|tag| (tag, open(&folder, false, Format::Raw)));
    std::thread::scope(|scope| {
        for (tag, mut sink) in sinks {
            scope.spawn(move || (0..50).for_each(|n| put(sink.as_mut(), &[tag, n]).unwrap()));
        }
    });
    let read = |name: &String| fs::read(folder.join(name)).unwrap();
    let mut frames: Vec<_> = logged(&folder).iter().map(read).collect();
    frames.sort();
    frames.dedup();
    assert_eq!((frames.len(), names(&folder).len()), (100, 101));
}

#[test]
fn a_full_disk_leaves_a_directory_consistent() {
    // The second frame fails in its own bytes, and then in its log line.
    for capacity in [1500, 2120] {
        let root = tempdir().unwrap();
        let _disk = SmallDisk::new(root.path(), capacity);
        let mut sink = open(root.path(), false, Format::Raw);
        put(sink.as_mut(), &[1; 1000]).unwrap();
        let error = put(sink.as_mut(), &[2; 1000]).unwrap_err();
        assert!(error.hint().unwrap().contains("disk is full"));
        assert_eq!(error.to_string().contains("frames.jsonl"), capacity == 2120);
        assert_eq!(names(root.path()), ["frame-000000.raw", "frames.jsonl"]);
        assert_eq!(logged(root.path()), ["frame-000000.raw"]);
    }
}

#[test]
fn a_file_appears_at_the_end_with_its_whole_frames() {
    let root = tempdir().unwrap();
    let path = root.path().join("all.raw");
    let _disk = SmallDisk::new(root.path(), 8);
    let mut sink = open(&path, false, Format::Raw);
    put(sink.as_mut(), b"one").unwrap();
    put(sink.as_mut(), b"two").unwrap();
    put(sink.as_mut(), b"three").unwrap_err();
    assert!(!path.exists());
    sink.finish(&mut |_| {}).unwrap();
    assert_eq!(fs::read(path).unwrap(), b"onetwo");
    assert_eq!(names(root.path()), ["all.raw"]);
}

#[test]
fn a_file_that_appears_meanwhile_survives_and_so_do_the_frames() {
    let root = tempdir().unwrap();
    let path = root.path().join("one.png");
    let mut sink = open(&path, false, Format::Png);
    put(sink.as_mut(), b"ours").unwrap();
    assert_eq!(failure(put(sink.as_mut(), b"more")), ErrorKind::Input);
    fs::write(&path, "theirs").unwrap();
    let error = sink.finish(&mut |_| {}).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
    assert_eq!(fs::read(path).unwrap(), b"theirs");
    let kept = error.hint().unwrap().strip_prefix("the frames are in ");
    assert_eq!(fs::read(kept.unwrap()).unwrap(), b"ours");
}

#[test]
fn overwriting_needs_a_frame_and_keeps_a_link() {
    let root = tempdir().unwrap();
    let (link, real) = (root.path().join("link.raw"), root.path().join("real.raw"));
    fs::write(&real, "old").unwrap();
    symlink("real.raw", &link).unwrap();
    open(&link, true, Format::Raw).finish(&mut |_| {}).unwrap();
    assert_eq!(fs::read(&real).unwrap(), b"old");
    let mut sink = open(&link, true, Format::Raw);
    put(sink.as_mut(), b"new").unwrap();
    sink.finish(&mut |_| {}).unwrap();
    assert_eq!(fs::read(&real).unwrap(), b"new");
    assert_eq!(names(root.path()), ["link.raw", "real.raw"]);
}

#[test]
fn renaming_without_links_never_replaces() {
    let root = tempdir().unwrap();
    let [from, taken, free] = ["from", "taken", "free"].map(|name| root.path().join(name));
    fs::write(&from, "new").unwrap();
    fs::write(&taken, "old").unwrap();
    let refusal = files::claim_and_rename(&from, &taken).unwrap_err();
    assert_eq!(refusal.kind(), io::ErrorKind::AlreadyExists);
    files::claim_and_rename(&from, &free).unwrap();
    assert_eq!(fs::read(taken).unwrap(), b"old");
    assert_eq!(fs::read(free).unwrap(), b"new");
}

#[test]
fn an_atomic_write_replaces_all_or_nothing() {
    let root = tempdir().unwrap();
    let path = root.path().join("state");
    let _disk = SmallDisk::new(root.path(), 10);
    write_atomically(&path, b"one").unwrap();
    write_atomically(&path, b"two").unwrap();
    write_atomically(&path, b"far too long").unwrap_err();
    assert_eq!(fs::read(path).unwrap(), b"two");
    assert_eq!(names(root.path()), ["state"]);
}
