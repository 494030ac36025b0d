//! The web server, on a port of its own on 127.0.0.1.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use rustix::process::Signal;

use crate::common::{Picture, eventually};
use crate::harness::{Service, configure, lab};

struct Reply {
    head: String,
    body: BufReader<TcpStream>,
}

fn address(service: &Service<'_>) -> String {
    let messages = service.messages();
    let (_, rest) = messages.rsplit_once("listening on http://").unwrap();
    assert!(rest.starts_with("127.0.0.1:"), "{rest}");
    rest.split_once('/').unwrap().0.into()
}

fn connect(service: &Service<'_>) -> TcpStream {
    let socket = TcpStream::connect(address(service)).unwrap();
    socket
        .set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    socket
}

fn read_head(source: &mut impl BufRead) -> String {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        assert!(source.read_line(&mut head).unwrap() > 0, "{head}");
    }
    head
}

fn ask(service: &Service<'_>, request: &str) -> Reply {
    let mut body = BufReader::new(connect(service));
    body.get_mut().write_all(request.as_bytes()).unwrap();
    Reply {
        head: read_head(&mut body),
        body,
    }
}

fn get(service: &Service<'_>, path: &str) -> Reply {
    ask(
        service,
        &format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", address(service)),
    )
}

fn content_length(head: &str) -> usize {
    let length = head
        .lines()
        .find_map(|line| line.strip_prefix("Content-Length: "));
    length.unwrap().parse().unwrap()
}

impl Reply {
    fn status(&self) -> &str {
        &self.head[9..12]
    }

    fn bytes(mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.body.read_to_end(&mut bytes).unwrap();
        bytes
    }

    /// The width and height of a stream's next JPEG.
    fn next_picture(&mut self) -> (u16, u16) {
        let head = read_head(&mut self.body);
        assert!(
            head.trim_start()
                .starts_with("--frame\r\nContent-Type: image/jpeg"),
            "{head}"
        );
        let mut jpeg = vec![0; content_length(&head)];
        self.body.read_exact(&mut jpeg).unwrap();
        assert!(jpeg.starts_with(&[0xFF, 0xD8]) && jpeg.ends_with(&[0xFF, 0xD9]));
        let frame = jpeg
            .windows(2)
            .position(|marker| marker == [0xFF, 0xC0])
            .unwrap();
        let number = |at: usize| u16::from_be_bytes([jpeg[frame + at], jpeg[frame + at + 1]]);
        (number(7), number(5))
    }
}

pub fn metric(service: &Service<'_>, name: &str) -> u64 {
    let text = String::from_utf8(get(service, "/metrics").bytes()).unwrap();
    let value = text
        .lines()
        .find_map(|line| line.strip_prefix(&format!("sensorctl_{name} ")));
    value.unwrap().parse().unwrap()
}

#[test]
fn the_page_the_latest_frame_and_the_metrics_are_served() {
    let lab = lab("", "listen = 0\ninterval = '1h'");
    let service = Service::start(&lab, "");
    let page = get(&service, "/?a=b");
    assert!(page.head.contains("text/html"));
    assert!(
        String::from_utf8(page.bytes())
            .unwrap()
            .contains("stream.mjpg")
    );

    let (latest, stored) = (get(&service, "/latest"), lab.read("frames/latest"));
    assert!(latest.head.contains("image/png"));
    assert_eq!(content_length(&latest.head), stored.len());
    assert_eq!(latest.bytes(), stored);
    assert_eq!(Picture::from_png(&stored).width, 64);

    let names = [
        "storing",
        "frames_saved_total",
        "frames_dropped_total",
        "saved_bytes_total",
    ];
    assert_eq!(
        names.map(|name| metric(&service, name)),
        [1, 1, 0, stored.len() as u64]
    );
    lab.set_faults("gone");
    eventually("the fault", || metric(&service, "storing") == 0);
    assert!(metric(&service, "faults_total") > 0);

    for path in ["/", "/latest", "/metrics", "/stream.mjpg"] {
        let reply = ask(&service, &format!("HEAD {path} HTTP/1.0\r\n\r\n"));
        assert_eq!(reply.status(), "200");
        assert!(reply.bytes().is_empty());
    }
}

