//! `[[output]]`: NMEA for a plotter.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use mobridge_model::settings::{Problem, host_and_port, listening_address, socket_address};
use serde::Deserialize;

use super::Config;
use super::input::{self, Baud, Endpoint, InputConfig, Name};

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputConfig {
    pub url: Destination,
    name: Option<Name>,
    baud: Option<Baud>,
    /// Whether to pass AMRD group B, which must not reach a navigation display unasked (M.2135,
    /// A3-1).
    #[serde(default)]
    pub amrd: bool,
    #[serde(default)]
    pub mob: bool,
    #[serde(default)]
    pub waypoint: bool,
    /// The inputs, by name, whose messages are not passed on.
    #[serde(default)]
    pub except: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Destination {
    Serial(PathBuf),
    /// A local address, to which plotters connect.
    Tcp(SocketAddr),
    /// `host:port`; it may be a broadcast or multicast address.
    Udp(String),
}

impl OutputConfig {
    /// The name in `status` is `output.` and this.
    pub fn name(&self) -> String {
        match (&self.name, &self.url) {
            (Some(Name(name)), _) => name.clone(),
            (None, Destination::Serial(path)) => {
                path.file_name().unwrap_or_default().to_string_lossy().into_owned()
            }
            (None, Destination::Tcp(address)) => format!("tcp:{address}"),
            (None, Destination::Udp(address)) => format!("udp:{address}"),
        }
    }

    /// The baud rate. A UART has one rate for both directions, so an input on the same port sets
    /// it.
    pub fn baud(&self, inputs: &[InputConfig]) -> u32 {
        let own = self.baud.map(|Baud(baud)| baud);
        own.or(self.input_on_same_port(inputs).map(InputConfig::baud))
            .unwrap_or(input::DEFAULT_BAUD)
    }

    fn input_on_same_port<'a>(&self, inputs: &'a [InputConfig]) -> Option<&'a InputConfig> {
        inputs
            .iter()
            .find(|input| matches!(&input.url, Endpoint::Serial(port) if self.uses_port(port)))
    }

    fn uses_port(&self, port: &Path) -> bool {
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        matches!(&self.url, Destination::Serial(own) if real(own) == real(port))
    }

    /// Whether the addresses alone show that the input would hear it.
    fn feeds(&self, input: &InputConfig) -> bool {
        let (to, listener) = match (&self.url, &input.url) {
            (Destination::Tcp(listener), Endpoint::Tcp(to)) => (socket_address(to), listener),
            (Destination::Udp(to), Endpoint::Udp(listener)) => (socket_address(to), listener),
            _ => return false,
        };
        to.is_some_and(|to| {
            let reaches_us = to.ip().is_loopback() || to.ip() == IpAddr::V4(Ipv4Addr::BROADCAST);
            to.port() == listener.port()
                && (to.ip() == listener.ip() || listener.ip().is_unspecified() && reaches_us)
        })
    }
}

/// Checks the outputs. Each problem comes with the index of its `[[output]]`.
pub fn check(config: &Config) -> Vec<(usize, Problem)> {
    let inputs = &config.input;
    let mut problems = Vec::new();
    for (index, output) in config.output.iter().enumerate() {
        let mut problem = |key, message| problems.push((index, Problem { key, message }));
        let url = &output.url;
        let name = output.name();
        let earlier = &config.output[..index];
        if earlier.iter().any(|other| other.url == *url) {
            problem("url", format!("{url} is already an output; remove one of the two"));
        } else if earlier.iter().any(|other| other.name() == name) {
            problem("url", format!("two outputs are called {name:?}; give each a `name`"));
        }
        if output.baud.is_some() && !matches!(url, Destination::Serial(_)) {
            problem("baud", "only a serial:// output has a baud rate; remove it".into());
        }
        if let Some(rate) = output.input_on_same_port(inputs).map(InputConfig::baud)
            && rate != output.baud(inputs)
        {
            let message = format!(
                "an input reads this port at {rate} baud, and a port has one rate; remove this line, or use another port"
            );
            problem("baud", message);
        }
        if config.beidou.as_ref().is_some_and(|beidou| output.uses_port(beidou.port.as_ref())) {
            problem("url", "this is the BeiDou module's port; use another".into());
        }
        if let Some(input) = inputs.iter().find(|input| output.feeds(input)) {
            problem("url", format!("the input {} would hear this; use another port", input.url));
        }
        let names: Vec<_> = inputs.iter().map(InputConfig::name).collect();
        for unknown in output.except.iter().filter(|name| !names.contains(name)) {
            problem("except", format!("no input is called {unknown:?}; they are {names:?}"));
        }
    }
    problems
}

