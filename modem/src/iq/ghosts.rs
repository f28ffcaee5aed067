//! Drops the likeness of a strong frame on another channel.
//!
//! A receiver mirrors its band about the centre, which puts AIS 1 on AIS 2, and no filter is
//! perfect. A message is dropped only when the very same has been passed on.

use std::collections::VecDeque;
use std::time::Duration;

use mobridge_protocols::{Channel, Reception};

/// A ghost has less than this share of its frame's power: 20 dB down. A poor mirror is 30 down.
const FAINTER: f32 = 0.01;
/// How long after its frame a ghost may come from the first pass, and from the search.
const LATEST: Duration = Duration::from_millis(100);
const LATEST_FROM_SEARCH: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub(super) struct Ghosts {
    recent: Vec<Frame>,
}

#[derive(Debug)]
struct Frame {
    reception: Reception,
    power: f32,
    at: Duration,
}

impl Ghosts {
    /// Removes the ghosts from `fresh`, which has just been heard. `power` gives a channel's power
    /// in the last slot.
    pub(super) fn remove(
        &mut self,
        fresh: &mut Vec<Reception>,
        power: impl Fn(Option<Channel>) -> f32,
        now: Duration,
    ) {
        self.recent.retain(|frame| now <= frame.at + LATEST);
        let frame =
            |it: &Reception| Frame { reception: it.clone(), power: power(it.channel), at: now };
        self.recent.extend(fresh.iter().map(frame));
        fresh.retain(|it| !self.recent.iter().any(|frame| frame.casts(it, power(it.channel))));
    }
}

/// Drops the search's messages that have just been given. They come too late for the channels'
/// powers to tell a ghost, but no sender repeats itself so soon.
#[derive(Debug, Default)]
pub(super) struct LateGhosts {
    recent: VecDeque<(Duration, Reception)>,
}

impl LateGhosts {
    /// Remembers a message that has been given.
    pub(super) fn note(&mut self, reception: Reception, now: Duration) {
        self.forget(now);
        self.recent.push_back((now, reception));
    }

    /// Whether to give this message, which is then remembered.
    pub(super) fn admit(&mut self, reception: &Reception, now: Duration) -> bool {
        self.forget(now);
        let is_new = self.recent.iter().all(|(_, given)| given.message != reception.message);
        if is_new {
            self.note(reception.clone(), now);
        }
        is_new
    }

    fn forget(&mut self, now: Duration) {
        while self.recent.pop_front_if(|(at, _)| *at + LATEST_FROM_SEARCH < now).is_some() {}
    }
}

impl Frame {
    fn casts(&self, other: &Reception, power: f32) -> bool {
        let Reception { message, channel, .. } = &self.reception;
        *channel != other.channel && power < FAINTER * self.power && *message == other.message
    }
}
