//! Reading a request and writing a reply, each within limits of size and time.

use std::io::{self, Read, Write};
use std::net::{IpAddr, Shutdown, TcpStream};
use std::time::{Duration, Instant};

const LONGEST_REQUEST: usize = 16 * 1024;
const MOST_HEADERS: usize = 64;
const REQUEST_TIME: Duration = Duration::from_secs(5);
const LINGER_TIME: Duration = Duration::from_secs(1);

pub struct Request {
    pub method: String,
    /// Without the query.
    pub path: String,
    /// No `Host` header names anything but this machine's loopback.
    pub is_for_loopback: bool,
}

/// A socket with one deadline for all its transfers, so that trickling bytes gains no time.
pub struct Timed<'a> {
    socket: &'a TcpStream,
    deadline: Instant,
}

impl<'a> Timed<'a> {
    pub fn new(socket: &'a TcpStream, time: Duration) -> Self {
        Self {
            socket,
            deadline: Instant::now() + time,
        }
    }

    fn time_left(&self) -> io::Result<Option<Duration>> {
        match self.deadline.saturating_duration_since(Instant::now()) {
            Duration::ZERO => Err(io::ErrorKind::TimedOut.into()),
            left => Ok(Some(left)),
        }
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.socket.set_read_timeout(self.time_left()?)?;
        self.socket.read(bytes)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(self.time_left()?)?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The request, or the status line that refuses it.
pub fn read_request(socket: &TcpStream) -> Result<Request, &'static str> {
    const TOO_LARGE: &str = "431 Request Header Fields Too Large";
    let mut source = Timed::new(socket, REQUEST_TIME);
    let (mut bytes, mut length) = ([0; LONGEST_REQUEST], 0);
    while length < bytes.len() {
        length += match source.read(&mut bytes[length..]) {
            Ok(0) => return Err("400 Bad Request"),
            Ok(count) => count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
            Err(_) => return Err("408 Request Timeout"),
        };
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes[..length]) {
            Ok(httparse::Status::Partial) => {}
            Ok(httparse::Status::Complete(_)) => {
                let mut hosts = request
                    .headers
                    .iter()
                    .filter(|header| header.name.eq_ignore_ascii_case("host"));
                let target = request.path.unwrap_or_default();
                return Ok(Request {
                    method: request.method.unwrap_or_default().into(),
                    path: target
                        .split_once('?')
                        .map_or(target, |(path, _)| path)
                        .into(),
                    is_for_loopback: hosts
                        .all(|host| str::from_utf8(host.value).is_ok_and(names_loopback)),
                });
            }
            Err(httparse::Error::TooManyHeaders) => return Err(TOO_LARGE),
            Err(_) => return Err("400 Bad Request"),
        }
    }
    Err(TOO_LARGE)
}

/// With any port, since a tunnel's near end can have another.
fn names_loopback(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.bytes().all(|each| each.is_ascii_digit()) => name,
        _ => host,
    };
    let address = name.trim_matches(['[', ']']).parse::<IpAddr>();
    name.eq_ignore_ascii_case("localhost")
        || address.is_ok_and(|address| address.to_canonical().is_loopback())
}

/// Closing with input unread would reset the connection, and the client could lose the reply.
pub fn linger(socket: &TcpStream) {
    socket.shutdown(Shutdown::Write).ok();
    io::copy(
        &mut Timed::new(socket, LINGER_TIME).take(1 << 20),
        &mut io::sink(),
    )
    .ok();
}

/// For a client that has nothing more to say. Whatever it sends is thrown away.
pub fn has_left(socket: &TcpStream) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    match Timed::new(socket, Duration::from_millis(5)).read(&mut [0; 512]) {
        Ok(count) => count == 0,
        Err(cause) => !matches!(cause.kind(), Interrupted | TimedOut | WouldBlock),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_names_pass() {
        for host in [
            "localhost",
            "LOCALHOST:9",
            "127.0.0.1:8080",
            "[::1]",
            "[::1]:80",
        ] {
            assert!(names_loopback(host), "{host}");
        }
        for host in [
            "",
            "example.com",
            "localhost.example.com",
            "127.0.0.1.example.com:80",
            "localhost:80@example.com",
            "192.0.2.1",
        ] {
            assert!(!names_loopback(host), "{host}");
        }
    }
}
