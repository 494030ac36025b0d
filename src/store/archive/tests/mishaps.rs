//! A config on trial, and files that others move, edit or damage.

use super::*;

/// Stores frames of ten bytes, and commits them.
fn add(archive: &mut Archive, frames: usize) {
    for _ in 0..frames {
        put(archive, &[7; 10]).unwrap();
    }
    archive.idle(&mut |_| {}).unwrap();
}

#[test]
fn no_limit_deletes_until_the_trial_is_passed() {
    let limits: [fn(&mut ArchiveSettings); 3] = [
        |settings| settings.max_bytes = Some(200_000),
        |settings| settings.max_age = Some(HOUR),
        |settings| settings.min_free_bytes = MIB,
    ];
    for set_limit in limits {
        let mut site = Site::new();
        site.run_with(4, &[7; 100_000]);
        site.set_state(1, (2 * HOUR).as_millis());
        let _disk = SmallDisk::new(site.root.path(), 2 * MIB + 250_000);
        set_limit(&mut site.settings);
        site.settings.trial = Trial::begin();
        let mut archive = site.open();
        add(&mut archive, 1);
        finish(archive);
        site.assert_holds(0..5);

        let mut archive = site.open();
        site.settings.trial.pass();
        add(&mut archive, 1);
        finish(archive);
        assert!(site.frames()[0] >= 2);
    }
}

#[test]
fn lines_that_the_open_log_loses_are_put_back() {
    let mishaps: [fn(&Path, &str); 4] = [
        |log, stale| {
            fs::write(log.with_extension("new"), stale).unwrap();
            fs::rename(log.with_extension("new"), log).unwrap();
        },
        |log, stale| fs::write(log, stale).unwrap(),
        |log, _| fs::write(log, "").unwrap(),
        |log, _| fs::remove_file(log).unwrap(),
    ];
    // With no frame after the mishap, with one in the same folder, and with some in the next.
    for (mishap, later) in mishaps.iter().flat_map(|m| [0, 1, 3].map(|n| (m, n))) {
        let site = Site::new();
        site.start_at(995);
        site.run(1);
        let (mut archive, log) = (site.open(), site.path("000000000/frames.jsonl"));
        add(&mut archive, 1);
        let stale = fs::read_to_string(&log).unwrap();
        add(&mut archive, 2);
        mishap(&log, &stale);
        add(&mut archive, later);
        finish(archive);
        site.assert_holds(995..999 + later as u64);
    }
}

#[test]
fn a_folder_that_is_moved_away_no_longer_counts() {
    for (is_current, is_replaced) in [(true, false), (true, true), (false, false)] {
        let mut site = Site::new();
        site.settings.max_bytes = Some(60);
        site.start_at(998);
        site.run(2);
        site.start_at(1997);
        let mut archive = site.open();
        add(&mut archive, if is_current { 2 } else { 4 });
        fs::rename(site.path("000000001"), site.path("rotated")).unwrap();
        if is_replaced {
            fs::create_dir(site.path("000000001")).unwrap();
        }
        if !is_current {
            archive.review().unwrap();
        }
        add(&mut archive, 1);
        add(&mut archive, 2);
        finish(archive);
        let newer = if is_current { 1999..2002 } else { 2000..2004 };
        assert_eq!(site.frames(), Vec::from_iter((998..1000).chain(newer)));
        let mut rotated = names(&site.path("rotated"));
        rotated.pop();
        assert_eq!(rotated, logged(&site.path("rotated")));
    }
}

#[test]
fn frames_that_are_moved_away_and_back_keep_their_log_lines() {
    let mut site = Site::new();
    site.start_at(996);
    let mut archive = site.open();
    add(&mut archive, 2);
    fs::rename(site.path("000000000"), site.path("away")).unwrap();
    archive.review().unwrap();
    archive
        .kept
        .catalogue
        .trim(&mut archive.kept.state)
        .unwrap();
    fs::rename(site.path("away"), site.path("000000000")).unwrap();
    add(&mut archive, 1);
    finish(archive);
    site.run(2);
    site.assert_holds(996..1001);
    site.settings.max_bytes = Some(10);
    site.run(1);
    assert_eq!(site.frames(), [996, 997, 1001]);
}

#[test]
fn an_archive_that_has_lost_its_lock_touches_nothing() {
    let mut site = Site::new();
    site.settings.max_bytes = Some(20);
    let mut first = site.open();
    add(&mut first, 2);
    fs::remove_file(site.path(".sensorctl/state")).unwrap();
    let error = put(&mut first, &[7; 10]).unwrap_err();
    assert!(error.to_string().contains("state was moved"), "{error}");
    assert!(first.finish(&mut |_| {}).is_err());
    site.assert_holds(0..2);
    site.run(1);
    site.assert_holds(1..3);
}

#[test]
fn a_link_that_is_removed_comes_back_with_no_new_frame() {
    let site = Site::new();
    let mut archive = site.open();
    add(&mut archive, 1);
    fs::remove_file(site.path("latest")).unwrap();
    finish(archive);
    site.assert_holds(0..1);
}

#[test]
fn absurd_numbers_in_the_bookkeeping_cost_no_frame() {
    let mut site = Site::new();
    site.run(2);
    for field in 0..3 {
        site.set_state(field, u64::MAX.into());
        site.run(1);
    }
    site.set_state(1, u64::MAX.into());
    site.last_ran(SystemTime::now() - HOUR);
    site.run(1);
    let absurd = format!("7 raw {} {}\n", (1_u64 << 50) - 1, u64::MAX);
    site.append(".sensorctl/000000000.index", &absurd);
    fs::write(site.path(&format!(".sensorctl/{}.index", u64::MAX)), "").unwrap();
    site.settings.max_age = Some(Duration::MAX);
    site.settings.max_bytes = Some(u64::MAX);
    site.run(1);
    site.run(1);
    assert_eq!(site.frames(), [0, 1, 2, 3, 4, 5, 8, 9]);
    // Each is still the archive's own.
    site.settings.max_bytes = Some(10);
    site.run(0);
    site.assert_holds(9..10);
}
