//! Remembers recent calls, so that a repeat can make up what one transmission lacks.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::dsc::symbol::format;

use super::evidence::Evidence;

/// How long a call is remembered. A class M device repeats after 5 minutes, and later after 10.
const REMEMBERED: Duration = Duration::from_secs(11 * 60);
/// The least time between repeats, which is less than the shortest call. Anything closer is another
/// reading of the same transmission.
const APART: Duration = Duration::from_millis(400);
const MOST_CALLS: usize = 16;
/// The chance that a symbol differs in a repeat, or that the repeat is from a similar beacon.
const CHANGE: f64 = 0.05;
/// The least chance that two readings of the sender's identity are the same number.
const SAME_SENDER: f64 = 1e-3;
const IDENTITY_SYMBOLS: usize = 5;

/// The calls heard recently, the newest first.
#[derive(Debug, Default)]
pub(super) struct Repeats(VecDeque<Remembered>);

#[derive(Debug)]
struct Remembered {
    format: u8,
    evidence: Vec<Evidence>,
    heard: Duration,
}

impl Repeats {
    /// Remembers the evidence from a call's format specifier to its ECC. If the sender has been
    /// heard before, returns it combined with the earlier evidence.
    pub(super) fn add(
        &mut self,
        format: u8,
        evidence: &[Evidence],
        now: Duration,
    ) -> Option<Vec<Evidence>> {
        self.0.retain(|call| now - call.heard <= REMEMBERED);
        let like = self.0.iter().filter(|call| {
            (call.format, call.evidence.len()) == (format, evidence.len())
                && now - call.heard >= APART
        });
        let sender = sender_at(format);
        let same_sender = |call: &&Remembered| {
            let pairs = call.evidence.iter().zip(evidence).skip(sender).take(IDENTITY_SYMBOLS);
            pairs.map(|(then, now)| then.agreement(now)).product::<f64>() >= SAME_SENDER
        };
        let combined = like.into_iter().find(same_sender).map(|earlier| {
            let pairs = evidence.iter().zip(&earlier.evidence);
            let mut combined: Vec<_> = pairs.map(|(now, then)| now.after(then, CHANGE)).collect();
            // The EOS alone tells a relay from its acknowledgement.
            let eos = evidence.len() - 2;
            combined[eos] = evidence[eos].clone();
            combined
        });
        self.0.truncate(MOST_CALLS - 1);
        let evidence = combined.as_deref().unwrap_or(evidence).to_vec();
        self.0.push_front(Remembered { format, evidence, heard: now });
        combined
    }
}

/// The index of the sender's identity: after the format specifier, and any address and category.
fn sender_at(format: u8) -> usize {
    match format {
        format::DISTRESS => 1,
        format::ALL_SHIPS => 2,
        _ => 2 + IDENTITY_SYMBOLS,
    }
}
