//! A server on a free loopback port, and a client that can hang up.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use axum::Router;
use tokio::runtime::Runtime;

/// A wait longer than this is a stuck lock.
const HANG_TIMEOUT: Duration = Duration::from_secs(30);

pub struct Server {
    pub address: SocketAddr,
    _runtime: Runtime,
}

impl Server {
    pub fn start(routes: Router) -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(crate::bind(0)).unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(axum::serve(listener, routes).into_future());
        Self {
            address,
            _runtime: runtime,
        }
    }

    /// Opens a connection and writes `text`. Dropping the result hangs up.
    pub fn send_raw(&self, text: &str) -> Call {
        let mut stream = TcpStream::connect(self.address).unwrap();
        stream.set_read_timeout(Some(HANG_TIMEOUT)).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        Call(stream)
    }

    /// Sends a request such as `GET /total`.
    pub fn send(&self, request: &str) -> Call {
        self.send_raw(&format!(
            "{request} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n"
        ))
    }

    pub fn ok(&self, request: &str) -> Body {
        self.send(request).ok()
    }
}

pub struct Call(TcpStream);

impl Call {
    pub fn answer(mut self) -> (u16, Body) {
        let mut text = String::new();
        self.0.read_to_string(&mut text).expect("no answer");
        let (head, body) = text
            .split_once("\r\n\r\n")
            .expect("the answer is cut short");
        (
            head.split(' ').nth(1).unwrap().parse().unwrap(),
            Body(body.into()),
        )
    }

    pub fn ok(self) -> Body {
        let (status, body) = self.answer();
        assert_eq!(status, 200, "{}", body.0);
        body
    }
}

pub struct Body(pub String);

impl Body {
    /// The number after `name=`.
    pub fn field(&self, name: &str) -> u64 {
        let mut words = self.0.split_whitespace();
        let value = words.find_map(|word| word.strip_prefix(name)?.strip_prefix('='));
        value
            .unwrap_or_else(|| panic!("no {name} in {}", self.0))
            .parse()
            .unwrap()
    }
}

/// Waits for the server to catch up with its sockets.
pub fn until(what: &str, condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < HANG_TIMEOUT, "never happened: {what}");
        thread::sleep(Duration::from_millis(1));
    }
}
