//! The kinds of value that several sections of the configuration share.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

/// A fault that only shows across keys, found after the file has parsed.
#[derive(Debug, PartialEq)]
pub struct Problem {
    /// The key within its section, by which the line is found.
    pub key: &'static str,
    /// What is wrong, and the remedy.
    pub message: String,
}

/// Reads a path that is not empty and is on one line.
pub fn path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<PathBuf, D::Error> {
    match String::deserialize(deserializer)? {
        text if text.is_empty() || text.contains(char::is_control) => {
            Err(D::Error::custom("give a path, on one line"))
        }
        text => Ok(text.into()),
    }
}

/// A whole number with its range and default.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "i64")]
pub struct Number<const MIN: u32, const MAX: u32, const DEFAULT: u32>(pub u32);

impl<const MIN: u32, const MAX: u32, const DEFAULT: u32> Number<MIN, MAX, DEFAULT> {
    pub fn seconds(self) -> Duration {
        Duration::from_secs(self.0.into())
    }
}

impl<const MIN: u32, const MAX: u32, const DEFAULT: u32> Default for Number<MIN, MAX, DEFAULT> {
    fn default() -> Self {
        Self(DEFAULT)
    }
}

impl<const MIN: u32, const MAX: u32, const DEFAULT: u32> TryFrom<i64>
    for Number<MIN, MAX, DEFAULT>
{
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        let valid = u32::try_from(number).ok().filter(|number| (MIN..=MAX).contains(number));
        valid.map(Self).ok_or_else(|| format!("{number} is out of range: give {MIN} to {MAX}"))
    }
}

/// The part of `HOST:PORT` that is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressError {
    Host,
    Port,
}

/// Splits `HOST:PORT`. The host is a name, an IPv4 address or an IPv6 address in brackets.
pub fn host_and_port(
    address: &str,
    default_port: Option<u16>,
) -> Result<(&str, u16), AddressError> {
    let address = address.trim_end_matches('/');
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !port.ends_with(']') => (host, port.parse().ok()),
        _ => (address, default_port),
    };
    let is_name = host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c));
    let is_ipv6 = format!("{host}:1").parse::<SocketAddr>().is_ok();
    if host.is_empty() || !(is_name || is_ipv6) {
        return Err(AddressError::Host);
    }
    let port = port.filter(|&port| port != 0).ok_or(AddressError::Port)?;
    Ok((host, port))
}

/// Reads an IP address or `localhost`, and a port.
pub fn socket_address(address: &str) -> Option<SocketAddr> {
    address.trim_end_matches('/').replacen("localhost:", "127.0.0.1:", 1).parse().ok()
}

/// Reads an address for others to reach, so the port is not 0. `:PORT` means every interface.
pub fn listening_address(address: &str) -> Option<SocketAddr> {
    let host =
        if address.starts_with(':') { Ipv4Addr::UNSPECIFIED.to_string() } else { String::new() };
    socket_address(&(host + address)).filter(|address| address.port() != 0)
}