#[test]
fn other_requests_are_refused() {
    let lab = lab("", "");
    let service = Service::start(&lab, "--listen :0");
    let long = format!("GET /{} HTTP/1.1\r\n\r\n", "a".repeat(20_000));
    for (request, status) in [
        (
            "POST / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\nab",
            "405",
        ),
        (
            "GET /../config.toml HTTP/1.1\r\nHost: localhost\r\n\r\n",
            "404",
        ),
        (
            "GET /latest HTTP/1.1\r\nHost: camera.example\r\n\r\n",
            "403",
        ),
        (
            "GET /latest HTTP/1.1\r\nHost: localhost\r\nhost: camera.example\r\n\r\n",
            "403",
        ),
        ("\0\r\n\r\n", "400"),
        (&long, "431"),
        ("GET / HT", "408"),
    ] {
        assert_eq!(ask(&service, request).status(), status);
    }
}

#[test]
fn the_preview_is_live_at_any_interval_and_follows_the_window() {
    for (capture, keys) in [
        ("", "interval = '1h'"),
        ("format = 'raw'\nlayout = 'bgr30'", ""),
    ] {
        let lab = lab(capture, keys);
        let service = Service::start(&lab, "--listen 0");
        let mut stream = get(&service, "/stream.mjpg");
        assert!(
            stream
                .head
                .contains("multipart/x-mixed-replace; boundary=frame")
        );
        for _ in 0..5 {
            assert_eq!(stream.next_picture(), (64, 48));
        }
        lab.ok("mt9v032 poke WINDOW_WIDTH=80");
        eventually("a wider picture", || stream.next_picture() == (80, 48));
        service.stop(Signal::TERM);
    }
}

#[test]
fn streams_and_idle_connections_are_limited_and_lock_nobody_out() {
    let lab = lab("", "listen = 0\nmax_clients = 2");
    let service = Service::start(&lab, "");
    let mut streams = vec![get(&service, "/stream.mjpg"), get(&service, "/stream.mjpg")];
    assert_eq!(get(&service, "/stream.mjpg").status(), "503");
    let idle: Vec<_> = (0..60).map(|_| connect(&service)).collect();
    eventually("both streams", || metric(&service, "preview_clients") == 2);
    let threads = std::fs::read_dir(format!("/proc/{}/task", service.child.id())).unwrap();
    let is_client = |task: &std::fs::DirEntry| {
        std::fs::read_to_string(task.path().join("comm")).is_ok_and(|name| name == "http client\n")
    };
    assert!((2..40).contains(&threads.flatten().filter(is_client).count()));
    assert_eq!(streams[0].next_picture(), (64, 48));
    drop(idle);

    // With no frames to send, only a look at the socket shows that a client has gone.
    lab.set_faults("gone");
    eventually("the fault", || metric(&service, "storing") == 0);
    streams.pop();
    eventually("a free place", || {
        get(&service, "/stream.mjpg").status() == "200"
    });
}

#[test]
fn a_client_that_reads_nothing_is_dropped_while_the_rest_goes_on() {
    let lab = lab("roi = '400x300+0+0'", "listen = 0\nmax_bytes = '5MB'");
    let service = Service::start(&lab, "");
    let stuck = get(&service, "/stream.mjpg");
    rustix::net::sockopt::set_socket_recv_buffer_size(stuck.body.get_ref(), 4096).unwrap();
    let mut live = get(&service, "/stream.mjpg");
    let mut await_clients = |count| {
        eventually("a change of clients", || {
            live.next_picture();
            metric(&service, "preview_clients") == count
        });
    };
    await_clients(2);
    let saved = metric(&service, "frames_saved_total");
    await_clients(1);
    assert!(metric(&service, "frames_saved_total") > saved);
}

#[test]
fn a_reload_keeps_the_streams_unless_it_closes_the_port() {
    let lab = lab("", "listen = 0");
    let mut service = Service::start(&lab, "");
    let mut stream = get(&service, "/stream.mjpg");
    configure(&lab, "roi = '128x32+0+0'", "listen = 0");
    service.reload();
    eventually("a wider picture", || stream.next_picture() == (128, 32));
    configure(&lab, "", "");
    service.reload();
    eventually("the stream's end", || {
        stream.body.read(&mut [0; 65536]).unwrap() == 0
    });
}
