//! The configuration file: one module for each section.

pub mod beidou;
pub mod crew;
mod error;
pub mod gear;
pub mod input;
mod number_or_text;
pub mod output;
pub mod radio;
pub mod sdr;
pub mod siren;
#[cfg(test)]
mod tests;
pub mod update;
pub mod vessel;
pub mod web;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow, ensure};
pub use error::Invalid;
use error::Section;
use mobridge_model::clock::earliest_plausible;
pub use mobridge_model::settings::Problem;
use mobridge_protocols::text;
use mobridge_rules::engine;
use mobridge_rules::watch::{Options, Relayed, Settings};
pub use mobridge_uplink::config::{mqtt, store};
use serde::Deserialize;

const MAX_FILE_BYTES: u64 = 1024 * 1024;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    pub vessel: vessel::VesselConfig,
    #[serde(default)]
    pub crew: Vec<crew::CrewConfig>,
    #[serde(default)]
    pub alarms: vessel::AlarmsConfig,
    #[serde(default)]
    pub gear: gear::GearConfig,
    #[serde(default)]
    pub radio: Vec<radio::RadioConfig>,
    #[serde(default)]
    pub input: Vec<input::InputConfig>,
    #[serde(default)]
    pub output: Vec<output::OutputConfig>,
    pub siren: Option<siren::SirenConfig>,
    #[serde(default)]
    pub store: store::StoreConfig,
    pub mqtt: Option<mqtt::MqttConfig>,
    pub beidou: Option<beidou::BeidouConfig>,
    pub web: Option<web::WebConfig>,
    #[serde(default)]
    pub update: update::UpdateConfig,
}

impl From<&Config> for engine::Settings {
    fn from(config: &Config) -> Self {
        Self {
            watch: config.watch_settings(),
            options: config.watch_options(),
            earliest_date: earliest_plausible(),
            relay: config.beidou.as_ref().map(Into::into),
        }
    }
}

impl Config {
    pub fn load(path: &Path) -> anyhow::Result<Self> {
        let name = path.display();
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .with_context(|| format!("cannot read the configuration {name}"))?;
        ensure!(
            bytes.len() as u64 <= MAX_FILE_BYTES,
            "{name} is over 1 MB, so it is no configuration file"
        );
        let text = text::decode(&bytes).with_context(|| name.to_string())?;
        Self::parse(&text::without_title(&text)).map_err(|invalid| {
            let lines: Vec<_> =
                invalid.0.iter().map(|problem| format!("{name}: {problem}")).collect();
            anyhow!(lines.join("\n"))
        })
    }

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        let config: Self =
            toml::from_str(text).map_err(|error| Invalid::unreadable(text, &error))?;
        let problems = config.problems();
        if problems.is_empty() { Ok(config) } else { Err(Invalid::from_problems(text, problems)) }
    }

    fn problems(&self) -> Vec<(Section, Problem)> {
        let listed =
            |section| move |(index, problem)| (Section { section, index: Some(index) }, problem);
        let single = |section| move |problem| (Section { section, index: None }, problem);
        let mut problems = Vec::new();
        problems.extend(crew::check(&self.crew).into_iter().map(listed("crew")));
        problems.extend(radio::check(&self.radio).into_iter().map(listed("radio")));
        problems.extend(input::check(&self.input).into_iter().map(listed("input")));
        if let Some(problem) = self.check_shared_port() {
            problems.push(listed("input")(problem));
        }
        problems.extend(output::check(self).into_iter().map(listed("output")));
        if let Some(siren) = &self.siren {
            problems.extend(siren.check(&self.radio).into_iter().map(single("siren")));
        }
        if let Some(mqtt) = &self.mqtt {
            problems.extend(mqtt.check().into_iter().map(single("mqtt")));
        }
        if let Some(beidou) = &self.beidou {
            problems.extend(beidou.check().into_iter().map(single("beidou")));
        }
        problems
    }

    /// Finds an input on the BeiDou module's port. Two readers of one port would each get half of
    /// its lines.
    fn check_shared_port(&self) -> Option<(usize, Problem)> {
        let module = input::Endpoint::Serial(self.beidou.as_ref()?.port.clone().into());
        let message =
            "this is the BeiDou module's port, whose position is read anyway; remove the input";
        let index = self.input.iter().position(|input| input.url == module)?;
        Some((index, Problem { key: "url", message: message.into() }))
    }

    /// What is valid, but leaves part of the job undone.
    pub fn warnings(&self) -> Vec<&'static str> {
        let rules = [
            (
                self.radio.is_empty() && self.input.is_empty(),
                "no [[radio]] or [[input]]: nothing can be heard",
            ),
            (self.beidou.is_none(), "no [beidou]: alerts will not go by satellite"),
            (
                self.beidou.is_none() && !self.watch_options().crew_cards.is_empty(),
                "[[crew]] has a `card`, but without [beidou] no BeiDou beacon can be heard",
            ),
            (self.mqtt.is_none(), "no [mqtt]: nothing will be published"),
        ];
        rules.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    pub fn watch_options(&self) -> Options {
        Options {
            crew_cards: self.crew.iter().filter_map(crew::CrewConfig::beidou_beacon).collect(),
            max_range: self.alarms.max_range(),
            max_age: self.alarms.max_age(),
        }
    }

    pub fn watch_settings(&self) -> Settings {
        self.watch_settings_if(self.beidou.is_some())
    }

    /// The watch's settings, as they would be with or without a BeiDou module.
    pub fn watch_settings_if(&self, has_module: bool) -> Settings {
        Settings {
            vessel: self.vessel.mmsi,
            groups: self.vessel.groups.iter().map(|group| group.0).collect(),
            crew: self.crew.iter().filter_map(crew::CrewConfig::vhf_beacon).collect(),
            relay: Relayed {
                beacons: has_module,
                other_ships: has_module && self.alarms.relay_other_ships,
                third_parties: has_module && self.alarms.relay_third_parties,
            },
        }
    }
}
