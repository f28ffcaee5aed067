//! Where the demo serves the wheelhouse page, and a link that needs no PIN typed.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::{fmt, io};

use crate::config::web::Listen;

pub(super) struct Page {
    address: SocketAddr,
    pin: String,
}

impl Page {
    pub(super) fn new(asked: Option<Listen>) -> io::Result<Self> {
        let free = |address| TcpListener::bind(address)?.local_addr();
        let address = match asked {
            Some(Listen(address)) if address.port() == 0 => free(address)?,
            Some(Listen(address)) => address,
            None => free(Listen::default().0).or_else(|_| free((Ipv4Addr::LOCALHOST, 0).into()))?,
        };
        Ok(Self { address, pin: format!("demo{:08}", fastrand::u32(..100_000_000)) })
    }

    pub(super) fn configuration(&self) -> String {
        format!("[web]\nlisten = '{}'\npin = '{}'\n", self.address, self.pin)
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        write!(f, "http://{address}/#pin={}", self.pin)
    }
}
