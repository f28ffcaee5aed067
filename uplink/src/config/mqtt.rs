//! `[mqtt]`: the broker ashore, and how much may be sent to it.

use std::fmt;
use std::path::PathBuf;

pub use mobridge_model::settings::Number;
use mobridge_model::settings::{AddressError, Problem, host_and_port, path};
use mobridge_protocols::Mmsi;
use serde::{Deserialize, Deserializer};

const DAY_S: u32 = 24 * 3600;
/// Enough for 100 messages in flight to Mosquitto, which takes 20 on each.
const DEFAULT_CONNECTIONS: usize = 5;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MqttConfig {
    pub url: BrokerUrl,
    #[serde(default)]
    pub version: Version,
    pub client_id: Option<Name>,
    pub username: Option<Name>,
    #[serde(default, deserialize_with = "some_path")]
    pub password_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "some_path")]
    pub ca_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "some_path")]
    pub cert_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "some_path")]
    pub key_file: Option<PathBuf>,
    pub alpn: Option<Name>,

    #[serde(default)]
    pub topic_prefix: TopicPrefix,
    #[serde(default)]
    pub flat_topics: bool,
    #[serde(default = "default_true")]
    pub retain: bool,
    #[serde(default = "default_true")]
    pub will: bool,
    #[serde(default)]
    pub commands: bool,

    #[serde(default)]
    pub keep_alive_s: Number<5, 1200, 60>,
    #[serde(default)]
    pub ack_timeout_s: Number<1, 600, 30>,
    #[serde(default)]
    pub max_backoff_s: Number<1, 3600, 30>,
    #[serde(default)]
    pub max_messages_per_s: Number<1, 100_000, 2000>,
    /// The most connections on which a backlog goes.
    pub max_connections: Option<Number<1, 16, 0>>,

    #[serde(default)]
    pub status_interval_s: Number<1, DAY_S, 60>,
    #[serde(default)]
    pub position_interval_s: Number<0, DAY_S, 60>,
    #[serde(default)]
    pub target_interval_s: Number<0, DAY_S, 180>,
    #[serde(default)]
    pub static_interval_s: Number<0, { 30 * DAY_S }, DAY_S>,
    #[serde(default)]
    pub batch_interval_s: Number<0, 3600, 0>,
    pub monthly_budget_mb: Option<Number<1, 1_000_000, 0>>,

    /// Set by the demo, never by a file: `status` and command results then say so.
    #[serde(skip)]
    pub simulated: bool,
}

impl MqttConfig {
    /// The defaults, for the broker at `url`.
    pub fn new(url: &str) -> Result<Self, String> {
        Self::deserialize(serde_json::json!({ "url": url })).map_err(|error| error.to_string())
    }

    pub(crate) fn client_id_of(&self, vessel: Mmsi) -> String {
        self.client_id.clone().map_or_else(|| format!("mobridge-{vessel}"), |id| id.0)
    }

    /// The most connections. A broker that prescribes the client id would refuse any other.
    pub(crate) fn connections(&self) -> usize {
        let default = if self.client_id.is_some() { 1 } else { DEFAULT_CONNECTIONS };
        self.max_connections.map_or(default, |most| most.0 as usize)
    }

    /// The settings for a further connection, counted from 2.
    pub(crate) fn for_extra_connection(&self, vessel: Mmsi, number: usize) -> Self {
        let client_id = Some(Name(format!("{}-{number}", self.client_id_of(vessel))));
        Self { client_id, will: false, ..self.clone() }
    }

    pub fn check(&self) -> Vec<Problem> {
        let cert = self.cert_file.is_some();
        let key = self.key_file.is_some();
        let needs_tls = "is of no use without TLS: make the url begin with mqtts://";
        let rules = [
            ("ca_file", self.ca_file.is_some() && !self.url.tls, needs_tls),
            ("cert_file", cert && !self.url.tls, needs_tls),
            ("alpn", self.alpn.is_some() && !self.url.tls, needs_tls),
            ("cert_file", cert && !key, "needs its private key: add key_file"),
            ("key_file", key && !cert, "needs its certificate: add cert_file"),
            (
                "password_file",
                self.password_file.is_some() && self.username.is_none(),
                "needs a user: add username",
            ),
        ];
        let broken = rules.into_iter().filter(|(_, broken, _)| *broken);
        broken.map(|(key, _, why)| Problem { key, message: format!("{key} {why}") }).collect()
    }
}

fn default_true() -> bool {
    true
}

fn some_path<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<PathBuf>, D::Error> {
    path(deserializer).map(Some)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub enum Version {
    #[default]
    V5,
    V311,
}

impl TryFrom<serde_json::Value> for Version {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        match value.to_string().trim_matches('"') {
            "5" | "5.0" => Ok(Self::V5),
            "3.1.1" => Ok(Self::V311),
            _ => Err("the MQTT version is \"5\" or \"3.1.1\""),
        }
    }
}

