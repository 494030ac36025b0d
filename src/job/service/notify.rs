//! Telling systemd how the service is doing. Without systemd, nothing is sent.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use crate::base::visible;

pub const NOT_STORING: &str = "Not storing frames";
const STATUS_PERIOD: Duration = Duration::from_secs(5);

pub struct Notifier {
    feeding_period: Option<Duration>,
    fed_at: Option<Instant>,
    status_at: Instant,
    is_ready: bool,
}

impl Notifier {
    pub fn new() -> Self {
        Self {
            feeding_period: sd_notify::watchdog_enabled()
                .map(|limit| (limit / 4).min(Duration::from_secs(1))),
            fed_at: None,
            status_at: Instant::now(),
            is_ready: false,
        }
    }

    /// Also ends the start-up or a reload.
    pub fn status(&mut self, text: &str) {
        self.status_at = Instant::now();
        let was_ready = std::mem::replace(&mut self.is_ready, true);
        send_status((!was_ready).then_some(NotifyState::Ready), text);
    }

    pub fn status_is_stale(&self) -> bool {
        self.status_at.elapsed() > STATUS_PERIOD
    }

    pub fn feed_watchdog(&mut self) {
        if let Some(period) = self.feeding_period
            && self.fed_at.is_none_or(|last| last.elapsed() >= period)
        {
            self.fed_at = Some(Instant::now());
            send(&[NotifyState::Watchdog]);
        }
    }

    pub fn reloading(&mut self) {
        self.is_ready = false;
        let mut states = vec![NotifyState::Reloading];
        states.extend(NotifyState::monotonic_usec_now());
        send(&states);
    }

    pub fn stopping(&self) {
        send(&[NotifyState::Stopping]);
    }
}

/// From any thread.
pub fn not_storing(cause: &str) {
    send_status(None, &format!("{NOT_STORING}: {cause}"));
}

fn send_status(first: Option<NotifyState<'_>>, text: &str) {
    // A line break would begin another assignment, and `systemctl status` prints the text.
    let text = visible::line(text);
    send(&Vec::from_iter(
        first.into_iter().chain([NotifyState::Status(&text)]),
    ));
}

fn send(states: &[NotifyState<'_>]) {
    let socket = std::env::var("NOTIFY_SOCKET").unwrap_or_default();
    let sent = match socket.strip_prefix('@') {
        Some(name) => send_to_abstract(name, states),
        None => sd_notify::notify(states),
    };
    if let Err(cause) = sent {
        tracing::warn!("cannot notify systemd at {socket}: {cause}");
    }
}

/// `sd_notify` takes every address for a path.
fn send_to_abstract(name: &str, states: &[NotifyState<'_>]) -> io::Result<()> {
    let message: String = states.iter().map(|state| format!("{state}\n")).collect();
    let address = SocketAddr::from_abstract_name(name)?;
    UnixDatagram::unbound()?
        .send_to_addr(message.as_bytes(), &address)
        .map(drop)
}
