//! What each path serves.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use super::clients::Client;
use super::wire::{self, Timed};
use crate::job::service::metrics::Metrics;
use crate::job::service::preview::Preview;
use crate::picture::Format;

const PAGE: &str = include_str!("page.html");
const OK: &str = "200 OK";
const COMMON_HEADERS: &str = "Allow: GET, HEAD\r\n\
    Cache-Control: no-store\r\n\
    Connection: close\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Content-Security-Policy: default-src 'self' data: 'unsafe-inline'\r\n";

const REPLY_TIME: Duration = Duration::from_secs(60);
const PICTURE_TIME: Duration = Duration::from_secs(10);
const IDLE_CHECK: Duration = Duration::from_millis(500);
/// About one picture, so that a slow link skips pictures and does not fall seconds behind.
const STREAM_BUFFER: usize = 64 * 1024;

pub struct Site {
    pub metrics: Arc<Metrics>,
    pub preview: Arc<Preview>,
    pub max_streams: usize,
    pub is_loopback: bool,
}

struct Reply<'a> {
    socket: &'a TcpStream,
    has_body: bool,
}

impl Site {
    pub fn serve(&self, client: &Client) -> io::Result<()> {
        let socket = &*client.socket;
        socket.set_nodelay(true)?;
        let request = wire::read_request(socket);
        let has_body = !request
            .as_ref()
            .is_ok_and(|request| request.method == "HEAD");
        let reply = Reply { socket, has_body };
        match request {
            Err(status) => reply.refuse(status, "the request is broken, too long or too slow"),
            // A web page can point its own name at 127.0.0.1, but cannot forge this header.
            Ok(request) if self.is_loopback && !request.is_for_loopback => reply.refuse(
                "403 Forbidden",
                "use localhost or 127.0.0.1 as the host's name",
            ),
            Ok(request) if !["GET", "HEAD"].contains(&request.method.as_str()) => {
                reply.refuse("405 Method Not Allowed", "this server is read-only")
            }
            Ok(request) => match request.path.as_str() {
                "/" => reply.text(OK, "text/html", PAGE),
                "/metrics" => reply.text(
                    OK,
                    "text/plain; version=0.0.4",
                    &self.metrics.text(self.preview.watchers()),
                ),
                "/latest" => self.latest(&reply),
                "/stream.mjpg" => self.stream(&reply, client),
                _ => reply.refuse("404 Not Found", "try /, /stream.mjpg, /latest or /metrics"),
            },
        }?;
        wire::linger(socket);
        Ok(())
    }

    fn latest(&self, reply: &Reply<'_>) -> io::Result<()> {
        // Under a tight limit, a frame can be deleted between learning its name and opening it.
        let open = |_| {
            self.metrics
                .latest()
                .and_then(|path| Some((File::open(&path).ok()?, path)))
        };
        let Some((file, path)) = (0..3).find_map(open) else {
            return reply.refuse("404 Not Found", "no frame is stored");
        };
        let kind = match Format::from_extension(&path) {
            Some(Format::Png) => "image/png",
            Some(Format::Jpeg) => "image/jpeg",
            Some(Format::Dng) => "image/x-adobe-dng",
            Some(Format::Ppm) => "image/x-portable-anymap",
            _ => "application/octet-stream",
        };
        let (name, length) = (
            path.file_name().unwrap_or_default().display(),
            file.metadata()?.len(),
        );
        let headers = format!(
            "Content-Type: {kind}\r\nContent-Length: {length}\r\nContent-Disposition: inline; filename=\"{name}\"\r\n"
        );
        reply.send(OK, &headers, file)
    }

    fn stream(&self, reply: &Reply<'_>, client: &Client) -> io::Result<()> {
        if reply.has_body && !client.become_stream(self.max_streams) {
            return reply.refuse(
                "503 Service Unavailable",
                "max_clients streams are open already",
            );
        }
        reply.send(
            OK,
            "Content-Type: multipart/x-mixed-replace; boundary=frame\r\n",
            &b"--frame\r\n"[..],
        )?;
        if !reply.has_body {
            return Ok(());
        }
        rustix::net::sockopt::set_socket_send_buffer_size(reply.socket, STREAM_BUFFER)?;
        let mut watcher = self.preview.watch()?;
        loop {
            match watcher.next(IDLE_CHECK) {
                Some(jpeg) => {
                    let head = format!(
                        "Content-Type: image/jpeg\r\nContent-Length: {}\r\n\r\n",
                        jpeg.len()
                    );
                    let mut out = Timed::new(reply.socket, PICTURE_TIME);
                    // The boundary follows at once, since a browser shows a picture only then.
                    for part in [head.as_bytes(), &jpeg, b"\r\n--frame\r\n"] {
                        out.write_all(part)?;
                    }
                }
                None if wire::has_left(reply.socket) => return Ok(()),
                None => {}
            }
        }
    }
}

impl Reply<'_> {
    fn refuse(&self, status: &str, reason: &str) -> io::Result<()> {
        self.text(status, "text/plain", &format!("{status}: {reason}\n"))
    }

    fn text(&self, status: &str, kind: &str, text: &str) -> io::Result<()> {
        let headers = format!(
            "Content-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\n",
            text.len()
        );
        self.send(status, &headers, text.as_bytes())
    }

    fn send(&self, status: &str, headers: &str, mut body: impl Read) -> io::Result<()> {
        let mut out = Timed::new(self.socket, REPLY_TIME);
        out.write_all(format!("HTTP/1.1 {status}\r\n{headers}{COMMON_HEADERS}\r\n").as_bytes())?;
        if self.has_body {
            io::copy(&mut body, &mut out)?;
        }
        Ok(())
    }
}
