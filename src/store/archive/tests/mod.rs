mod mishaps;

use std::fs;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::channel;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use tempfile::{TempDir, tempdir};

use super::{Archive, ArchiveSettings, Trial};
use crate::picture::{Format, tests::encoding};
use crate::store::sink::Sink;
use crate::store::testing::{SmallDisk, bytes_under, logged, names, put, record};
use crate::store::{Destination, Store};

const HOUR: Duration = Duration::from_secs(3600);
const MIB: u64 = 1 << 20;

struct Site {
    root: TempDir,
    settings: ArchiveSettings,
}

impl Site {
    fn new() -> Self {
        let root = tempdir().unwrap();
        let settings = ArchiveSettings {
            directory: root.path().to_owned(),
            max_bytes: None,
            max_age: None,
            min_free_bytes: 0,
            trial: Trial::default(),
        };
        Self { root, settings }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn open(&self) -> Archive {
        Archive::open(self.settings.clone(), Format::Raw).unwrap()
    }

    /// One whole run, with frames of ten bytes.
    fn run(&self, frames: usize) {
        self.run_with(frames, &[7; 10]);
    }

    fn run_with(&self, frames: usize, frame: &[u8]) {
        let mut archive = self.open();
        for _ in 0..frames {
            put(&mut archive, frame).unwrap();
        }
        finish(archive);
    }

    fn start_at(&self, next: u64) {
        let mut archive = self.open();
        archive.kept.state.next = next;
        finish(archive);
    }

    /// Rewrites one field of the state file: the next number, the clock or the date.
    fn set_state(&self, field: usize, value: u128) {
        let path = self.path(".sensorctl/state");
        let text = fs::read_to_string(&path).unwrap();
        let mut words: Vec<String> = text.split(' ').map(Into::into).collect();
        words[field] = format!("{value:020}");
        fs::write(path, words.join(" ")).unwrap();
    }

    fn last_ran(&self, date: SystemTime) {
        self.set_state(2, date.duration_since(UNIX_EPOCH).unwrap().as_millis());
    }

    fn append(&self, name: &str, text: &str) {
        let mut file = fs::File::options()
            .append(true)
            .open(self.path(name))
            .unwrap();
        file.write_all(text.as_bytes()).unwrap();
    }

    /// The numbers of the frames, once the files, the logs and the link are seen to agree.
    fn frames(&self) -> Vec<u64> {
        let mut all = Vec::new();
        for name in names(self.root.path())
            .iter()
            .filter(|name| name.starts_with('0'))
        {
            let mut files = names(&self.path(name));
            assert_eq!(files.pop().unwrap(), "frames.jsonl");
            assert_eq!(files, logged(&self.path(name)));
            all.extend(files.iter().map(|file| Path::new(name).join(file)));
        }
        assert_eq!(fs::read_link(self.path("latest")).ok().as_ref(), all.last());
        assert!(
            !names(&self.path(".sensorctl"))
                .iter()
                .any(|name| name.ends_with(".tmp"))
        );
        let number = |path: &PathBuf| path.to_str().unwrap()[16..28].parse().unwrap();
        all.iter().map(number).collect()
    }

    #[track_caller]
    fn assert_holds(&self, numbers: Range<u64>) {
        assert_eq!(self.frames(), numbers.collect::<Vec<_>>());
    }
}

fn finish(mut archive: Archive) {
    archive.finish(&mut |_| {}).unwrap();
}

#[test]
fn frames_fill_folders_of_a_thousand() {
    let site = Site::new();
    site.start_at(997);
    site.run(5);
    site.assert_holds(997..1002);
    assert_eq!(
        names(site.root.path()),
        [".sensorctl", "000000000", "000000001", "latest"]
    );
    assert_eq!(
        names(&site.path("000000001")),
        [
            "frame-000000001000.raw",
            "frame-000000001001.raw",
            "frames.jsonl"
        ]
    );
    assert_eq!(fs::read(site.path("latest")).unwrap(), [7; 10]);
}

#[test]
fn the_byte_limit_holds_at_every_frame_and_across_runs() {
    let mut site = Site::new();
    site.settings.max_bytes = Some(55);
    site.start_at(990);
    let mut archive = site.open();
    for _ in 0..12 {
        put(&mut archive, &[7; 10]).unwrap();
        assert!(archive.kept.catalogue.bytes() + archive.staged_bytes() <= 55);
    }
    finish(archive);
    site.assert_holds(997..1002);
    site.run(4);
    site.assert_holds(1001..1006);
    assert!(!site.path("000000000").exists());
    assert_eq!(
        names(&site.path(".sensorctl")),
        ["000000001.index", "state"]
    );
    site.settings.max_bytes = Some(1);
    site.run(2);
    site.assert_holds(1007..1008);
}

#[test]
fn files_of_others_survive_whatever_their_names() {
    let mut site = Site::new();
    site.start_at(995);
    site.run(2);
    fs::create_dir(site.path("000000001")).unwrap();
    fs::remove_file(site.path("latest")).unwrap();
    let theirs = [
        ("000000000/frame-000000000001.raw", "ten bytes!"),
        ("000000000/frame-000000000995.png", "ten bytes!"),
        ("000000000/frame-000000000996.raw", "in place of a frame"),
        ("000000000/frame-000000000998.raw", "ten bytes!"),
        ("000000001/frame-000000001000.raw", "ten bytes!"),
        (
            "000000001/frames.jsonl",
            "{\"file\":\"frame-000000001000.raw\"}\n",
        ),
        ("latest", "not a link"),
    ];
    for (name, text) in theirs {
        fs::write(site.path(name), text).unwrap();
    }
    site.settings.max_bytes = Some(20);
    site.run(5);
    site.run(0);
    for (name, text) in theirs {
        assert_eq!(fs::read_to_string(site.path(name)).unwrap(), text);
    }
    assert_eq!(names(&site.path("000000000")).len(), 4);
    assert_eq!(
        logged(&site.path("000000002")),
        ["frame-000000002001.raw", "frame-000000002002.raw"]
    );
}

#[test]
fn a_deleted_frame_that_the_user_puts_back_is_theirs() {
    let mut site = Site::new();
    site.settings.max_bytes = Some(20);
    site.run(3);
    let restored = site.path("000000000/frame-000000000000.raw");
    fs::File::create_new(&restored)
        .unwrap()
        .write_all(&[7; 10])
        .unwrap();
    site.run(3);
    assert!(restored.exists());
}

#[test]
fn numbering_survives_the_loss_of_every_frame_or_of_the_state() {
    let mut site = Site::new();
    site.run(3);
    site.settings.max_age = Some(HOUR);
    site.set_state(1, (2 * HOUR).as_millis());
    site.run(0);
    site.assert_holds(0..0);
    site.run(1);
    site.assert_holds(3..4);
    fs::write(site.path(".sensorctl/state"), [0xFF; 74]).unwrap();
    site.run(1);
    site.assert_holds(3..5);
    fs::remove_dir_all(site.path("000000000")).unwrap();
    site.run(1);
    site.assert_holds(5..6);
}

#[test]
fn a_date_that_jumps_neither_stalls_nor_hastens_ageing() {
    let mut site = Site::new();
    site.settings.max_age = Some(HOUR);
    site.run(2);
    for date in [UNIX_EPOCH + HOUR, SystemTime::now() + 100_000 * HOUR] {
        site.last_ran(date);
        site.run(0);
        site.assert_holds(0..2);
    }
    site.last_ran(SystemTime::now() - 2 * HOUR);
    site.run(1);
    site.assert_holds(2..3);
}

#[test]
fn frames_are_committed_and_expire_while_none_comes() {
    let mut site = Site::new();
    site.settings.max_age = Some(Duration::from_millis(50));
    let (sender, reports) = channel();
    let mut store = Store::open(
        Destination::Archive(site.settings.clone()),
        encoding(Format::Raw, "rgb24", false),
        Box::new(move |saved| sender.send(fs::read(saved.path.unwrap()).unwrap()).unwrap()),
    )
    .unwrap();
    for level in 0..3 {
        store.submit(vec![level], record(0)).unwrap();
    }
    for level in 0..3 {
        assert_eq!(
            reports.recv_timeout(Duration::from_secs(120)).unwrap(),
            [level]
        );
    }
    let emptied = (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        logged(&site.path("000000000")).is_empty()
    });
    assert!(emptied);
    store.finish().unwrap();
    site.assert_holds(0..0);
}

