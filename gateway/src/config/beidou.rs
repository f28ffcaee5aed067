//! `[beidou]`: the short-message module, and where its alerts go.

use std::ops::RangeInclusive;
use std::time::Duration;

use mobridge_drivers::beidou::Settings;
use mobridge_model::health::{Cause, RecipientKey};
use mobridge_model::settings::Problem;
use mobridge_protocols::beidou::{CardId, Carrier, Dialect, Path, Rate, Transmitter, time};
use mobridge_rules::relay;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BeidouConfig {
    pub port: String,
    pub recipient: CardId,
    #[serde(default = "default_baud")]
    pub baud: u32,
    /// The module's dialect. `None` asks the module.
    pub dialect: Option<Dialect>,
    /// The path to prefer.
    #[serde(default = "default_path")]
    pub path: Path,
    #[serde(default = "default_carrier")]
    pub carrier: Carrier,
    #[serde(default = "default_rate")]
    pub rate: Rate,
    #[serde(default = "default_power")]
    pub power: u8,
    #[serde(default = "default_report_mode")]
    pub report_mode: u8,
    /// The pause between the position and the request, and up to 200 ms between other sentences.
    #[serde(default = "default_position_delay_ms")]
    pub position_delay_ms: u16,
    #[serde(default)]
    pub maker: u16,
    /// False sends the frame's spare bits as zeros.
    #[serde(default = "default_on")]
    pub extension: bool,
    #[serde(default = "default_on")]
    pub receipts: bool,
    /// BDT minus UTC.
    #[serde(default = "default_leap_seconds")]
    pub leap_seconds: i8,
    /// How often own position goes by BeiDou while MQTT is down.
    pub position_report_minutes: Option<u16>,
    /// Where those reports go, if not to `recipient`.
    pub position_report_recipient: Option<CardId>,
}

fn default_baud() -> u32 {
    115_200
}

fn default_path() -> Path {
    Path::Rescue
}

fn default_carrier() -> Carrier {
    Transmitter::default().carrier
}

fn default_rate() -> Rate {
    Transmitter::default().rate
}

fn default_power() -> u8 {
    Transmitter::default().power
}

fn default_report_mode() -> u8 {
    Transmitter::default().report_mode
}

fn default_position_delay_ms() -> u16 {
    200
}

fn default_on() -> bool {
    true
}

fn default_leap_seconds() -> i8 {
    time::BDT_MINUS_UTC
}

impl From<&BeidouConfig> for relay::Settings {
    fn from(config: &BeidouConfig) -> Self {
        Self {
            recipient: config.recipient,
            dialect: config.dialect,
            path: config.path,
            maker: config.maker,
            extension: config.extension,
            receipts: config.receipts,
            leap_seconds: config.leap_seconds,
            position_report_minutes: config.position_report_minutes,
            position_report_recipient: config.position_report_recipient,
        }
    }
}

impl BeidouConfig {
    pub fn new(port: impl Into<String>, recipient: CardId) -> Self {
        Self {
            port: port.into(),
            recipient,
            baud: default_baud(),
            dialect: None,
            path: default_path(),
            carrier: default_carrier(),
            rate: default_rate(),
            power: default_power(),
            report_mode: default_report_mode(),
            position_delay_ms: default_position_delay_ms(),
            maker: 0,
            extension: default_on(),
            receipts: default_on(),
            leap_seconds: default_leap_seconds(),
            position_report_minutes: None,
            position_report_recipient: None,
        }
    }

