//! A read-only web server: one request to a connection, and one thread to each.

mod clients;
mod routes;
mod wire;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use rustix::event::PollFlags;

use self::clients::Clients;
use self::routes::Site;
use super::log_limit::ANSWER;
use super::metrics::Metrics;
use super::preview::Preview;
use crate::base::error::{Error, Result};
use crate::base::{stop, thread};

const CLOSING_POLL: Duration = Duration::from_millis(100);
const PAUSE_AFTER_FAULT: Duration = Duration::from_millis(20);

/// Dropping it closes the port and every connection.
pub struct Server {
    settings: (SocketAddr, u32),
    is_closing: Arc<AtomicBool>,
    acceptor: Option<JoinHandle<()>>,
}

impl Server {
    pub fn start(
        address: SocketAddr,
        max_streams: u32,
        metrics: &Arc<Metrics>,
        preview: &Arc<Preview>,
    ) -> Result<Self> {
        let failed = |cause| {
            Error::io(format_args!("cannot listen on {address}"), cause)
                .with_hint("choose a free port from 1024 up, on an address that this board has")
        };
        let listener = TcpListener::bind(address).map_err(failed)?;
        listener.set_nonblocking(true).map_err(failed)?;
        let bound = listener.local_addr().map_err(failed)?;
        let site = Site {
            metrics: Arc::clone(metrics),
            preview: Arc::clone(preview),
            max_streams: max_streams as usize,
            is_loopback: address.ip().to_canonical().is_loopback(),
        };
        let is_closing = Arc::new(AtomicBool::new(false));
        let flag = Arc::clone(&is_closing);
        let work = move || accept(&listener, &Arc::new(site), &flag);
        let acceptor = Some(thread::spawn("http", work)?);
        tracing::info!(target: ANSWER, event = "listening", address = %bound, "listening on http://{bound}/");
        Ok(Self {
            settings: (address, max_streams),
            is_closing,
            acceptor,
        })
    }

    /// The address and the limit that it was started with.
    pub fn settings(&self) -> (SocketAddr, u32) {
        self.settings
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.is_closing.store(true, Relaxed);
        if let Some(acceptor) = self.acceptor.take() {
            acceptor.join().ok();
        }
    }
}

fn accept(listener: &TcpListener, site: &Arc<Site>, is_closing: &AtomicBool) {
    let clients = Arc::<Clients>::default();
    while !is_closing.load(Relaxed) {
        if !stop::is_ready(listener, PollFlags::IN, CLOSING_POLL) {
            continue;
        }
        let served = listener.accept().and_then(|(socket, _)| {
            let (client, site) = (clients.admit(socket)?, Arc::clone(site));
            Builder::new().name("http client".into()).spawn(move || {
                if let Err(cause) = site.serve(&client) {
                    tracing::debug!("an HTTP client left: {cause}");
                }
            })
        });
        if let Err(cause) = served {
            tracing::debug!("cannot take an HTTP client: {cause}");
            std::thread::sleep(PAUSE_AFTER_FAULT);
        }
    }
    clients.close_all();
}