#[test]
fn the_next_start_clears_what_a_killed_run_left() {
    // With the broken commit in the only folder, and in a later one.
    for first in [1000, 999] {
        let site = Site::new();
        site.start_at(first);
        site.run((1002 - first) as usize);
        site.append(
            ".sensorctl/000000001.index",
            "1002 raw 3 0\n1003 raw 3 0\n1004 ra",
        );
        site.append(
            "000000001/frames.jsonl",
            r#"{"file":"frame-000000001002.raw","seq"#,
        );
        fs::write(site.path("000000001/frame-000000001002.raw"), "new").unwrap();
        fs::write(site.path(".sensorctl/.sensorctl-1-1.tmp"), "ne").unwrap();
        // The state file is not synced with each commit.
        site.set_state(0, first.into());
        let archive = site.open();
        site.assert_holds(first..1002);
        finish(archive);
        site.run(1);
        assert_eq!(site.frames().last(), Some(&1004));
    }
}

#[test]
fn the_next_start_finishes_a_deletion() {
    let site = Site::new();
    site.start_at(999);
    site.run(3);
    fs::remove_file(site.path("000000000/frame-000000000999.raw")).unwrap();
    fs::remove_file(site.path("000000001/frame-000000001000.raw")).unwrap();
    let _archive = site.open();
    site.assert_holds(1001..1002);
}

