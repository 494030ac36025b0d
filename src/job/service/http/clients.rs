//! The limits on connections. Streams have their own, so that they leave room for `/metrics`.

use std::io;
use std::net::{Shutdown, TcpStream};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Connections that are not streams.
const MOST_REQUESTS: usize = 16;
const TIME_TO_LEAVE: Duration = Duration::from_millis(500);

/// Each list has the oldest first.
#[derive(Default)]
struct Sockets {
    requests: Vec<Arc<TcpStream>>,
    streams: Vec<Arc<TcpStream>>,
}

#[derive(Default)]
pub struct Clients {
    sockets: Mutex<Sockets>,
    one_left: Condvar,
}

/// A connection, which holds its place until it is dropped.
pub struct Client {
    pub socket: Arc<TcpStream>,
    clients: Arc<Clients>,
}

impl Clients {
    fn sockets(&self) -> MutexGuard<'_, Sockets> {
        self.sockets.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// When there is no room the oldest request goes, so idle connections lock nobody out.
    pub fn admit(self: &Arc<Self>, socket: TcpStream) -> io::Result<Client> {
        let is_full = |sockets: &mut Sockets| sockets.requests.len() >= MOST_REQUESTS;
        let mut sockets = self.sockets();
        if is_full(&mut sockets) {
            sockets.requests[0].shutdown(Shutdown::Both).ok();
        }
        let waited = self
            .one_left
            .wait_timeout_while(sockets, TIME_TO_LEAVE, is_full);
        let (mut sockets, _) = waited.unwrap_or_else(PoisonError::into_inner);
        if is_full(&mut sockets) {
            return Err(io::Error::other("there are too many"));
        }
        let socket = Arc::new(socket);
        sockets.requests.push(Arc::clone(&socket));
        Ok(Client {
            socket,
            clients: Arc::clone(self),
        })
    }

    pub fn close_all(&self) {
        let sockets = self.sockets();
        for socket in sockets.requests.iter().chain(&sockets.streams) {
            socket.shutdown(Shutdown::Both).ok();
        }
    }
}

impl Client {
    /// False if there are `most` streams already.
    pub fn become_stream(&self, most: usize) -> bool {
        let mut sockets = self.clients.sockets();
        let has_room = sockets.streams.len() < most;
        if has_room {
            self.leave(&mut sockets);
            sockets.streams.push(Arc::clone(&self.socket));
        }
        has_room
    }

    fn leave(&self, sockets: &mut Sockets) {
        for list in [&mut sockets.requests, &mut sockets.streams] {
            list.retain(|socket| !Arc::ptr_eq(socket, &self.socket));
        }
        self.clients.one_left.notify_one();
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.leave(&mut self.clients.sockets());
    }
}
