//! `mobridge::config` as released.

use std::error::Error;
use std::fmt::{Debug, Display};
use std::net::SocketAddr;
use std::path::{self, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use mobridge::config::beidou::BeidouConfig;
use mobridge::config::crew::{self, CrewConfig};
use mobridge::config::gear::{Buoy, GearConfig};
use mobridge::config::input::{self, Endpoint, InputConfig};
use mobridge::config::mqtt::{BrokerUrl, MqttConfig, Name, Number, TopicPrefix, Version};
use mobridge::config::output::{self, Destination, OutputConfig};
use mobridge::config::radio::{self, RadioConfig};
use mobridge::config::sdr::{Dongle, Gain};
use mobridge::config::siren::SirenConfig;
use mobridge::config::store::{Quota, StoreConfig};
use mobridge::config::update::{Server, UpdateConfig};
use mobridge::config::vessel::{AlarmsConfig, Group, VesselConfig};
use mobridge::config::web::{Listen, Pin, WebConfig};
use mobridge::config::{Config, Invalid, Problem};
use mobridge::update::BundleName;
use mobridge::watch::{self, CrewBeacon};
use mobridge_drivers::panel::Panel;
use mobridge_drivers::si446x::linux::Wiring;
use mobridge_drivers::{beidou, si446x};
use mobridge_modem::Band;
use mobridge_protocols::beidou::{CardId, Carrier, Dialect, Rate};
use mobridge_protocols::identity::Mmsi;
use mobridge_protocols::{Channel, Metres};
use serde::de::DeserializeOwned;

fn config() {
    fields! { Config:
        vessel: VesselConfig,
        crew: Vec<CrewConfig>,
        alarms: AlarmsConfig,
        gear: GearConfig,
        radio: Vec<RadioConfig>,
        input: Vec<InputConfig>,
        output: Vec<OutputConfig>,
        siren: Option<SirenConfig>,
        store: StoreConfig,
        mqtt: Option<MqttConfig>,
        beidou: Option<BeidouConfig>,
        web: Option<WebConfig>,
        update: UpdateConfig,
    }
    implements!(Config: Clone, Debug, DeserializeOwned, Send, Sync);
    let _: fn(&path::Path) -> anyhow::Result<Config> = Config::load;
    let _: fn(&str) -> Result<Config, Invalid> = Config::parse;
    let _: fn(&Config) -> Vec<&'static str> = Config::warnings;
    let _: fn(&Config) -> watch::Settings = Config::watch_settings;
    let _: fn(&Config, bool) -> watch::Settings = Config::watch_settings_if;
}

fn invalid() {
    implements!(Invalid: Debug, PartialEq, Display, Error, Send, Sync);
}

fn problem() {
    fields! { Problem: key: &'static str, message: String }
    implements!(Problem: Debug, PartialEq, Send, Sync);
}

fn beidou_beidou_config() {
    fields! { BeidouConfig:
        port: String,
        recipient: CardId,
        baud: u32,
        dialect: Option<Dialect>,
        path: mobridge_protocols::beidou::Path,
        carrier: Carrier,
        rate: Rate,
        power: u8,
        report_mode: u8,
        position_delay_ms: u16,
        maker: u16,
        extension: bool,
        receipts: bool,
        leap_seconds: i8,
        position_report_minutes: Option<u16>,
        position_report_recipient: Option<CardId>,
    }
    implements!(BeidouConfig: Clone, Debug, PartialEq, DeserializeOwned, Send, Sync);
    fn new(port: impl Into<String>, recipient: CardId) -> BeidouConfig {
        BeidouConfig::new(port, recipient)
    }
    let _: fn(&BeidouConfig) -> Vec<Problem> = BeidouConfig::check;
    let _: fn(&BeidouConfig) -> beidou::Settings = BeidouConfig::driver_settings;
}

fn crew_items() {
    let _: fn(&[CrewConfig]) -> Vec<(usize, Problem)> = crew::check;
}

fn crew_crew_config() {
    implements!(CrewConfig: Clone, Debug, DeserializeOwned, Send, Sync);
    let _: fn(&CrewConfig) -> CrewBeacon = CrewConfig::member;
}

fn gear_buoy() {
    some_fields! { Buoy: mmsi: Mmsi }
    implements!(Buoy: Clone, Debug, DeserializeOwned, Send, Sync);
    let _: fn(&Buoy) -> Option<String> = Buoy::name;
}

fn gear_gear_config() {
    some_fields! { GearConfig: buoys: Vec<Buoy>, low_volts: Option<f64> }
    implements!(GearConfig: Clone, Debug, Default, DeserializeOwned, Send, Sync);
    let _: fn(&GearConfig, Mmsi) -> Option<&Buoy> = GearConfig::buoy;
    let _: fn(&GearConfig) -> Option<Metres> = GearConfig::adrift;
    let _: fn(&GearConfig) -> Duration = GearConfig::silence;
}

fn input_items() {
    let _: fn(&[InputConfig]) -> Vec<(usize, Problem)> = input::check;
}

fn input_endpoint() {
    variants! { Endpoint:
        Serial(PathBuf),
        Tcp(String),
        RtlTcp(String),
        Udp(SocketAddr),
        File(PathBuf),
        Stdin,
    }
    implements! { Endpoint:
        Clone, Debug, PartialEq, Display, DeserializeOwned, TryFrom<String, Error = String>, Send,
        Sync,
    }
}

fn input_input_config() {
    some_fields! { InputConfig: url: Endpoint, channel: Option<Channel>, from_end: bool }
    implements!(InputConfig: Clone, Debug, PartialEq, DeserializeOwned, Send, Sync);
    let _: fn(&InputConfig) -> String = InputConfig::name;
    let _: fn(&InputConfig) -> u32 = InputConfig::baud;
    let _: fn(&InputConfig) -> Option<Duration> = InputConfig::silence;
    let _: fn(&InputConfig) -> Result<Dongle, Problem> = InputConfig::dongle;
}

fn mqtt_broker_url() {
    fields! { BrokerUrl: tls: bool, host: String, port: u16 }
    implements! { BrokerUrl:
        Clone, Debug, PartialEq, Display, DeserializeOwned, TryFrom<String, Error = &'static str>,
        Send, Sync,
    }
}

fn mqtt_mqtt_config() {
    some_fields! { MqttConfig:
        url: BrokerUrl,
        version: Version,
        client_id: Option<Name>,
        username: Option<Name>,
        password_file: Option<PathBuf>,
        ca_file: Option<PathBuf>,
        cert_file: Option<PathBuf>,
        key_file: Option<PathBuf>,
        alpn: Option<Name>,
        topic_prefix: TopicPrefix,
        flat_topics: bool,
        retain: bool,
        will: bool,
        commands: bool,
        keep_alive_s: Number<5, 1200, 60>,
        ack_timeout_s: Number<1, 600, 30>,
        max_backoff_s: Number<1, 3600, 30>,
        max_messages_per_s: Number<1, 100_000, 2000>,
        status_interval_s: Number<1, 86_400, 60>,
        position_interval_s: Number<0, 86_400, 60>,
        target_interval_s: Number<0, 86_400, 180>,
        static_interval_s: Number<0, 2_592_000, 86_400>,
        batch_interval_s: Number<0, 3600, 0>,
        monthly_budget_mb: Option<Number<1, 1_000_000, 0>>,
        simulated: bool,
    }
    implements!(MqttConfig: Clone, Debug, PartialEq, DeserializeOwned, Send, Sync);
    let _: fn(&str) -> Result<MqttConfig, String> = MqttConfig::new;
    let _: fn(&MqttConfig) -> Vec<Problem> = MqttConfig::check;
}

fn mqtt_name() {
    let _: fn(String) -> Name = Name;
    implements! { Name:
        Clone, Debug, PartialEq, DeserializeOwned, TryFrom<String, Error = &'static str>, Send,
        Sync,
    }
}

fn mqtt_number() {
    let _: fn(u32) -> Number<1, 3, 2> = Number;
    implements! { Number<1, 3, 2>:
        Clone, Copy, Debug, Default, PartialEq, DeserializeOwned, TryFrom<i64, Error = String>,
        Send, Sync,
    }
    let _: fn(Number<1, 3, 2>) -> Duration = Number::seconds;
}

fn mqtt_topic_prefix() {
    implements! { TopicPrefix:
        Clone, Debug, Default, PartialEq, DeserializeOwned, TryFrom<String, Error = &'static str>,
        Send, Sync,
    }
    let _: fn(&TopicPrefix, Mmsi) -> String = TopicPrefix::for_vessel;
}

fn mqtt_version() {
    variants! { Version: V5, V311 }
    implements! { Version:
        Clone, Copy, Debug, Default, PartialEq, DeserializeOwned,
        TryFrom<serde_json::Value, Error = &'static str>, Send, Sync,
    }
}

fn output_items() {
    let _: fn(&Config) -> Vec<(usize, Problem)> = output::check;
}

fn output_destination() {
    variants! { Destination: Serial(PathBuf), Tcp(SocketAddr), Udp(String) }
    implements! { Destination:
        Clone, Debug, PartialEq, Display, DeserializeOwned, TryFrom<String, Error = String>, Send,
        Sync,
    }
}

fn output_output_config() {
    some_fields! { OutputConfig:
        url: Destination,
        amrd: bool,
        mob: bool,
        waypoint: bool,
        except: Vec<String>,
    }
    implements!(OutputConfig: Clone, Debug, PartialEq, DeserializeOwned, Send, Sync);
    let _: fn(&OutputConfig) -> String = OutputConfig::name;
    let _: fn(&OutputConfig, &[InputConfig]) -> u32 = OutputConfig::baud;
}

fn radio_items() {
    let _: fn(&[RadioConfig]) -> Vec<(usize, Problem)> = radio::check;
}

fn radio_radio_config() {
    some_fields! { RadioConfig: channel: Channel, patch: Option<PathBuf> }
    implements!(RadioConfig: Clone, Debug, DeserializeOwned, Send, Sync);
    let _: fn(&RadioConfig) -> Wiring = RadioConfig::wiring;
    let _: fn(&RadioConfig) -> si446x::Settings = RadioConfig::settings;
    let _: fn(&RadioConfig) -> f32 = RadioConfig::gain_db;
}

fn sdr_dongle() {
    fields! { Dongle: band: Band, gain: Gain, ppm: i32 }
    implements!(Dongle: Clone, Copy, Debug, PartialEq, Send, Sync);
}

fn sdr_gain() {
    variants! { Gain: Auto, Tenths(u32) }
    implements! { Gain:
        Clone, Copy, Debug, Default, PartialEq, DeserializeOwned,
        TryFrom<toml::Value, Error = &'static str>, Send, Sync,
    }
}

fn siren_siren_config() {
    some_fields! { SirenConfig: gpio_chip: PathBuf, sound_faults: bool }
    implements!(SirenConfig: Clone, Debug, Default, DeserializeOwned, Send, Sync);
    let _: fn(&SirenConfig) -> Panel = SirenConfig::panel;
    let _: fn(&SirenConfig, &[RadioConfig]) -> Vec<Problem> = SirenConfig::check;
}

fn store_quota() {
    fields! { Quota: bytes: u64 }
    implements! { Quota:
        Clone, Copy, Debug, PartialEq, DeserializeOwned, TryFrom<i64, Error = String>, Send, Sync,
    }
}

fn store_store_config() {
    fields! { StoreConfig: path: PathBuf, quota: Quota }
    implements!(StoreConfig: Clone, Debug, Default, PartialEq, DeserializeOwned, Send, Sync);
    fn at(path: impl Into<PathBuf>) -> StoreConfig {
        StoreConfig::at(path)
    }
}

fn update_server() {
    implements! { Server:
        Clone, Debug, DeserializeOwned, TryFrom<String, Error = &'static str>, Send, Sync,
    }
    let _: fn(&Server, &BundleName) -> String = Server::url_of;
}

fn update_update_config() {
    fields! { UpdateConfig: server: Option<Server>, folder: PathBuf }
    implements!(UpdateConfig: Clone, Debug, Default, DeserializeOwned, Send, Sync);
}

fn vessel_alarms_config() {
    some_fields! { AlarmsConfig: relay_other_ships: bool, relay_third_parties: bool }
    implements!(AlarmsConfig: Clone, Copy, Debug, Default, DeserializeOwned, Send, Sync);
}

fn vessel_group() {
    let _: fn(Mmsi) -> Group = Group;
    implements!(Group: Clone, Copy, Debug, DeserializeOwned, Send, Sync);
}

fn vessel_vessel_config() {
    fields! { VesselConfig: mmsi: Mmsi, groups: Vec<Group> }
    implements!(VesselConfig: Clone, Debug, DeserializeOwned, Send, Sync);
}

fn web_listen() {
    let _: fn(SocketAddr) -> Listen = Listen;
    implements! { Listen:
        Clone, Copy, Debug, Default, PartialEq, FromStr<Err = &'static str>, DeserializeOwned,
        TryFrom<String, Error = &'static str>, Send, Sync,
    }
}

fn web_pin() {
    let _: fn(String) -> Pin = Pin;
    implements!(Pin: Clone, Debug, DeserializeOwned, Send, Sync);
}

fn web_web_config() {
    fields! { WebConfig: listen: Listen, pin: Option<Pin>, names: Vec<String> }
    implements!(WebConfig: Clone, Debug, Default, DeserializeOwned, Send, Sync);
}
