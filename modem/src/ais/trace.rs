//! What a demodulator leaves for the [`Combiner`](crate::Combiner).

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Channel, Message, Payload, Reception};

use super::{hdlc, length};

/// Symbols after the start flag that hold a one-slot frame, its stuffing and its end flag.
pub(super) const ONE_SLOT: usize = 204;
/// The data bytes that fill one slot.
const ONE_SLOT_BYTES: usize = 21;
/// Symbols after the start flag that hold message 5, the longest that is worth repairing.
pub(super) const TWO_SLOTS: usize = 464;
/// The most traces kept, since a caller that has no combiner never collects them.
const MOST_UNCOLLECTED: usize = 256;

/// One transmission, or what may be one.
#[derive(Clone, Debug)]
pub struct Trace {
    pub(super) channel: Channel,
    /// Seconds on the caller's clock at the end of its start flag.
    pub(super) at: f64,
    pub(super) content: Content,
}

impl Trace {
    /// Whether the frame failed its check. Only such a trace can make the combiner give a message.
    pub fn is_damaged(&self) -> bool {
        matches!(self.content, Content::Damaged(_))
    }
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    /// A frame that was already delivered. It tells the combiner which senders are in range.
    Clean(Box<Message>),
    Damaged(Symbols),
}

/// What followed a start flag, turned so that the flag's last two symbols were low and high.
#[derive(Clone, Debug)]
pub(super) enum Symbols {
    /// A chip's line levels.
    Hard(Vec<bool>),
    /// The log odds that each line level is high.
    Soft(Vec<f32>),
    /// The log odds of a coherent receiver's symbols, in which a one repeats the last symbol but
    /// one.
    Coherent(Vec<f32>),
}

impl Symbols {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Hard(levels) => levels.len(),
            Self::Soft(odds) | Self::Coherent(odds) => odds.len(),
        }
    }

    /// How far back the symbol lies that a one repeats.
    pub(super) fn lag(&self) -> usize {
        if matches!(self, Self::Coherent(_)) { 2 } else { 1 }
    }

    /// The bits on the line, taking each symbol at face value.
    pub(super) fn bits(&self) -> Vec<bool> {
        let mut symbols = vec![false, true];
        match self {
            Self::Hard(levels) => symbols.extend(levels),
            Self::Soft(odds) | Self::Coherent(odds) => {
                symbols.extend(odds.iter().map(|&x| x > 0.0))
            }
        }
        symbols.windows(3).map(|three| three[2] == three[2 - self.lag()]).collect()
    }

    /// The log odds that each bit on the line is a one. `None` for a chip's, which are not known.
    pub(super) fn bit_odds(&self) -> Option<impl Iterator<Item = f32>> {
        let (Self::Soft(odds) | Self::Coherent(odds)) = self else { return None };
        let earlier = [f32::MIN, f32::MAX].iter().skip(2 - self.lag()).chain(odds);
        let bit = |(a, b): (&f32, &f32)| a.abs().min(b.abs()) * a.signum() * b.signum();
        Some(odds.iter().zip(earlier).map(bit))
    }

    /// The symbols with no log odds beyond `most`.
    pub(super) fn capped(mut self, most: f32) -> Self {
        if let Self::Soft(odds) | Self::Coherent(odds) = &mut self {
            odds.iter_mut().for_each(|odds| *odds = odds.clamp(-most, most));
        }
        self
    }

    /// Whether the first bits give a type of message that can be longer than a slot.
    pub(super) fn has_long_type(&self) -> bool {
        let first = hdlc::unchecked(&self.bits()).first().copied();
        let allowed = first.and_then(|first| length::allowed(first >> 2));
        allowed.is_some_and(|allowed| *allowed.end() > ONE_SLOT_BYTES)
    }

    /// How many symbols are likely to be wrong. A chip does not say.
    pub(super) fn expected_errors(&self, count: usize) -> f32 {
        match self {
            Self::Hard(_) => 0.0,
            Self::Soft(odds) | Self::Coherent(odds) => {
                odds.iter().take(count).map(|odds| 1.0 / (1.0 + odds.abs().exp())).sum()
            }
        }
    }
}

/// A demodulator's traces, dated by its own count of samples until they are collected.
#[derive(Debug)]
pub(super) struct Traces {
    channel: Channel,
    rate: f64,
    waiting: VecDeque<(u64, Content)>,
}

impl Traces {
    pub(super) fn new(channel: Channel, rate: u32) -> Self {
        Self { channel, rate: rate.into(), waiting: VecDeque::new() }
    }

    /// Delivers a frame that passed its check.
    pub(super) fn clean(&mut self, sample: u64, data: &[u8], heard: &mut Vec<Reception>) {
        if let Ok(message) = Message::from_payload(Payload::from_bytes(data)) {
            self.keep(sample, Content::Clean(message.clone().into()));
            heard.push(Reception::clean(message, Some(self.channel)));
        }
    }

    pub(super) fn damaged(&mut self, sample: u64, symbols: Symbols) {
        self.keep(sample, Content::Damaged(symbols));
    }

    /// Takes the traces, dated by the caller's clock. `now` is the caller's time at sample
    /// `latest`.
    pub(super) fn collect(&mut self, latest: u64, now: Duration) -> Vec<Trace> {
        let dated = |(sample, content): (u64, Content)| {
            let at = now.as_secs_f64() - latest.saturating_sub(sample) as f64 / self.rate;
            Trace { channel: self.channel, at, content }
        };
        self.waiting.drain(..).map(dated).collect()
    }

    pub(super) fn keep(&mut self, sample: u64, content: Content) {
        if self.waiting.len() == MOST_UNCOLLECTED {
            self.waiting.pop_front();
        }
        self.waiting.push_back((sample, content));
    }
}