/// Text that fits an MQTT string and one line of a log.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Name(pub String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let valid = (1..=255).contains(&text.len()) && !text.contains(char::is_control);
        valid.then_some(Self(text)).ok_or("give 1 to 255 bytes of text, on one line")
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct TopicPrefix(String);

impl TopicPrefix {
    /// The prefix with the MMSI filled in, and no closing slash.
    pub fn for_vessel(&self, vessel: Mmsi) -> String {
        self.0.replace("{mmsi}", &vessel.to_string())
    }
}

impl Default for TopicPrefix {
    fn default() -> Self {
        Self("mobridge/{mmsi}".into())
    }
}

impl TryFrom<String> for TopicPrefix {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let Name(prefix) = text.trim_end_matches('/').to_owned().try_into()?;
        if prefix.contains(['+', '#']) {
            Err("a topic cannot hold the wildcards + and #: remove them")
        } else if prefix.replace("{mmsi}", "").contains(['{', '}']) {
            Err("the only placeholder is {mmsi}, as in \"mobridge/{mmsi}\"")
        } else {
            Ok(Self(prefix))
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct BrokerUrl {
    pub tls: bool,
    /// The name or address. An IPv6 address keeps its brackets.
    pub host: String,
    pub port: u16,
}

/// No error repeats the text, which may hold a password.
impl TryFrom<String> for BrokerUrl {
    type Error = &'static str;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        let (tls, address) = match url.split_once("://") {
            Some(("mqtt", address)) => (false, address),
            Some(("mqtts", address)) => (true, address),
            _ => return Err("write the broker as mqtt://host:port or, for TLS, mqtts://host:port"),
        };
        if address.contains('@') {
            return Err("the url cannot hold a user or password: use username and password_file");
        }
        match host_and_port(address, Some(if tls { 8883 } else { 1883 })) {
            Err(AddressError::Host) => {
                Err("the url needs a host name or address and no path, as in mqtt://host:1883")
            }
            Err(AddressError::Port) => {
                Err("the url ends with a port from 1 to 65535, as in mqtt://host:1883")
            }
            Ok((host, _)) if tls && host.starts_with('[') => {
                Err("for TLS, give the broker's name in place of its IPv6 address")
            }
            Ok((host, port)) => Ok(Self { tls, host: host.into(), port }),
        }
    }
}

impl fmt::Display for BrokerUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mqtt{}://{}:{}", if self.tls { "s" } else { "" }, self.host, self.port)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(more: &str) -> Result<MqttConfig, String> {
        let text = format!("url = 'mqtt://127.0.0.1'\n{more}");
        toml::from_str(&text).map_err(|error| error.message().to_owned())
    }

    #[test]
    fn a_url_gets_the_port_of_its_scheme() {
        for (given, meant) in [
            ("mqtt://shore.example", "mqtt://shore.example:1883"),
            ("mqtts://shore.example/", "mqtts://shore.example:8883"),
            ("mqtt://[::1]", "mqtt://[::1]:1883"),
            ("mqtt://[::1]:99", "mqtt://[::1]:99"),
        ] {
            assert_eq!(MqttConfig::new(given).unwrap().url.to_string(), meant);
        }
    }

    #[test]
    fn a_bad_url_is_refused_without_being_repeated() {
        for url in [
            "hunter2",
            "http://hunter2",
            "mqtt://",
            "mqtt://me:hunter2@host",
            "mqtt://host:hunter2",
            "mqtt://host:70000",
            "mqtt://host/hunter2",
        ] {
            assert!(!MqttConfig::new(url).unwrap_err().contains("hunter2"), "{url}");
        }
    }

    #[test]
    fn a_bad_value_comes_with_its_remedy() {
        for (line, remedy) in [
            ("keep_alive_s = 4", "give 5 to 1200"),
            ("monthly_budget_mb = -1", "give 1 to"),
            ("version = 4", "\"3.1.1\""),
            ("topic_prefix = 'fleet/#'", "wildcards"),
            ("topic_prefix = 'fleet/{name}'", "{mmsi}"),
            ("password = 'x'", "password_file"),
            ("ca_file = ''", "give a path"),
        ] {
            assert!(parse(line).unwrap_err().contains(remedy), "{line}");
        }
        assert_eq!(parse("version = 5").unwrap().version, Version::V5);
    }

    #[test]
    fn keys_that_need_each_other_are_named() {
        let problems = parse("cert_file = 'a'\npassword_file = 'b'").unwrap().check();
        let keys: Vec<_> = problems.iter().map(|problem| problem.key).collect();
        assert_eq!(keys, ["cert_file", "cert_file", "password_file"]);
        assert_eq!(parse("").unwrap().check(), []);
    }
}
