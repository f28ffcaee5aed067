//! The kinds of part, and what follows from the kind.

use mobridge_protocols::Channel;
use serde::{Deserialize, Serialize};

use super::details::{
    Beidou, Control, Gnss, Image, Intake, Mqtt, Nmea, Output, Radio, Sdr, Siren, Store, Update,
    Watch, Web,
};
use super::fault::{Cause, Impact, PanelLine, RecipientKey};
use super::metric::Metric;

/// The details of one kind of part.
pub trait PartDetails: Into<Details> {
    /// The part's name, or what comes before the dot in it.
    const NAME: &'static str;

    fn of(details: &Details) -> Option<&Self>;
    fn of_mut(details: &mut Details) -> Option<&mut Self>;
}

/// Defines [`Details`] from the list of the kinds and their names.
macro_rules! kinds {
    ($($kind:ident: $name:literal,)*) => {
        /// A part's kind, and its details.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "kind", rename_all = "snake_case")]
        pub enum Details {
            $($kind($kind),)*
            /// A kind that this version does not know.
            #[default]
            #[serde(other)]
            Other,
        }

        $(
            impl From<$kind> for Details {
                fn from(details: $kind) -> Self {
                    Self::$kind(details)
                }
            }

            impl PartDetails for $kind {
                const NAME: &'static str = $name;

                fn of(details: &Details) -> Option<&Self> {
                    if let Details::$kind(details) = details { Some(details) } else { None }
                }

                fn of_mut(details: &mut Details) -> Option<&mut Self> {
                    if let Details::$kind(details) = details { Some(details) } else { None }
                }
            }
        )*
    };
}

kinds! {
    Radio: "radio",
    Nmea: "input",
    Sdr: "input",
    Gnss: "gnss",
    Intake: "intake",
    Watch: "watch",
    Beidou: "beidou",
    Mqtt: "mqtt",
    Store: "store",
    Siren: "siren",
    Output: "output",
    Web: "web",
    Control: "control",
    Image: "image",
    Update: "update",
}

/// How often a part has a fault although nothing aboard is broken.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outages {
    Never,
    /// The fault lights the lamp, but says nothing about an update.
    Occasional,
    /// The fault lights no lamp either.
    Routine,
}

impl Details {
    /// A receiver's report on the air.
    pub fn air(&self) -> Option<&super::details::Air> {
        match self {
            Self::Radio(radio) => radio.air.as_ref(),
            Self::Sdr(sdr) => sdr.air.as_ref(),
            _ => None,
        }
    }

    /// What this fault of this part costs.
    pub(super) fn impact(&self, cause: &Cause) -> Impact {
        match self {
            Self::Radio(radio) if radio.channel == Some(Channel::Amrd) => Impact::Minor,
            // An AIS receiver on an empty sea has nothing to say.
            Self::Nmea(input) if input.silent.is_some() => Impact::Minor,
            Self::Radio(_) | Self::Nmea(_) | Self::Sdr(_) => Impact::Alerts,
            // A lost satellite comes back by itself; a lost module or card does not.
            Self::Beidou(beidou) if beidou.card.is_none() => Impact::Alerts,
            Self::Beidou(_) => match cause {
                Cause::BeidouRecipientTooHigh { key: RecipientKey::Recipient, .. } => {
                    Impact::Alerts
                }
                _ => Impact::Shore,
            },
            Self::Mqtt(_) | Self::Store(_) | Self::Watch(_) => Impact::Shore,
            Self::Siren(_) => match cause {
                Cause::PanelLineFailed { line: PanelLine::Siren | PanelLine::Lamp, .. }
                | Cause::PanelUnavailable { .. } => Impact::Alerts,
                _ => Impact::Minor,
            },
            Self::Gnss(_)
            | Self::Intake(_)
            | Self::Output(_)
            | Self::Web(_)
            | Self::Control(_)
            | Self::Image(_)
            | Self::Update(_)
            | Self::Other => Impact::Minor,
        }
    }

    /// When a working part of this kind has faults.
    fn outages(&self) -> Outages {
        match self {
            Self::Mqtt(_) | Self::Update(_) => Outages::Routine,
            Self::Gnss(_) => Outages::Occasional,
            Self::Radio(_)
            | Self::Nmea(_)
            | Self::Sdr(_)
            | Self::Intake(_)
            | Self::Watch(_)
            | Self::Beidou(_)
            | Self::Store(_)
            | Self::Siren(_)
            | Self::Output(_)
            | Self::Web(_)
            | Self::Control(_)
            | Self::Image(_)
            | Self::Other => Outages::Never,
        }
    }

    /// Whether its faults are normal on a boat, which is out of the shore's reach most of the time.
    /// They light no lamp.
    pub fn fails_routinely(&self) -> bool {
        self.outages() == Outages::Routine
    }

    /// Whether an update must leave it working. A fix and a broker come and go with the sea and
    /// the shore, whatever the version.
    pub fn must_survive_update(&self) -> bool {
        self.outages() == Outages::Never
    }

    pub(super) fn metrics(&self) -> Vec<Metric> {
        match self {
            Self::Radio(details) => details.metrics(),
            Self::Nmea(details) => details.metrics(),
            Self::Sdr(details) => details.metrics(),
            Self::Intake(details) => details.metrics(),
            Self::Watch(details) => details.metrics(),
            Self::Beidou(details) => details.metrics(),
            Self::Mqtt(details) => details.metrics(),
            Self::Store(details) => details.metrics(),
            Self::Siren(details) => details.metrics(),
            Self::Output(details) => details.metrics(),
            Self::Update(details) => details.metrics(),
            Self::Gnss(_) | Self::Web(_) | Self::Control(_) | Self::Image(_) | Self::Other => {
                Vec::new()
            }
        }
    }
}
