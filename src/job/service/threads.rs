//! Work that may block, kept off the thread that takes frames and stops the block.

use std::rc::Rc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::stop::{self, Timeout};
use crate::base::thread::spawn;
use crate::board::{Board, Setup};

const SIGNAL_POLL: Duration = Duration::from_millis(20);
/// How long the disk may go without storing a frame once the service is to stop.
const DISK_PATIENCE: Duration = Duration::from_secs(30);
/// The watchdog's signal comes when the disk has had its time already.
const DISK_PATIENCE_AFTER_ABORT: Duration = Duration::from_secs(1);

/// Open devices cannot move between threads, so this one opens its own.
pub fn with_board(
    name: &str,
    setup: &Setup,
    work: impl FnOnce(&mut Board) + Send + 'static,
) -> Result<JoinHandle<()>> {
    let setup = setup.clone();
    spawn(name, move || {
        let mut board = Board::default();
        board.configure(&Rc::new(setup));
        work(&mut board);
    })
}

/// Waits for work on a disk that may hang. Once the service is to stop, and `progress` has stood
/// still for a while, the work is left behind.
pub fn wait_for_disk<T: Send + 'static>(
    progress: impl Fn() -> u64,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let (done, outcome) = channel();
    spawn("disk", move || drop(done.send(work())))?;
    let (mut seen, mut patience) = (None, Timeout::start(DISK_PATIENCE));
    loop {
        let is_aborted = stop::signal() == Some(libc::SIGABRT);
        let now = Some((progress(), is_aborted));
        if std::mem::replace(&mut seen, now) != now || stop::check().is_ok() {
            patience = Timeout::start(if is_aborted {
                DISK_PATIENCE_AFTER_ABORT
            } else {
                DISK_PATIENCE
            });
        }
        let is_last_look = patience.is_up();
        let problem = match outcome.recv_timeout(SIGNAL_POLL) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) if !is_last_look => continue,
            Err(RecvTimeoutError::Timeout) => "the disk does not answer; giving up on it",
            Err(RecvTimeoutError::Disconnected) => "the disk thread ended unexpectedly",
        };
        return Err(Error::device(problem));
    }
}
