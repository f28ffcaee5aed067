//! A client for the page's server.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::boat::PATIENCE;

/// The server's address.
pub struct Page(pub String);

pub struct Reply {
    pub status: u16,
    head: String,
    pub body: String,
}

impl Page {
    /// `request` is a method and a path. Each of `headers` ends in CR LF.
    pub fn send(&self, request: &str, headers: &str, body: &str) -> Reply {
        let mut stream = TcpStream::connect(&self.0).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        // HTTP/1.0 has no chunks, and ends the reply by hanging up.
        let length = body.len();
        let text = format!("{request} HTTP/1.0\r\n{headers}Content-Length: {length}\r\n\r\n{body}");
        stream.write_all(text.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        let status = head.split(' ').nth(1).unwrap().parse().unwrap();
        Reply { status, head: head.into(), body: body.into() }
    }

    pub fn post(&self, path: &str, key: &str, body: &str) -> Reply {
        self.send(&format!("POST {path}"), &format!("Authorization: Bearer {key}\r\n"), body)
    }

    pub fn text(&self, path: &str) -> String {
        let reply = self.send(&format!("GET {path}"), "", "");
        assert_eq!(reply.status, 200, "{path}: {}", reply.body);
        reply.body
    }

    pub fn json(&self, path: &str) -> Value {
        serde_json::from_str(&self.text(path)).unwrap()
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }
}
