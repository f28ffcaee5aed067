//! The text that a SART, MOB or EPIRB sends in message 14.

use serde::Serialize;

use super::{BeaconKind, Mpp};

/// What a beacon's text signals. The variants are in order of precedence, for a text that has more
/// than one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BeaconSignal {
    Active,
    Test,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BeaconText {
    pub signal: BeaconSignal,
    /// The device that the text names. With none, it may be any station's notice.
    pub kind: Option<BeaconKind>,
    pub mpp: Option<Mpp>,
}

const DEVICES: [(&str, BeaconKind); 3] =
    [("SART", BeaconKind::Sart), ("MOB", BeaconKind::Mob), ("EPIRB", BeaconKind::Epirb)];

/// The words for each signal. Longer ones come first, so that `TESTING` is not `TEST` with the MPP
/// `ING`.
const SIGNALS: [(&str, BeaconSignal); 10] = [
    ("ACTIVATED", BeaconSignal::Active),
    ("ACTIVE", BeaconSignal::Active),
    ("TESTING", BeaconSignal::Test),
    ("TEST", BeaconSignal::Test),
    ("DEACTIVATED", BeaconSignal::Off),
    ("INACTIVE", BeaconSignal::Off),
    ("CANCELLED", BeaconSignal::Off),
    ("CANCELED", BeaconSignal::Off),
    ("CANCEL", BeaconSignal::Off),
    ("OFF", BeaconSignal::Off),
];

impl BeaconText {
    /// Reads a safety text as a beacon's. Makers word it differently, so a text that is not the
    /// standard phrase is searched by word.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase();
        match Self::phrase(&text) {
            Some((phrase, "")) => Some(phrase),
            Some((phrase, rest)) => match Mpp::new(rest.as_bytes()) {
                Some(mpp) => Some(Self { mpp: Some(mpp), ..phrase }),
                // Whatever follows it, the phrase of a beacon in use is an alert.
                None if phrase.signal == BeaconSignal::Active => Some(phrase),
                None => Self::words(&text),
            },
            None => Self::words(&text),
        }
    }

    /// A device, a signal and the rest, which may be the MPP. No source says what separates them.
    fn phrase(text: &str) -> Option<(Self, &str)> {
        let (kind, rest) = take(text.strip_prefix("AIS").unwrap_or(text), &DEVICES)?;
        let (signal, rest) = take(rest, &SIGNALS)?;
        Some((Self { signal, kind: Some(kind), mpp: None }, rest.trim_matches(is_separator)))
    }

    fn words(text: &str) -> Option<Self> {
        let words = || text.split(is_separator).filter(|word| !word.is_empty());
        let with_previous = words().zip(std::iter::once("").chain(words()));
        let signals = with_previous.filter_map(|(word, previous)| match find(word, &SIGNALS)? {
            BeaconSignal::Active if previous == "NOT" => Some(BeaconSignal::Off),
            signal => Some(signal),
        });
        let kind = words().find_map(|word| find(word, &DEVICES));
        Some(Self { signal: signals.min()?, kind, mpp: None })
    }
}

fn is_separator(character: char) -> bool {
    !character.is_ascii_alphanumeric()
}

fn find<T: Copy>(word: &str, table: &[(&str, T)]) -> Option<T> {
    table.iter().find(|(known, _)| *known == word).map(|&(_, meaning)| meaning)
}

/// The word of `table` that `text` starts with, and the rest.
fn take<'a, T: Copy>(text: &'a str, table: &[(&str, T)]) -> Option<(T, &'a str)> {
    let text = text.trim_start_matches(is_separator);
    table.iter().find_map(|&(word, meaning)| Some((meaning, text.strip_prefix(word)?)))
}
