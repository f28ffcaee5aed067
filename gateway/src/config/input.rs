//! `[[input]]`: a source of NMEA sentences, or of an SDR's samples.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use mobridge_model::settings::{Problem, host_and_port, listening_address};
use mobridge_protocols::Channel;
use serde::Deserialize;

use super::sdr::{Centre, Dongle, DongleKeys, Gain, Ppm, Rate};

/// The rate of AIS equipment (IEC 61162-2).
pub(super) const DEFAULT_BAUD: u32 = 38_400;
/// The silence that is a fault: longer than the three minutes between the reports of a ship at
/// anchor.
const DEFAULT_SILENCE_S: u32 = 300;
const RTL_TCP_PORT: u16 = 1234;

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct InputConfig {
    pub url: Endpoint,
    name: Option<Name>,
    baud: Option<Baud>,
    /// The channel that this receiver is tuned to, where its sentences cannot say.
    /// For an SDR, the one to tune to.
    pub channel: Option<Channel>,
    silence_s: Option<u32>,
    /// Leaves out what a file already holds when the daemon starts.
    #[serde(default)]
    pub from_end: bool,
    rate: Option<Rate>,
    #[serde(alias = "centre", alias = "center_hz")]
    centre_hz: Option<Centre>,
    #[serde(alias = "gain")]
    gain_db: Option<Gain>,
    ppm: Option<Ppm>,
}

impl InputConfig {
    /// The name in `status` is `input.` and this.
    pub fn name(&self) -> String {
        match (&self.name, &self.url) {
            (Some(Name(name)), _) => name.clone(),
            (None, Endpoint::Serial(path) | Endpoint::File(path)) => {
                path.file_name().unwrap_or_default().to_string_lossy().into_owned()
            }
            (None, Endpoint::Tcp(address)) => format!("tcp:{address}"),
            (None, Endpoint::RtlTcp(address)) => format!("rtl-tcp:{address}"),
            (None, Endpoint::Udp(address)) => format!("udp:{address}"),
            (None, Endpoint::Stdin) => "stdin".into(),
        }
    }

    pub fn baud(&self) -> u32 {
        self.baud.map_or(DEFAULT_BAUD, |Baud(baud)| baud)
    }

    /// How long it may go without a sentence. A DSC radio says nothing for days on end.
    pub fn silence(&self) -> Option<Duration> {
        let default = if self.channel == Some(Channel::Dsc) { 0 } else { DEFAULT_SILENCE_S };
        let seconds = self.silence_s.unwrap_or(default);
        (seconds > 0).then(|| Duration::from_secs(seconds.into()))
    }

    /// How an `rtl-tcp://` input is tuned.
    pub fn dongle(&self) -> Result<Dongle, Problem> {
        self.dongle_keys().tune(self.channel)
    }

    fn dongle_keys(&self) -> DongleKeys {
        let Self { rate, centre_hz, gain_db, ppm, .. } = *self;
        DongleKeys { rate, centre_hz, gain_db, ppm }
    }
}

/// Checks the inputs. Each problem comes with the index of its `[[input]]`.
pub fn check(inputs: &[InputConfig]) -> Vec<(usize, Problem)> {
    let mut problems = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        let mut problem = |key, message| problems.push((index, Problem { key, message }));
        let url = &input.url;
        let name = input.name();
        let earlier = &inputs[..index];
        if earlier.iter().any(|other| other.url == *url) {
            problem("url", format!("{url} is already an input; remove one of the two"));
        } else if earlier.iter().any(|other| other.name() == name) {
            let key = if input.name.is_some() { "name" } else { "url" };
            problem(key, format!("two inputs are called {name:?}; give each a `name` of its own"));
        }
        if input.baud.is_some() && !matches!(url, Endpoint::Serial(_)) {
            problem("baud", "only a serial:// input has a baud rate; remove it".into());
        }
        if input.from_end && !matches!(url, Endpoint::File(_)) {
            problem("from_end", "only a file:// input has an end to start from; remove it".into());
        }
        if let Endpoint::RtlTcp(_) = url {
            if let Err(found) = input.dongle() {
                problem(found.key, found.message);
            }
            if input.silence_s.is_some() {
                problem("silence_s", "an SDR is judged by its samples; remove it".into());
            }
        } else {
            for key in input.dongle_keys().names_set() {
                problem(key, "only an rtl-tcp:// input is tuned; remove it".into());
            }
        }
    }
    problems
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub enum Endpoint {
    Serial(PathBuf),
    /// `host:port`, resolved at each connection.
    Tcp(String),
    /// The `host:port` of an `rtl_tcp` server.
    RtlTcp(String),
    /// A local address, or a multicast group.
    Udp(SocketAddr),
    File(PathBuf),
    Stdin,
}

