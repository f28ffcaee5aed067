//! What is on the air at a receiver, and about what it costs in range.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::health::metric::Metric;

/// The noise floor that costs range. It is our own choice, 14 dB above what a bare chip has been
/// reported to read.
pub const MAX_NOISE_FLOOR_DBM: f32 = -112.0;

/// The figures are of the receiver's worst channel. Those that it cannot measure are absent.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Air {
    pub problems: Vec<AirProblem>,
    pub in_use_percent: u8,
    /// How much nearer a beacon must be than in quiet air.
    pub range_lost_percent: u8,
    /// The same for a receiver that does not remove the impulses and carriers, as an SDR does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub untreated_range_lost_percent: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impulses_per_s: Option<u32>,
    /// The share of a chip's readings of strength that an impulse hit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub impulse_percent: Option<u8>,
    /// The strongest carrier's frequency, and its power over the channel's noise.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier_hz: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carrier_db: Option<i16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AirProblem {
    /// Most slots are in use.
    Crowded,
    Impulses,
    Carrier,
    /// A chip's noise floor is raised, by a carrier or by broad noise.
    Noise,
}

impl Air {
    /// The share of the time in use from which a channel is crowded.
    pub const CROWDED_PERCENT: u8 = 50;

    /// The range that so many decibels cost. Between low antennas over the sea, a signal falls with
    /// the fourth power of the distance.
    pub fn range_lost_percent(loss_db: f32) -> u8 {
        (100.0 * (1.0 - 10.0_f32.powf(-loss_db / 40.0))).round() as u8
    }

    /// Whether something aboard may be the cause. Nobody can cure a crowded channel.
    pub fn has_interference(&self) -> bool {
        self.problems.iter().any(|&problem| problem != AirProblem::Crowded)
    }

    pub(crate) fn metrics(air: Option<&Self>) -> [Metric; 4] {
        [
            Metric::gauge(
                "in_use_percent",
                air.map(|air| air.in_use_percent),
                "Share of slots in use.",
            ),
            Metric::gauge(
                "range_lost_percent",
                air.map(|air| air.range_lost_percent),
                "Range lost to what else is on the air.",
            ),
            Metric::gauge(
                "impulses_per_s",
                air.and_then(|air| air.impulses_per_s),
                "Impulses a second.",
            ),
            Metric::gauge(
                "carrier_db",
                air.and_then(|air| air.carrier_db),
                "A carrier, over the noise.",
            ),
        ]
    }
}

impl fmt::Display for Air {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}% of the slots in use", self.in_use_percent)?;
        for problem in &self.problems {
            match (problem, self.impulses_per_s, self.carrier_hz.zip(self.carrier_db)) {
                (AirProblem::Crowded, ..) => {}
                (AirProblem::Impulses, Some(rate), _) => write!(f, ", {rate} impulses a second")?,
                (AirProblem::Impulses, None, _) => write!(f, ", impulses")?,
                (AirProblem::Carrier, _, Some((hz, db))) => {
                    let megahertz = f64::from(hz) / 1e6;
                    write!(f, ", a carrier at {megahertz:.4} MHz and {db} dB over the noise")?;
                }
                (AirProblem::Carrier, _, None) => write!(f, ", a carrier")?,
                (AirProblem::Noise, ..) => write!(f, ", steady noise or a carrier")?,
            }
        }
        write!(f, "; that costs about {}% of the range", self.range_lost_percent)?;
        match self.untreated_range_lost_percent.filter(|&lost| lost > self.range_lost_percent) {
            Some(lost) => write!(f, ", and {lost}% for a receiver that cannot remove it"),
            None => Ok(()),
        }
    }
}