    pub fn check(&self) -> Vec<Problem> {
        let within = |key, value: i64, range: RangeInclusive<i64>, hint: &str| {
            let least = range.start();
            let most = range.end();
            let message = format!("{value} is out of range: use {least} to {most} ({hint})");
            (!range.contains(&value)).then_some(Problem { key, message })
        };
        let no_port = self.port.trim().is_empty().then(|| Problem {
            key: "port",
            message: "name the module's serial port, such as \"/dev/ttyAMA3\"".into(),
        });
        let report = self.position_report_minutes.and_then(|minutes| {
            within("position_report_minutes", minutes.into(), 10..=1440, "each can delay an alert")
        });
        let problems = [
            no_port,
            within("baud", self.baud.into(), 4800..=921_600, "most modules use 115200"),
            within("power", self.power.into(), 0..=100, "steps of 0.5 dB"),
            within("report_mode", self.report_mode.into(), 3..=9, "1 and 2 locate the vessel"),
            within("position_delay_ms", self.position_delay_ms.into(), 0..=2000, "200 is ample"),
            within("leap_seconds", self.leap_seconds.into(), 0..=12, "BDT - UTC, 4 since 2017"),
            report,
        ];
        let unaddressable = self.dialect.into_iter().flat_map(|it| self.unaddressable(it));
        let recipients = unaddressable
            .map(|(key, cause)| Problem { key: key.name(), message: cause.to_string() });
        problems.into_iter().flatten().chain(recipients).collect()
    }

    /// The recipients that a module of this dialect cannot address, the alerts' first.
    pub(crate) fn unaddressable(
        &self,
        dialect: Dialect,
    ) -> impl Iterator<Item = (RecipientKey, Cause)> + use<> {
        let recipients = [
            (RecipientKey::Recipient, Some(self.recipient)),
            (RecipientKey::PositionReportRecipient, self.position_report_recipient),
        ];
        recipients.into_iter().filter_map(move |(key, id)| {
            let recipient = id.filter(|id| !dialect.can_address(*id))?;
            let limit = dialect.highest_id();
            Some((key, Cause::BeidouRecipientTooHigh { key, recipient, limit }))
        })
    }

    pub fn driver_settings(&self) -> Settings {
        let Self { carrier, rate, power, report_mode, .. } = *self;
        Settings {
            port: self.port.clone(),
            baud: self.baud,
            dialect: self.dialect,
            transmitter: Transmitter { carrier, rate, power, report_mode },
            position_delay: Duration::from_millis(self.position_delay_ms.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(more: &str) -> Result<BeidouConfig, toml::de::Error> {
        toml::from_str(&format!("port = '/dev/ttyAMA3'\n{more}"))
    }

    #[test]
    fn a_port_and_a_recipient_are_enough() {
        let config = parse("recipient = 15005518").unwrap();
        assert_eq!(config, BeidouConfig::new("/dev/ttyAMA3", CardId::new(15_005_518).unwrap()));
        assert_eq!(config.check(), []);
    }

    #[test]
    fn a_wrong_value_is_refused_with_its_remedy() {
        for (text, remedy) in [
            ("", "recipient"),
            ("recipient = 0", "1 to 16777215"),
            ("recipient = 16777216", "1 to 16777215"),
            ("recipient = 1\nrate = 3", "2, 4, 8 or 16"),
            ("recipient = 1\ncarrier = 'lf3'", "lf2"),
            ("recipient = 1\npowr = 3", "power"),
        ] {
            let error = parse(text).unwrap_err().to_string();
            assert!(error.contains(remedy), "{text}: {error}");
        }
    }

    #[test]
    fn a_recipient_beyond_21_bits_is_refused_for_beidou_2_with_the_limit() {
        let problems = |dialect, id| {
            let recipients = format!("recipient = {id}\nposition_report_recipient = {id}");
            parse(&format!("dialect = '{dialect}'\n{recipients}")).unwrap().check()
        };
        assert_eq!(problems("beidou2", 2_097_151), []);
        assert_eq!(problems("beidou3", 2_097_152), []);
        let refused = problems("beidou2", 2_097_152);
        let keys: Vec<_> = refused.iter().map(|problem| problem.key).collect();
        assert_eq!(keys, ["recipient", "position_report_recipient"]);
        assert!(refused.iter().all(|problem| problem.message.contains("2097151")));
    }

    #[test]
    fn the_gps_leap_count_and_a_mode_that_locates_the_vessel_are_refused() {
        let config = parse("recipient = 1\nleap_seconds = 18\nreport_mode = 1").unwrap();
        let keys: Vec<_> = config.check().iter().map(|problem| problem.key).collect();
        assert_eq!(keys, ["report_mode", "leap_seconds"]);
    }
}