#[test]
fn losing_the_log_loses_no_frame() {
    let site = Site::new();
    site.run(3);
    fs::remove_file(site.path("000000000/frames.jsonl")).unwrap();
    site.run(0);
    assert_eq!(names(&site.path("000000000")).len(), 3);
}

#[test]
fn a_second_user_is_told_who_has_the_folder() {
    let site = Site::new();
    let first = site.open();
    let error = Archive::open(site.settings.clone(), Format::Raw)
        .err()
        .unwrap();
    assert!(
        error
            .to_string()
            .starts_with(&format!("process {} ", std::process::id()))
    );
    drop(first);
    site.run(1);
    site.assert_holds(0..1);
}

#[test]
fn free_space_is_kept_by_deleting_the_oldest() {
    let mut site = Site::new();
    site.settings.min_free_bytes = 2 * MIB;
    let _disk = SmallDisk::new(site.root.path(), 3 * MIB + 450_000);
    let mut archive = site.open();
    for _ in 0..10 {
        put(&mut archive, &[7; 100_000]).unwrap();
        assert!(bytes_under(site.root.path()) < MIB + 450_000);
    }
    finish(archive);
    site.assert_holds(6..10);
}

#[test]
fn a_hopelessly_full_disk_costs_no_frame_and_is_recovered_from() {
    let site = Site::new();
    site.run(2);
    let disk = SmallDisk::new(site.root.path(), 0);
    let mut archive = site.open();
    let error = put(&mut archive, &[7; 10]).unwrap_err();
    assert!(error.to_string().contains("the disk is full"));
    finish(archive);
    site.assert_holds(0..2);
    drop(disk);
    site.run(1);
    site.assert_holds(0..3);
}

#[test]
fn a_quota_is_met_by_deleting_the_oldest() {
    let site = Site::new();
    let _disk = SmallDisk::quota(site.root.path(), 450_000);
    site.run_with(10, &[7; 100_000]);
    site.assert_holds(6..10);
}

#[test]
fn a_disk_that_fills_at_any_step_leaves_nothing_half_done() {
    // The state takes 74 bytes; then come the frame, its index line and its log line.
    for capacity in [80, 88, 120] {
        let site = Site::new();
        let disk = SmallDisk::quota(site.root.path(), capacity);
        let mut archive = site.open();
        let error = put(&mut archive, &[7; 10]).unwrap_err();
        assert!(error.hint().unwrap().contains("disk is full"));
        finish(archive);
        assert!(!site.path("000000000/frame-000000000000.raw").exists());
        drop(disk);
        site.run(1);
        assert_eq!(site.frames().len(), 1);
    }
}
