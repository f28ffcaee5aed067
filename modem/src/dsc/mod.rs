//! DSC from audio (ITU-R M.493 annex 1).
//!
//! ```text
//! samples ─► tones ─► phasing ─► a reader for each likely start:
//!    clock ─► burst ─► balance, continuity ─► evidence ─► repeats ─► sequence ─► verdict
//! ```

mod balance;
mod burst;
mod clock;
mod continuity;
mod evidence;
mod phasing;
mod reader;
mod repeats;
mod sequence;
mod tones;
mod verdict;

use std::ops::RangeInclusive;

use clock::History;
use mobridge_protocols::{Integrity, Message, Reception};
use phasing::PhasingSearch;
use reader::Reader;
use repeats::Repeats;
use tones::ToneDetector;

pub(crate) const BAUD: f64 = 1200.0;
/// The tone of a one.
pub(crate) const Y_HZ: f64 = 1300.0;
/// The tone of a zero.
pub(crate) const B_HZ: f64 = 2100.0;
const SAMPLE_RATES: RangeInclusive<u32> = 6_000..=768_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "DSC needs audio of {least} to {most} samples a second, and this has {0}",
    least = SAMPLE_RATES.start(),
    most = SAMPLE_RATES.end()
)]
pub struct RateError(u32);

/// Reads channel 70 from a discriminator's audio, of any level, with or without de-emphasis.
///
/// A call that an expansion may follow is given at once as provisional, and then once as final.
#[derive(Debug)]
pub struct DscAudio {
    sample_rate: u32,
    tones: ToneDetector,
    history: History,
    phasing: PhasingSearch,
    /// One reader for each likely start. The search goes on during a call, or one that fades would
    /// hide the next.
    readers: Vec<Reader>,
    repeats: Repeats,
}

impl DscAudio {
    pub fn new(sample_rate: u32) -> Result<Self, RateError> {
        let usable = SAMPLE_RATES.contains(&sample_rate);
        usable.then(|| Self::at(sample_rate)).ok_or(RateError(sample_rate))
    }

    pub(crate) fn at(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            tones: ToneDetector::new(sample_rate.into()),
            history: History::new(),
            phasing: PhasingSearch::new(),
            readers: Vec::new(),
            repeats: Repeats::default(),
        }
    }

    /// Appends what these samples complete. How the audio is cut into pieces makes no difference.
    pub fn push(&mut self, samples: &[f32], heard: &mut Vec<Reception>) {
        for &sample in samples {
            self.sample(sample, heard);
        }
    }

    /// The audio has ended: gives what can be made of it, and starts afresh.
    pub fn finish(&mut self, heard: &mut Vec<Reception>) {
        // The filters still hold the end of the last bit.
        self.push(&vec![0.0; (f64::from(self.sample_rate) / BAUD) as usize], heard);
        let mut ended = std::mem::replace(self, Self::at(self.sample_rate));
        for reader in ended.readers {
            reader.finish(&ended.history, &mut ended.repeats, heard);
        }
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.readers.iter().any(Reader::is_in_call)
    }

    pub(crate) fn sample(&mut self, sample: f32, heard: &mut Vec<Reception>) {
        self.tones.push(sample, |tones| {
            self.history.push(tones);
            for index in 0..self.readers.len() {
                let before = heard.len();
                self.readers[index].tick(&self.history, &mut self.repeats, heard);
                if heard[before..].iter().any(is_whole_call) {
                    let slots = self.readers[index].slots();
                    self.readers.iter_mut().for_each(|reader| reader.yield_to(slots));
                }
            }
            self.readers.retain(|reader| !reader.is_done());
            if self.phasing.push(tones) {
                self.readers.push(Reader::after_phasing(&self.history));
            }
        });
    }
}

fn is_whole_call(reception: &Reception) -> bool {
    reception.integrity == Integrity::Confirmed
        || matches!(&reception.message, Message::Dsc(call) if call.ecc_ok == Some(true))
}
