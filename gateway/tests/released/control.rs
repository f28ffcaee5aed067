//! Both ends of the control socket. They share no code with the program, so they check its format.

use std::io::{BufRead, BufReader, Write};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::Path;

use serde_json::Value;

use crate::boat::PATIENCE;

pub struct Socket(SocketAddr);

impl Socket {
    /// That of vessel 412345678 with this store.
    pub fn of(store: &Path) -> Self {
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
        let digest = crc.checksum(store.as_os_str().as_encoded_bytes());
        Self(SocketAddr::from_abstract_name(format!("mobridge/412345678/{digest:08x}")).unwrap())
    }

    /// Sends a line and returns the answer, each with its line end.
    pub fn exchange(&self, request: &str) -> Option<String> {
        let mut stream = UnixStream::connect_addr(&self.0).ok()?;
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(request.as_bytes()).ok()?;
        let mut answer = String::new();
        BufReader::new(stream).read_line(&mut answer).ok()?;
        Some(answer)
    }

    /// The answer to an order with no arguments, if the daemon is there and gives one.
    pub fn order(&self, name: &str) -> Option<Value> {
        let answer = self.exchange(&format!("{{\"order\":\"{name}\"}}\n"))?;
        serde_json::from_str::<Value>(&answer).ok()?.get("Ok").cloned()
    }

    /// Answers in place of a daemon, until the tests end.
    pub fn serve(&self, answer: impl Fn(&str) -> String + Send + 'static) {
        let listener = UnixListener::bind_addr(&self.0).unwrap();
        std::thread::spawn(move || {
            while let Ok((mut stream, _)) = listener.accept() {
                let mut request = String::new();
                BufReader::new(&stream).read_line(&mut request).unwrap();
                // A connection with no request only asks whether a daemon is there.
                if request.is_empty() {
                    continue;
                }
                // The released daemon ignores this field, and answers in its own format.
                let request = request.replace(r#","typed":true"#, "");
                stream.write_all(answer(&request).as_bytes()).unwrap();
            }
        });
    }
}