impl TryFrom<String> for Destination {
    type Error = String;

    fn try_from(url: String) -> Result<Self, String> {
        let url = url.trim();
        let (scheme, rest) = url.split_once("://").unwrap_or((url, ""));
        let (read, form) = match scheme.to_ascii_lowercase().as_str() {
            "serial" => (
                (rest.starts_with('/') && !rest.contains('?')).then(|| Self::Serial(rest.into())),
                "serial:///dev/ttyUSB0, with three slashes and the rate as `baud = 4800`",
            ),
            "tcp" => (
                listening_address(rest).map(Self::Tcp),
                "tcp://0.0.0.0:10110, an address of this box to which plotters connect",
            ),
            "udp" => (
                host_and_port(rest, None)
                    .ok()
                    .filter(|(host, _)| !["0.0.0.0", "[::]"].contains(host))
                    .map(|(host, port)| Self::Udp(format!("{host}:{port}"))),
                "udp://192.168.1.255:10110, the plotter's address or the network's broadcast",
            ),
            _ => (None, "tcp://0.0.0.0:10110, udp://HOST:PORT or serial:///dev/ttyUSB0"),
        };
        read.ok_or_else(|| format!("{url:?} is not of the form {form}"))
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => write!(f, "serial://{}", path.display()),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Udp(address) => write!(f, "udp://{address}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(input: &str, output: &str) -> Result<Config, String> {
        let text = format!(
            "[vessel]\nmmsi = 412345678\n[beidou]\nport = '/dev/bd'\nrecipient = 1\n\
             [[input]]\nurl = {input}\n[[output]]\nurl = {output}"
        );
        Config::parse(&text).map_err(|invalid| invalid.to_string())
    }

    #[test]
    fn a_port_that_carries_an_input_too_keeps_the_input_s_rate() {
        for (port, baud) in [("a", 4800), ("b", 38_400)] {
            let output = format!("'serial:///dev/{port}'");
            let config = parse("'serial:///dev/a'\nbaud = 4800", &output).unwrap();
            assert_eq!(config.output[0].baud(&config.input), baud);
        }
    }

    #[test]
    fn each_mistake_comes_with_its_remedy() {
        for (input, output, remedy) in [
            ("'serial:///dev/a'", "'serial:///dev/a'\nbaud = 4800", "a port has one rate"),
            ("'-'", "'serial:///dev/bd'", "BeiDou module's port"),
            ("'udp://0.0.0.0:2000'", "'udp://localhost:2000'", "would hear this"),
            ("'udp://239.192.0.1:2000'", "'udp://239.192.0.1:2000'", "would hear this"),
            ("'tcp://127.0.0.1:2000'", "'tcp://0.0.0.0:2000'", "would hear this"),
            ("'-'", "'udp://0.0.0.0:2000'", "the plotter's address"),
            ("'-'", "'tcp://plotter:2000'", "an address of this box"),
            ("'-'", "'tcp://:2000'\nbaud = 4800", "only a serial"),
            ("'-'", "'tcp://:2000'\nexcept = ['mux']", "they are [\"stdin\"]"),
        ] {
            let error = parse(input, output).unwrap_err();
            assert!(error.contains(remedy), "{output}: {error}");
        }
        parse("'tcp://127.0.0.2:2000'", "'tcp://127.0.0.1:2000'").unwrap();
    }
}
