//! `[web]`: the HTTP server.

use std::net::{Ipv4Addr, SocketAddr};
use std::str::FromStr;

use mobridge_model::settings::socket_address;
use serde::Deserialize;

use super::number_or_text::NumberOrText;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WebConfig {
    pub listen: Listen,
    /// The page's PIN. The box makes one up unless it is set.
    pub pin: Option<Pin>,
    /// Public host names under which the page is reached.
    pub names: Vec<String>,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "NumberOrText")]
pub struct Pin(pub String);

impl TryFrom<NumberOrText> for Pin {
    type Error = &'static str;

    fn try_from(written: NumberOrText) -> Result<Self, Self::Error> {
        let pin = match written {
            NumberOrText::Number(number) => number.to_string(),
            NumberOrText::Text(text) => text,
        };
        let is_plain =
            (6..=64).contains(&pin.len()) && pin.bytes().all(|byte| byte.is_ascii_graphic());
        let is_a_run = pin
            .as_bytes()
            .windows(3)
            .all(|three| three[1].wrapping_sub(three[0]) == three[2].wrapping_sub(three[1]));
        match (is_plain && !pin.starts_with("token-"), is_a_run) {
            (false, _) => Err("write 6 to 64 digits, letters or signs, with no spaces"),
            (true, true) => Err(
                "a run such as 123456 or 888888 is the first guess; choose another, or remove the line",
            ),
            (true, false) => Ok(Self(pin)),
        }
    }
}

impl std::fmt::Debug for Pin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad("(secret)")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Listen(pub SocketAddr);

impl Default for Listen {
    fn default() -> Self {
        Self((Ipv4Addr::LOCALHOST, 8080).into())
    }
}

impl FromStr for Listen {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        socket_address(text.trim().trim_start_matches("http://")).map(Self).ok_or(
"write an address and a port: \"127.0.0.1:8080\" for this box alone, \"0.0.0.0:8080\" for the boat's network",
)
    }
}

impl TryFrom<String> for Listen {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}
