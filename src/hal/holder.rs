//! Names the process that has locked a file, or mapped it, from the kernel's lists.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// The kernel lists up to a page of locks for each `read`, and goes on by position. A lock that
/// ends between two reads moves the rest up, and one line is missed. So the reads are as large as
/// any page, and a lock that was not listed is looked for again.
const READ_SIZE: usize = 64 << 10;
const LOOKS: usize = 20;

/// `process 431 (sensorctl service)`. None if it has let go, or is in another PID namespace.
pub fn describe(node: &File) -> Option<String> {
    let file = node.metadata().ok()?;
    let pid = (0..LOOKS).find_map(|_| {
        let list = BufReader::with_capacity(READ_SIZE, File::open("/proc/locks").ok()?);
        find(list, file.dev(), file.ino())
    })?;
    Some(name(&pid))
}

/// The process that has mapped a node's buffers, if this one may look at it.
pub fn mapper(node: &Path) -> Option<String> {
    let ending = format!(" {}", fs::canonicalize(node).ok()?.display());
    let processes = fs::read_dir("/proc").ok()?.flatten();
    let mut pids = processes.filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok());
    let has_mapped = |pid: &u32| {
        let maps = fs::read_to_string(format!("/proc/{pid}/maps")).unwrap_or_default();
        maps.lines().any(|line| line.ends_with(&ending))
    };
    let pid = pids.find(|pid| *pid != std::process::id() && has_mapped(pid))?;
    Some(name(&pid.to_string()))
}

fn name(pid: &str) -> String {
    match fs::read_to_string(format!("/proc/{pid}/cmdline")) {
        Ok(command) => format!("process {pid} ({})", command.replace('\0', " ").trim()),
        Err(_) => format!("process {pid}"),
    }
}

/// Lines read `1: FLOCK ADVISORY WRITE 431 00:05:612 0 EOF`: process, then device and inode.
///
/// Inode numbers repeat between file systems, so the device decides among them. It need not match,
/// as Btrfs and overlays give `stat` another device than this list.
fn find(list: impl BufRead, device: u64, inode: u64) -> Option<String> {
    let (major, minor) = (rustix::fs::major(device), rustix::fs::minor(device));
    let (device, inode) = (format!("{major:02x}:{minor:02x}:"), format!(":{inode}"));
    let mut on_another_device = None;
    for line in list.lines().map_while(Result::ok) {
        if let [_, "FLOCK", _, _, pid, file, ..] = line.split_whitespace().collect::<Vec<_>>()[..]
            && file.ends_with(&inode)
        {
            if file.starts_with(&device) {
                return Some(pid.into());
            }
            on_another_device.get_or_insert_with(|| pid.into());
        }
    }
    on_another_device
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_holder_is_named_while_other_locks_come_and_go() {
        let node = tempfile::tempfile().unwrap();
        node.lock().unwrap();
        let name = format!("process {} (", std::process::id());
        // A list of less than a page, and one of several.
        for count in [2, 200] {
            let others: Vec<_> = (0..count).map(|_| tempfile::tempfile().unwrap()).collect();
            let misses = std::thread::scope(|scope| {
                let looker = scope.spawn(|| {
                    let is_named = || describe(&node).is_some_and(|who| who.starts_with(&name));
                    (0..1000).filter(|_| !is_named()).count()
                });
                while !looker.is_finished() {
                    others.iter().for_each(|other| other.lock().unwrap());
                    others.iter().for_each(|other| other.unlock().unwrap());
                }
                looker.join().unwrap()
            });
            assert_eq!(misses, 0, "among {count} other locks");
        }
    }

    #[test]
    fn the_device_decides_between_equal_inodes() {
        let list = "1: POSIX  ADVISORY  WRITE 11 00:05:612 0 EOF\n\
                    2: FLOCK  ADVISORY  WRITE 22 00:1a:612 0 EOF\n\
                    3: FLOCK  ADVISORY  WRITE 33 00:05:1612 0 EOF\n\
                    4: FLOCK  ADVISORY  WRITE 44 00:05:612 0 EOF\n\
                    4: -> FLOCK  ADVISORY  WRITE 55 00:05:612 0 EOF\n\
                    5: FLOCK  ADVISORY  WRITE 66 103:02:612 0 EOF\n";
        let holder =
            |major, minor, inode| find(list.as_bytes(), rustix::fs::makedev(major, minor), inode);
        assert_eq!(holder(0, 5, 612).unwrap(), "44");
        assert_eq!(holder(0, 26, 612).unwrap(), "22");
        assert_eq!(holder(259, 2, 612).unwrap(), "66");
        assert_eq!(holder(0, 40, 1612).unwrap(), "33");
        assert_eq!(holder(0, 5, 12), None);
    }
}