impl TryFrom<String> for Endpoint {
    type Error = String;

    fn try_from(url: String) -> Result<Self, String> {
        let url = url.trim();
        let (scheme, rest) = url.split_once(':').unwrap_or((url, ""));
        let rest = rest.strip_prefix("//").unwrap_or(rest);
        let wrong = |form| format!("{url:?} is not of the form {form}");
        match scheme.to_ascii_lowercase().as_str() {
            "serial" if rest.contains('?') => {
                Err(format!("{url:?} takes no options; write the rate as `baud = 4800`"))
            }
            "serial" if rest.starts_with('/') => Ok(Self::Serial(rest.into())),
            "serial" => Err(wrong("serial:///dev/ttyUSB0, with three slashes")),
            "tcp" => match host_and_port(rest, None) {
                Ok((host, port)) => Ok(Self::Tcp(format!("{host}:{port}"))),
                Err(_) => Err(wrong("tcp://HOST:PORT, such as tcp://192.168.1.20:10110")),
            },
            "rtl-tcp" | "rtl_tcp" | "rtltcp" if rest.contains('?') => {
                Err(format!("{url:?} takes no options; write them as keys, such as `ppm = 3`"))
            }
            "rtl-tcp" | "rtl_tcp" | "rtltcp" => match host_and_port(rest, Some(RTL_TCP_PORT)) {
                Ok((host, port)) => Ok(Self::RtlTcp(format!("{host}:{port}"))),
                Err(_) => Err(wrong("rtl-tcp://HOST:PORT, such as rtl-tcp://127.0.0.1:1234")),
            },
            "udp" => listening_address(rest).map(Self::Udp).ok_or_else(|| {
                wrong("udp://ADDRESS:PORT; udp://0.0.0.0:10110 listens on every interface")
            }),
            "file" if !rest.is_empty() => Ok(Self::File(rest.into())),
            "file" => Err(wrong("file:///var/log/ais.nmea")),
            "stdin" | "-" if rest.is_empty() => Ok(Self::Stdin),
            _ if url.starts_with("/dev/") => Err(wrong(&format!("a URL; write serial://{url}"))),
            _ => Err(format!(
                "{url:?} is no kind of input; begin it with serial://, tcp://, udp://, file:// \
                 or rtl-tcp://, or write \"-\" for standard input"
            )),
        }
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Serial(path) => write!(f, "serial://{}", path.display()),
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::RtlTcp(address) => write!(f, "rtl-tcp://{address}"),
            Self::Udp(address) => write!(f, "udp://{address}"),
            Self::File(path) => write!(f, "file://{}", path.display()),
            Self::Stdin => f.write_str("standard input"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Name(pub String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let fits = (1..=40).contains(&name.chars().count()) && !name.contains(char::is_control);
        fits.then_some(Self(name))
            .ok_or("a name is 1 to 40 characters on one line, such as \"gps\"")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "i64")]
pub(super) struct Baud(pub u32);

impl TryFrom<i64> for Baud {
    type Error = String;

    fn try_from(baud: i64) -> Result<Self, String> {
        const RATES: [u32; 11] =
            [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600];
        RATES.into_iter().find(|&rate| i64::from(rate) == baud).map(Self).ok_or_else(|| {
            format!(
                "{baud} is no usual baud rate; AIS uses 38400, most GNSS and radios 4800 or 9600"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn input(text: &str) -> InputConfig {
        toml::from_str(text).unwrap()
    }

    #[test]
    fn each_kind_of_url_is_read_and_names_its_input() {
        for (url, shown, name) in [
            ("serial:///dev/ttyUSB0", "serial:///dev/ttyUSB0", "ttyUSB0"),
            (" TCP://ais.local:10110/", "tcp://ais.local:10110", "tcp:ais.local:10110"),
            ("tcp://[::1]:2000", "tcp://[::1]:2000", "tcp:[::1]:2000"),
            ("rtl-tcp://localhost", "rtl-tcp://localhost:1234", "rtl-tcp:localhost:1234"),
            ("udp://:10110", "udp://0.0.0.0:10110", "udp:0.0.0.0:10110"),
            ("file:///run/ais.nmea", "file:///run/ais.nmea", "ais.nmea"),
            ("-", "standard input", "stdin"),
            ("stdin://", "standard input", "stdin"),
        ] {
            let input = input(&format!("url = {url:?}"));
            assert_eq!((input.url.to_string(), input.name()), (shown.into(), name.into()));
        }
    }

    #[test]
    fn a_wrong_value_comes_with_its_remedy() {
        for (text, remedy) in [
            ("url = 'tcp://ais.local'", "tcp://HOST:PORT"),
            ("url = 'tcp://ais.local:99999'", "tcp://HOST:PORT"),
            ("url = 'udp://ais.local:10110'", "udp://0.0.0.0:10110"),
            ("url = 'serial://dev/ttyUSB0'", "three slashes"),
            ("url = 'serial:///dev/ttyUSB0?baud=4800'", "baud = 4800"),
            ("url = '/dev/ttyUSB0'", "serial:///dev/ttyUSB0"),
            ("url = 'http://ais.local'", "serial://, tcp://"),
            ("url = 'serial:///dev/ttyS0'\nbaud = 3840", "38400"),
            ("url = '-'\nname = ''", "1 to 40"),
        ] {
            let error = toml::from_str::<InputConfig>(text).unwrap_err();
            assert!(error.message().contains(remedy), "{text}: {error}");
        }
    }

    #[test]
    fn faults_across_keys_name_the_input_and_the_key() {
        let inputs = [
            "url = 'file:///a/log'",
            "url = 'file:///a/log'",
            "url = 'file:///b/log'",
            "url = 'tcp://a:1'\nbaud = 4800\nfrom_end = true",
        ];
        let problems = check(&inputs.map(input));
        let places: Vec<_> = problems.iter().map(|(at, problem)| (*at, problem.key)).collect();
        assert_eq!(places, [(1, "url"), (2, "url"), (3, "baud"), (3, "from_end")]);
    }

    #[test]
    fn a_dsc_radio_may_be_silent_for_ever() {
        assert_eq!(input("url = '-'").silence(), Some(Duration::from_secs(300)));
        assert_eq!(input("url = '-'\nchannel = 'dsc'").silence(), None);
        assert_eq!(input("url = '-'\nsilence_s = 0").silence(), None);
    }
}

#[cfg(test)]
mod sdr_tests {
    use Channel::*;

    use super::*;

    fn input(keys: &str) -> Result<InputConfig, toml::de::Error> {
        toml::from_str(&format!("url = 'rtl-tcp://localhost'\n{keys}"))
    }

    #[test]
    fn the_defaults_cover_as_many_channels_as_the_rate_allows() {
        for (keys, rate, centre_hz, channels) in [
            ("", 2_400_000, 161_500_000, &[Ais1, Ais2, Amrd][..]),
            ("rate = 2.048e6", 2_048_000, 161_500_000, &[Ais1, Ais2, Amrd]),
            ("rate = 288000", 288_000, 162_000_000, &[Ais1, Ais2]),
            ("channel = 'dsc'", 1_024_000, 156_625_000, &[Dsc]),
            ("channel = 'dsc'\nrate = 240000", 240_000, 156_585_000, &[Dsc]),
            ("centre_hz = 156_000_000", 2_400_000, 156_000_000, &[Dsc]),
        ] {
            let band = input(keys).unwrap().dongle().unwrap().band;
            assert_eq!((band.rate(), band.centre_hz()), (rate, centre_hz), "{keys}");
            assert_eq!(band.channels().collect::<Vec<_>>(), channels, "{keys}");
        }
    }

    #[test]
    fn a_wrong_value_comes_with_its_remedy() {
        for (keys, remedy) in [
            ("rate = 500000", "900001 to 3200000"),
            ("centre_hz = 162.0", "in hertz"),
            ("gain_db = 420", "0 to 50"),
            ("gain_db = 'max'", "\"auto\""),
            ("ppm = nan", "-300 to 300"),
        ] {
            let error = input(keys).unwrap_err();
            assert!(error.message().contains(remedy), "{keys}: {error}");
        }
    }

    #[test]
    fn a_band_without_its_channel_and_keys_of_the_wrong_kind_are_problems() {
        let mut inputs =
            ["centre_hz = 159e6", "centre_hz = 162e6\nchannel = 'dsc'", "silence_s = 9"]
                .map(|keys| input(keys).unwrap())
                .to_vec();
        inputs.push(toml::from_str("url = '-'\nppm = 3").unwrap());
        let keys: Vec<_> = inputs.chunks(1).flat_map(check).map(|(_, found)| found.key).collect();
        assert_eq!(keys, ["centre_hz", "centre_hz", "silence_s", "ppm"]);
    }
}
